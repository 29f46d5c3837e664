"""Reading one copy of a package the same way, whatever its store and its packaging."""

import hashlib
import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from pathlib import Path

from amcp.formats.archives.model import Member
from amcp.stores import contents
from amcp.stores.folder import Folder
from amcp.stores.medium import Address, Entry, Medium, Opened, joined
from amcp.stores.scratch import scratch_folder


class StoredPackage:
    """A directory, whose files have names such as `data/objects/a.txt`, or one archive file, named ``."""

    def __init__(self, medium: Medium, key: str, pointer: str = "", scratch: Path | None = None) -> None:
        """`scratch` is where what is not on this machine may be put while it is read."""
        self.medium = medium
        self.key = key
        self.pointer_key = pointer
        self.scratch = scratch
        self.name = key.rpartition("/")[2]

    @classmethod
    def at(cls, path: Path, *, cached: bool = False) -> "StoredPackage":
        """A package in any folder. The path may be a link to it."""
        real = Path(os.path.realpath(path))
        return cls(Folder(real.parent, cached=cached), real.name)

    @property
    def address(self) -> Address:
        return self.medium.address(self.key)

    @cached_property
    def top(self) -> Entry | None:
        """The directory or the archive file itself; None if it is not there."""
        entry = self.medium.entry(self.key)
        if entry and entry.kind == "special" and (path := self.local_path) and path.exists():  # a link to it
            return entry._replace(kind="directory" if path.is_dir() else "file", size=path.stat().st_size)
        return entry

    @property
    def is_directory(self) -> bool:
        return self.top is not None and self.top.kind == "directory"

    @property
    def local_path(self) -> Path | None:
        """Where it lies on this machine as a plain directory or file, if it does."""
        return self.address if isinstance(self.address, Path) else None

    @property
    def location_in_pointer(self) -> str:
        """What its pointer file says of where it lies."""
        return str(self.address)

    def key_of(self, name: str) -> str:
        return joined(self.key, name)

    def entries(self) -> Iterator[Entry]:
        """All that is in the directory; or else the archive file."""
        if self.top is None:
            raise FileNotFoundError(2, os.strerror(2), str(self.address))
        return self.medium.walk(self.key) if self.is_directory else iter([self.top._replace(name="")])

    def entry(self, name: str) -> Entry | None:
        """One file or folder of the directory. No link leads to it."""
        if not contents.is_inside(name):
            return None
        entry = self.medium.entry(self.key_of(name))
        if entry and (path := self.local_path) and (path / name).resolve() != path.resolve() / name:
            return None
        return entry

    def top_names(self) -> list[str]:
        return [entry.name for entry in self.medium.children(self.key)]

    def open(self, name: str = "", start: int = 0) -> Opened:
        if not name and (path := self.local_path) and path.is_symlink():
            return StoredPackage.at(path).open("", start)
        return self.medium.open(self.key_of(name), start)

    def digest(self, name: str, algorithm: str) -> str:
        return digest_of(self.open(name).chunks, algorithm)

    def pointer(self) -> bytes | None:
        """The pointer file; None if it has none, or that is missing."""
        try:
            return self.medium.read(self.pointer_key) if self.pointer_key else None
        except FileNotFoundError:
            return None

    def temporary_folder(self) -> AbstractContextManager[Path]:
        return scratch_folder(self.scratch)

    @contextmanager
    def archive_here(self) -> Iterator[Path]:
        """The archive file on this machine. From S3 it is fetched whole, since it is read from end to end."""
        if isinstance(path := self.medium.address(self.key_of("")), Path):
            yield path
            return
        with self.temporary_folder() as folder:
            Folder(folder).write(self.name, self.open())
            yield folder / self.name

    def archive_members(self) -> Generator[Member, None, None]:
        with self.archive_here() as path:
            yield from contents.members(path)

    @contextmanager
    def files_here(self, wanted: Callable[[str], bool]) -> Iterator[Path]:
        """A folder on this machine with at least the wanted files of the directory or archive."""
        if self.is_directory and (path := self.local_path):
            yield path
            return
        with self.temporary_folder() as folder:
            if not self.is_directory:
                with self.archive_here() as archive:
                    contents.copy_out(archive, folder, wanted)
            target = Folder(folder)
            for entry in self.entries() if self.is_directory else ():
                if entry.kind == "file" and wanted(entry.name) and contents.is_inside(entry.name):
                    target.write(entry.name, self.open(entry.name))
            yield folder


def digest_of(chunks: Iterable[bytes], algorithm: str) -> str:
    digest = hashlib.new(algorithm)
    for data in chunks:
        digest.update(data)
    return digest.hexdigest()
