"""Finding good bytes for what is damaged in one copy of a package, and putting them in its place.

A file counts as good only by a chain of checksums from the catalogue's seal:
the tag manifest, the manifests, the file.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from itertools import combinations, count
from pathlib import Path
from typing import NamedTuple

from amcp.formats.archives.model import ArchiveError
from amcp.formats.bagit.validation import BagCheck
from amcp.script import Limits, flush_tree, hash_file, make_folder
from amcp.stores.contents import is_inside
from amcp.stores.fixity import read_payload, tag_manifest_lines, unlisted_tag_files
from amcp.stores.folder import Folder
from amcp.stores.medium import Medium, Opened, UnreachableError, joined, of_bytes
from amcp.stores.package import StoredPackage
from amcp.stores.seal import Seal, seal_of
from amcp.stores.splicing import splice


class Remedy(NamedTuple):
    """What would make a copy intact. Names are those within the package."""

    good: dict[str, Path]
    """For each changed or missing file, a file on this machine with the right bytes."""
    extra: list[str]
    lacking: list[str]
    """The changed or missing files of which no copy has the right bytes."""

    def without_extra(self) -> "Remedy":
        """The remedy that leaves the extra files alone, and with them what they stand in the way of."""
        extra = set(self.extra)
        good = {
            name: path for name, path in self.good.items() if extra.isdisjoint(map(str, Path(name).parents))
        }
        return self._replace(good=good, extra=[])


def find_remedy(
    damaged: StoredPackage,
    others: Sequence[StoredPackage],
    seal: Seal,
    limits: Limits,
    scratch: Path,
    *,
    packed: bool,
) -> Remedy:
    """`others` may be of any version and packaging. The good files are written below `scratch`."""
    finder = _Finder(damaged, others, scratch)
    return finder.for_archive(seal) if packed else finder.for_directory(seal, limits)


def apply_remedy(damaged: StoredPackage, remedy: Remedy, aside: Path) -> None:
    """Mend a copy. Whatever is replaced or taken out is first kept, safely, below `aside`."""
    medium = damaged.medium
    for name in remedy.extra:
        set_aside(medium, damaged.key_of(name), aside / name)
        medium.delete(damaged.key_of(name))
    for name, path in remedy.good.items():
        key = damaged.key_of(name)
        set_aside(medium, key, aside / (name or damaged.name))
        if (entry := medium.entry(key)) and entry.kind != "file":
            medium.delete(key)
        medium.replace(key, Folder(path.parent, cached=True).open(path.name))


def set_aside(medium: Medium, key: str, to: Path) -> None:
    """Keep a copy of whatever lies at a key, as far as it can be read. Of a link, its text is kept."""
    top, folder = medium.entry(key), Folder(to.parent)
    if top is None:
        return
    make_folder(to.parent)
    for entry in medium.walk(key) if top.kind == "directory" else [top._replace(name="")]:
        source, target = joined(key, entry.name), joined(to.name, entry.name)
        if entry.kind == "file":
            try:
                content = medium.open(source)
            except OSError:
                continue
            folder.write(target, content._replace(chunks=as_far_as_readable(content.chunks)))
        elif entry.kind == "special" and os.path.islink(medium.address(source)):
            folder.write(target, of_bytes(os.fsencode(f"A link to {os.readlink(medium.address(source))}\n")))
    if os.path.lexists(to):
        flush_tree(to)


class _Finder:
    def __init__(self, damaged: StoredPackage, others: Sequence[StoredPackage], scratch: Path) -> None:
        self._damaged, self._others, self._scratch = damaged, others, scratch
        self._remedy = Remedy({}, [], [])
        self._numbers = count()

    def for_archive(self, seal: Seal) -> Remedy:
        if seal_of(self._damaged, seal.algorithm) == seal:
            return self._remedy
        archives = [each for each in (*self._others, self._damaged) if each.top and not each.is_directory]
        fetched = []
        for archive in archives:
            if path := self._fetch(archive, ""):
                if _has(path, seal):
                    return Remedy({"": path}, [], [])
                fetched.append(path)
        spliced = self._scratch / "spliced"
        if any(splice(first, second, seal, spliced) for first, second in combinations(fetched, 2)):
            return Remedy({"": spliced}, [], [])
        return Remedy({}, [], [""])

    def for_directory(self, seal: Seal, limits: Limits) -> Remedy:
        tags, sealed = self._scratch / "tags", f"tagmanifest-{seal.algorithm}.txt"
        if not self._gather_tag_file(tags, sealed, seal):
            return self._remedy
        listed = tag_manifest_lines((tags / sealed).read_bytes())
        gathered = [
            self._gather_tag_file(tags, name, Seal(seal.algorithm, digest)) for name, digest in listed.items()
        ]
        if not all(gathered):
            return self._remedy
        with BagCheck(tags, limits) as check:
            if self._damaged.is_directory:
                for reading in read_payload(self._damaged, lambda _: set(check.algorithms)):
                    check.see(*reading)
                self._remedy.extra.extend(unlisted_tag_files(tags, seal, self._damaged.top_names()))
            missing = check.finish().missing
            self._remedy.extra.extend(check.report.extra)
            wrong = list(check.report.changed)
        if missing:
            with BagCheck(tags, limits) as check:  # a file without digests is told what they should be
                for name in missing:
                    check.see(name, 0, {})
                wrong += check.report.changed
        self._find({file.path: Seal(file.algorithm, file.expected) for file in wrong})
        return self._remedy

    def _gather_tag_file(self, tags: Path, name: str, seal: Seal) -> bool:
        """Put a good copy of a tag file in `tags`. Returns False if there is none."""
        path = self._fetch(self._damaged, name) if self._damaged.is_directory else None
        if not path or not _has(path, seal):
            self._find({name: seal})
            path = self._remedy.good.get(name)
        if path and is_inside(name):
            Folder(tags).write(name, Folder(path.parent).open(path.name))
        return path is not None

    def _find(self, wanted: dict[str, Seal]) -> None:
        wanted = {name: seal for name, seal in wanted.items() if is_inside(name)}
        for other in self._others:
            with suppress(UnreachableError, OSError, ArchiveError):
                for name, path in self._offered_by(other, set(wanted)) if wanted and other.top else ():
                    if name in wanted and _has(path, wanted[name]):
                        self._remedy.good[name] = path
                        del wanted[name]
                    else:
                        path.unlink()
        self._remedy.lacking.extend(sorted(wanted))

    def _offered_by(self, other: StoredPackage, names: set[str]) -> Iterator[tuple[str, Path]]:
        if other.is_directory:
            yield from ((name, path) for name in names if (path := self._fetch(other, name)))
            return
        with closing(other.archive_members()) as members:
            for member in members:
                if member.name in names and member.kind == "file":
                    yield member.name, self._keep(Opened(member.size, member.modified or 0, member.chunks))

    def _fetch(self, package: StoredPackage, name: str) -> Path | None:
        """A file's bytes on this machine; None if it cannot be read."""
        try:
            content = package.open(name)
        except (OSError, UnreachableError):
            return None
        return self._keep(content._replace(chunks=as_far_as_readable(content.chunks)))

    def _keep(self, content: Opened) -> Path:
        name = str(next(self._numbers))
        Folder(self._scratch).write(name, content)
        return self._scratch / name


def as_far_as_readable(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The bytes of a file up to where its disk fails to give them."""
    with suppress(OSError):
        yield from chunks


def _has(path: Path, seal: Seal) -> bool:
    return hash_file(path, [seal.algorithm])[1] == [seal.checksum]
