"""Checking a package of any packaging against its manifests, and against what was recorded elsewhere."""

import hashlib
import os
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from amcp.formats.archives.model import ArchiveError, Member
from amcp.formats.bagit.validation import BagCheck, Changed, algorithm_of
from amcp.formats.mets.reader import MetsError, read_mets
from amcp.script import Limits, Shelf, counted, describe_os_error, hash_file, printable
from amcp.stores import contents

_NAMED_IN_A_MESSAGE = 5


class Seal(NamedTuple):
    """A file's checksum. That of an archive, or of a bag's tag manifest, vouches for the whole package."""

    algorithm: str
    checksum: str


@dataclass
class Fixity:
    """Paths are relative to the bag."""

    changed: list[Changed] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    extra: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Sentences about the package as a whole."""
    checked: bool = True
    """False if the package has nothing to be checked against."""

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


def check_package(
    path: Path, limits: Limits, recorded: Seal | None = None, catalogued: Iterable[tuple[str, Seal]] = ()
) -> Fixity:
    """Read a package and compare it with its manifests.

    Unless the `recorded` seal holds, the manifests could have been rewritten. The files are then compared
    with `catalogued` too, their paths and checksums as they were stored, or else with the METS.
    """
    fixity = Fixity()
    try:
        if not os.path.lexists(path):
            return Fixity(missing=[path.name])
        if recorded and _seal_holds(path, recorded, fixity):
            if path.is_dir():
                _check_bag(path, path, limits, fixity, _Expected())
                fixity.extra += _unlisted_tag_files(path, recorded)
        elif path.is_dir():
            _check_bag(path, path, limits, fixity, _expected_files(path, catalogued))
        else:
            with tempfile.TemporaryDirectory(prefix="amcp-") as folder:
                tags = Path(folder)
                contents.copy_out(path, tags, lambda name: not _is_payload(name) or contents.is_mets(name))
                _check_bag(path, tags, limits, fixity, _expected_files(tags, catalogued))
    except ArchiveError as error:
        fixity.problems.append(printable(f"{path.name} cannot be read: {error}."))
    except OSError as error:
        fixity.problems.append(f"The package cannot be read ({describe_os_error(error)}).")
    return fixity


def seal_of(path: Path) -> Seal | None:
    """As the package is now. A directory without a tag manifest has none."""
    names = (manifest.name for manifest in sorted(path.glob("tagmanifest-*.txt")))
    algorithm = next(filter(None, map(algorithm_of, names)), "") if path.is_dir() else "sha256"
    sealed = _sealed_file(path, algorithm)
    return Seal(algorithm, _digest(sealed, algorithm)) if algorithm and sealed.is_file() else None


def _sealed_file(path: Path, algorithm: str) -> Path:
    return path / f"tagmanifest-{algorithm}.txt" if path.is_dir() else path


def _digest(path: Path, algorithm: str) -> str:
    return hash_file(path.resolve(), [algorithm])[1][0]


def _seal_holds(path: Path, recorded: Seal, fixity: Fixity) -> bool:
    sealed = _sealed_file(path, recorded.algorithm)
    if not sealed.is_file():
        fixity.missing.append(sealed.name)
        return False
    actual = _digest(sealed, recorded.algorithm)
    if actual != recorded.checksum:
        fixity.changed.append(Changed(sealed.name, recorded.algorithm, recorded.checksum, actual))
    return actual == recorded.checksum


def _is_payload(name: str) -> bool:
    return name.startswith("data/")


def _check_bag(package: Path, tags: Path, limits: Limits, fixity: Fixity, expected: _Expected) -> None:
    """`tags` holds the tag files: the package itself, or copies from its archive."""
    changed: dict[str, Changed] = {}
    unexpected = []
    with BagCheck(tags, limits) as check:
        for member in contents.members(package):
            if not _is_payload(member.name):
                continue
            # A METS may list one path twice, once with the checksum of what that path held before.
            seals = [seal for _, seal in expected.files.all(member.name)]
            expected.files.pop(member.name)
            size, digests = _read(member, {*check.algorithms, *(seal.algorithm for seal in seals)})
            check.see(member.name, size, digests)
            if seals and not any(digests.get(seal.algorithm) == seal.checksum for seal in seals):
                changed[member.name] = Changed(member.name, *seals[0], digests.get(seals[0].algorithm, ""))
            elif not seals and expected.has_every_object and member.name.startswith("data/objects/"):
                unexpected.append(member.name)
        report = check.finish()
    changed |= {file.path: file for file in report.changed}
    fixity.changed += changed.values()
    fixity.missing += sorted({*report.missing, *(path for path, _ in expected.files.values())})
    fixity.extra += sorted({*report.extra, *unexpected})
    if not (report.changed or report.missing or report.extra):  # or the problems only repeat these
        fixity.problems += [*map(str, report.problems.errors), *filter(None, [expected.problem])]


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


def _read(member: Member, algorithms: set[str]) -> tuple[int, dict[str, str]]:
    """What cannot be read has no digests, and so matches nothing."""
    digests = {name: hashlib.new(name) for name in algorithms if member.kind == "file"}
    size = 0
    try:
        for data in member.chunks:
            size += len(data)
            for digest in digests.values():
                digest.update(data)
    except OSError:
        return size, {}
    return size, {name: digest.hexdigest() for name, digest in digests.items()}


def _unlisted_tag_files(bag: Path, seal: Seal) -> list[str]:
    """BagIt allows them, but a bag that had none when it was sealed has none now."""
    lines = os.fsdecode(_sealed_file(bag, seal.algorithm).read_bytes()).splitlines()
    listed = {line.split(maxsplit=1)[-1].partition("/")[0] for line in lines if line.strip()}
    return sorted(
        name for name in os.listdir(bag) if name not in {*listed, "data"} and "tagmanifest-" not in name
    )
