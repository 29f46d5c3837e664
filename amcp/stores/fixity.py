"""Checking a package of any packaging against its manifests, and against what was recorded elsewhere."""

import errno
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from amcp.formats.archives.model import ArchiveError
from amcp.formats.bagit.validation import BagCheck, Changed
from amcp.formats.mets.reader import MetsError, read_mets
from amcp.script import Limits, Shelf, counted, describe_os_error, in_parallel, printable
from amcp.stores import contents
from amcp.stores.folder import Folder
from amcp.stores.medium import Entry, UnreachableError, only_files
from amcp.stores.package import StoredPackage
from amcp.stores.seal import Seal, seal_of, sealed_name

_NAMED_IN_A_MESSAGE = 5


@dataclass
class Fixity:
    """Paths are relative to the bag."""

    changed: list[Changed] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    extra: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Sentences about the package as a whole."""
    checked: bool = True
    """False if the package has nothing to be checked against, or could not be looked at."""
    unreachable: bool = False

    @classmethod
    def out_of_reach(cls, error: Exception) -> "Fixity":
        return cls(problems=[str(error)], checked=False, unreachable=True)

    @property
    def intact(self) -> bool | None:
        return not (self.changed or self.missing or self.extra or self.problems) if self.checked else None

    @property
    def findings(self) -> list[str]:
        return [
            *(f"{printable(file.path)} has changed." for file in self.changed),
            *(f"{printable(path)} is missing." for path in self.missing),
            *(f"{printable(path)} is extra." for path in self.extra),
            *self.problems,
        ]

    @property
    def message(self) -> str:
        """Empty if it is intact."""
        findings = self.findings
        if (more := len(findings) - _NAMED_IN_A_MESSAGE) > 0:
            findings[_NAMED_IN_A_MESSAGE:] = [f"And {counted(more, 'more finding')}."]
        return " ".join(findings)


@dataclass
class _Expected:
    """What a bag should hold, from elsewhere than its manifests."""

    files: Shelf[tuple[str, Seal]] = field(default_factory=Shelf)
    has_every_object: bool = False
    problem: str = ""


class Reading(NamedTuple):
    name: str
    size: int
    digests: dict[str, str]


_AlgorithmsFor = Callable[[str], set[str]]


def check_package(
    path: Path | StoredPackage,
    limits: Limits,
    recorded: Seal | None = None,
    catalogued: Iterable[tuple[str, Seal]] = (),
) -> Fixity:
    """Read a package from its store, on all cores, and compare it with its manifests.

    Unless the `recorded` seal holds, the manifests could have been rewritten. The files are then compared
    with `catalogued` too, their paths and checksums as they were stored, or else with the METS.
    """
    fixity = Fixity()
    try:
        package = StoredPackage.at(path) if isinstance(path, Path) else path
        if package.top is None:
            return Fixity(missing=[package.name])
        is_sealed = recorded is not None and _seal_holds(package, recorded, fixity)
        if package.is_directory:
            with package.files_here(
                lambda name: not is_payload(name) or (not is_sealed and contents.is_mets(name))
            ) as tags:
                _drop_tag_files_from_cache(tags)
                expected = _Expected() if is_sealed else _expected_files(tags, catalogued)
                _check_bag(tags, limits, fixity, expected, partial(read_payload, package))
                if recorded and is_sealed:
                    fixity.extra += unlisted_tag_files(tags, recorded, package.top_names())
        elif not is_sealed:
            with package.archive_here() as archive, package.temporary_folder() as tags:
                contents.copy_out(archive, tags, lambda name: not is_payload(name) or contents.is_mets(name))
                _check_bag(
                    tags, limits, fixity, _expected_files(tags, catalogued), partial(_read_archive, archive)
                )
    except UnreachableError as error:
        return Fixity.out_of_reach(error)
    except ArchiveError as error:
        fixity.problems.append(printable(f"{package.name} cannot be read: {error}."))
    except OSError as error:
        if error.errno in (
            errno.ENOSPC,
            errno.EDQUOT,
        ):  # for what was fetched, which says nothing of the store
            return Fixity.out_of_reach(
                UnreachableError(f"It could not be fetched ({describe_os_error(error)}).")
            )
        fixity.problems.append(f"The package cannot be read ({describe_os_error(error)}).")
    return fixity


def is_payload(name: str) -> bool:
    return name.startswith("data/")


def tag_manifest_lines(text: bytes) -> dict[str, str]:
    """The checksum of each tag file, by its name."""
    lines = (line.split(maxsplit=1) for line in os.fsdecode(text).splitlines() if line.strip())
    return {words[-1].removeprefix("*"): words[0].lower() for words in lines}


def _seal_holds(package: StoredPackage, recorded: Seal, fixity: Fixity) -> bool:
    name = sealed_name(package, recorded.algorithm)
    if name and not package.entry(name):
        fixity.missing.append(name)
        return False
    actual = seal_of(package, recorded.algorithm)
    if actual != recorded:
        fixity.changed.append(Changed(name or package.name, *recorded, actual.checksum if actual else ""))
    return actual == recorded


def _drop_tag_files_from_cache(tags: Path) -> None:
    for entry in only_files((folder := Folder(tags)).children("")):
        next(folder.open(entry.name).chunks, None)


def read_payload(package: StoredPackage, algorithms_for: _AlgorithmsFor) -> Iterator[Reading]:
    """Hash the payload of a package that is a directory, many files at once."""

    def read(wanted: tuple[Entry, set[str]]) -> Reading:
        entry, algorithms = wanted
        return _read(
            entry.name, lambda: package.open(entry.name).chunks, algorithms if entry.kind == "file" else None
        )

    payload = (entry for entry in package.entries() if entry.kind != "directory" and is_payload(entry.name))
    wanted = ((entry, algorithms_for(entry.name)) for entry in payload)
    return in_parallel(read, wanted, package.medium.threads, lambda each: each[0].size)


def _read_archive(archive: Path, algorithms_for: _AlgorithmsFor) -> Iterator[Reading]:
    for member in contents.members(archive):
        if is_payload(member.name):
            algorithms = algorithms_for(member.name) if member.kind == "file" else None
            yield _read(member.name, partial(iter, member.chunks), algorithms)


def _read(name: str, chunks: Callable[[], Iterator[bytes]], algorithms: set[str] | None) -> Reading:
    """What is no file, or cannot be read, has no digests and so matches nothing."""
    digests = {algorithm: hashlib.new(algorithm) for algorithm in algorithms or ()}
    size = 0
    try:
        for data in chunks() if algorithms is not None else ():
            size += len(data)
            for digest in digests.values():
                digest.update(data)
    except OSError:
        return Reading(name, size, {})
    return Reading(name, size, {algorithm: digest.hexdigest() for algorithm, digest in digests.items()})


def _check_bag(
    tags: Path,
    limits: Limits,
    fixity: Fixity,
    expected: _Expected,
    read: Callable[[_AlgorithmsFor], Iterator[Reading]],
) -> None:
    """`tags` holds the tag files: it is the package itself, or has copies of them."""
    changed: dict[str, Changed] = {}
    unexpected = []
    with BagCheck(tags, limits) as check:

        def algorithms_for(name: str) -> set[str]:
            return {*check.algorithms, *(seal.algorithm for _, seal in expected.files.all(name))}

        for name, size, digests in read(algorithms_for):
            # A METS may list one path twice, once with the checksum of what that path held before.
            seals = [seal for _, seal in expected.files.all(name)]
            expected.files.pop(name)
            check.see(name, size, digests)
            if seals and not any(digests.get(seal.algorithm) == seal.checksum for seal in seals):
                changed[name] = Changed(name, *seals[0], digests.get(seals[0].algorithm, ""))
            elif not seals and expected.has_every_object and name.startswith("data/objects/"):
                unexpected.append(name)
        report = check.finish()
    changed |= {file.path: file for file in report.changed}
    fixity.changed += sorted(changed.values())
    fixity.missing += sorted({*report.missing, *(path for path, _ in expected.files.values())})
    fixity.extra += sorted({*report.extra, *unexpected})
    if not (report.changed or report.missing or report.extra):  # or the problems only repeat these
        fixity.problems += [*map(str, report.problems.errors), *filter(None, [expected.problem])]


def unlisted_tag_files(tags: Path, seal: Seal, names: list[str]) -> list[str]:
    """Those of a bag's top names that its tag manifest lacks.

    BagIt allows them, but a bag that had none when it was sealed has none now."""
    lines = tag_manifest_lines((tags / f"tagmanifest-{seal.algorithm}.txt").read_bytes())
    listed = {"data", *(name.partition("/")[0] for name in lines)}
    return [name for name in names if name not in listed and "tagmanifest-" not in name]


def _expected_files(tags: Path, catalogued: Iterable[tuple[str, Seal]]) -> _Expected:
    expected = _Expected()
    for path, seal in catalogued:
        expected.files.add(path, (path, seal))
        expected.has_every_object = True
    mets = None if expected.has_every_object else contents.find_mets(tags)
    try:
        for record in read_mets(mets) if mets else ():
            file, path = record.file, f"data/{record.file.path}"
            # Archivematica's re-ingest writes new metadata files over old ones, and leaves their checksums.
            usable = file.path and file.checksum and file.algorithm in hashlib.algorithms_guaranteed
            if record.kind == "file" and usable and file.use != "metadata":
                expected.files.add(path, (path, Seal(file.algorithm, file.checksum)))
    except MetsError as error:
        expected.problem = printable(f"The METS cannot be read: {str(error).rstrip('.')}.")
    return expected
