"""Reading a stored package the same way whether it is a directory or an archive."""

import os
import re
from collections.abc import Callable, Generator, Iterator
from pathlib import Path

from amcp.formats.archives.model import UNKNOWN_SIZE, Member
from amcp.formats.archives.reading import read_archive
from amcp.script import CHUNK, walk
from amcp.stores.quad import UUID
from amcp.unit import folders

AIP_METS = re.compile(rf"data/METS\.({UUID})\.xml")
TRANSFER_METS = f"data/{folders.TRANSFER_METS}"


def members(package: Path) -> Generator[Member, None, None]:
    """Everything but its directories, named from the package's own folder, such as `data/objects/a.txt`."""
    if package.is_dir():
        for path, entry in walk(package):
            if entry.is_file(follow_symlinks=False):
                yield Member(path, "file", UNKNOWN_SIZE, None, read_chunks(entry.path))
            elif not entry.is_dir(follow_symlinks=False):
                yield Member(path, "special", 0, None, iter(()))
        return
    for member in read_archive(package):
        if member.kind != "directory":
            name = member.name.removeprefix("./")
            # Archivematica's archives hold one folder; other tools may pack the bag's content directly.
            inside = name if name.startswith("data/") else name.partition("/")[2] or name
            yield member._replace(name=inside)


def read_chunks(path: str | Path) -> Iterator[bytes]:
    descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    try:
        while data := os.read(descriptor, CHUNK):
            yield data
    finally:
        os.close(descriptor)


def is_inside(name: str) -> bool:
    """Whether a path stays within the folder that it starts from."""
    return "\0" not in name and not {"", ".", ".."}.intersection(name.split("/"))


def copy_out(archive: Path, folder: Path, wanted: Callable[[str], bool]) -> int:
    """Write the chosen files of a packed bag into a folder. Returns how many payload files it has."""
    payload = 0
    for member in members(archive):
        payload += member.name.startswith("data/")
        if member.kind == "file" and wanted(member.name) and is_inside(member.name):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / member.name).open("wb") as stream:
                stream.writelines(member.chunks)
            if member.modified and abs(member.modified) < 1 << 63:
                os.utime(folder / member.name, ns=(member.modified, member.modified))
    return payload


def is_mets(name: str) -> bool:
    return name == TRANSFER_METS or bool(AIP_METS.fullmatch(name))


def find_mets(bag: Path) -> Path | None:
    """An AIP's METS, or that of a transfer in the backlog."""
    named = (path for path in sorted(bag.glob("data/METS.*.xml")) if is_mets(f"data/{path.name}"))
    return next((path for path in (*named, bag / TRANSFER_METS) if path.is_file()), None)


def measure(folder: Path) -> tuple[int, int]:
    """How many files, and how many bytes."""
    files = size = 0
    for _, entry in walk(folder):
        if entry.is_file(follow_symlinks=False):
            files += 1
            size += entry.stat().st_size
    return files, size
