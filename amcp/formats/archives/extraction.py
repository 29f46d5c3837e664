"""Writing an archive's members into a directory: all of them, and nothing outside it."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

from amcp.formats.archives.model import ArchiveError, Member, chunks_of
from amcp.formats.archives.reading import read_archive
from amcp.script import Limits
from amcp.unit.names import numbered


class Extracted(NamedTuple):
    path: str
    """Relative to the target; empty for a member that was not extracted, such as a link."""
    name: str
    """The member's name in the archive."""
    directory: bool = False
    size: int = 0
    modified: int = 0
    checksum: str = ""
    warning: str = ""
    """A clause, to follow the member's name, about anything that did not come out as it was stored."""


def extract(
    path: Path,
    target: Path,
    limits: Limits,
    algorithm: str = "sha256",
    members: Iterable[Member] | None = None,
) -> Iterator[Extracted]:
    """Yield each file and directory once it is written, parents first. No link is ever created.

    `members` is for a caller that reads the archive itself, to pass on less than all of it.
    """
    target.mkdir(parents=True, exist_ok=True)
    extractor = _Extractor(str(target), limits, algorithm, os.stat(path))
    for member in read_archive(path, limits) if members is None else members:
        yield from extractor.extract(member)


def _parts(name: str) -> list[str]:
    return [part for part in name.split("/") if part not in ("", ".")]


class _Extractor:
    def __init__(self, target: str, limits: Limits, algorithm: str, package: os.stat_result) -> None:
        self._target = target
        self._limits = limits
        self._algorithm = algorithm
        self._copy_allowance = min(limits.package_bytes, limits.package_expansion * package.st_size)
        self._package_modified = package.st_mtime_ns
        self._directories = {"": ""}
        """The stored name of each directory so far, and its path on disk with a closing slash."""
        self._last_numbers: dict[str, int] = {}
        self._moved: dict[str, str] = {}

    def extract(self, member: Member) -> Iterator[Extracted]:
        parts = _parts(member.name)
        name = "/".join(parts)
        self._check_depth(parts, name)
        if member.kind == "directory":
            yield from self._make_directories(parts)
            return
        chunks = self._content(member)
        if chunks is None:
            yield Extracted("", name, warning=f"is {_describe(member)} and was not extracted")
            return
        parts = parts or ["unnamed"]
        parent = "/".join(parts[:-1])
        if parent not in self._directories:
            yield from self._make_directories(parts[:-1])
        path, warning = self._free_path(self._directories[parent], parts[-1])
        if warning:
            self._moved[name] = path
        elif member.name.startswith("/"):
            warning = "has an absolute path and was extracted below the package's folder"
        elif member.encoding:
            warning = f"has a name in a legacy encoding, which was assumed to be {member.encoding}"
        modified = member.modified
        # A date past 2262 is a damaged one, and would not fit the 64 bits that it is recorded in.
        if modified is None or abs(modified) >= 1 << 63:
            modified = self._package_modified
            warning += f"{', and ' if warning else ''}has no date, so it was given the package's"
        checksum = self._write(path, chunks, modified)
        status = os.stat(f"{self._target}/{path}")
        yield Extracted(path, name or path, False, status.st_size, status.st_mtime_ns, checksum, warning)

    def _check_depth(self, parts: list[str], name: str) -> None:
        depth, length = self._limits.path_depth, self._limits.path_bytes
        if len(parts) > depth:
            raise ArchiveError(f"{name[:80]}... is more than {depth:,} folders deep (limits.path_depth)")
        if len(os.fsencode(name)) > length:
            raise ArchiveError(f"the path {name[:80]}... has more than {length:,} bytes (limits.path_bytes)")

    def _content(self, member: Member) -> Iterator[bytes] | None:
        if member.kind != "hardlink":
            return member.chunks if member.kind == "file" else None
        # A hard link is a second name for an earlier member, so it becomes a copy of that.
        name = "/".join(_parts(member.link))
        parent, _, last = name.rpartition("/")
        if parent not in self._directories:
            return None
        earlier = f"{self._target}/{self._moved.get(name, self._directories[parent] + last)}"
        return self._copy(earlier) if os.path.isfile(earlier) else None

    def _copy(self, path: str) -> Iterator[bytes]:
        self._copy_allowance -= os.path.getsize(path)
        if self._copy_allowance < 0:
            raise ArchiveError("its hard links expand past limits.package_bytes or limits.package_expansion")
        with open(path, "rb") as stream:
            yield from chunks_of(stream)

    def _make_directories(self, parts: list[str]) -> Iterator[Extracted]:
        name = ""
        for part in parts:
            parent, name = self._directories[name], f"{name}/{part}" if name else part
            if name not in self._directories:
                if len(self._directories) > self._limits.package_members:
                    raise ArchiveError("it has more folders than limits.package_members allows")
                path, warning = self._free_path(parent, part)
                os.mkdir(f"{self._target}/{path}")
                self._directories[name] = path + "/"
                yield Extracted(path, name, directory=True, warning=warning)

    def _free_path(self, parent: str, name: str) -> tuple[str, str]:
        safe = "__" if name == ".." else name.replace("\0", "_")
        # Going on from the last number keeps thousands of members of one name from costing their square.
        for number in count(self._last_numbers.get(parent + safe, 0)):
            path = parent + numbered(safe, number)
            if not os.path.lexists(f"{self._target}/{path}"):
                break
        if number:
            self._last_numbers[parent + safe] = number
            return path, f"has the same name as another member and was extracted as {path}"
        if name == "..":
            return path, f"would lead out of its folder and was extracted as {path}"
        if path != parent + name:
            return path, f"has a name that no file can have and was extracted as {path}"
        return path, ""

    def _write(self, path: str, chunks: Iterable[bytes], modified: int) -> str:
        digest = hashlib.new(self._algorithm)
        with open(f"{self._target}/{path}", "xb") as stream:
            for data in chunks:
                digest.update(data)
                stream.write(data)
        os.utime(f"{self._target}/{path}", ns=(modified, modified))
        return digest.hexdigest()


def _describe(member: Member) -> str:
    if member.kind == "special":
        return "a pipe or device"
    if member.kind == "hardlink":
        return f"a hard link to {member.link}, which the archive does not hold,"
    target = member.link or b"".join(islice(member.chunks, 1))[:4096].decode(errors="surrogateescape")
    return f"a symbolic link to {target}"
