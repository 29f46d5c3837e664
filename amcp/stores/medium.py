"""What a store needs of the place that holds its bytes. A key is a path below the medium's root."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from amcp.errors import ConflictError

Address = Path | str
"""An absolute path, or an `s3://` URL."""


class UnreachableError(ConflictError):
    """A store could not be looked into, so nothing is known of what it holds."""


class Entry(NamedTuple):
    name: str
    """Relative to what was listed."""
    kind: Literal["file", "directory", "special"]
    size: int = 0
    modified: int = 0
    """Nanoseconds since 1970."""
    tag: str = ""
    """What the medium has to tell one content from another, such as S3's ETag."""


class Opened(NamedTuple):
    size: int
    modified: int
    chunks: Iterator[bytes]


class Medium(ABC):
    """What is not there raises FileNotFoundError, and what cannot be looked at UnreachableError."""

    root: str
    threads: int
    """How many files are best read or written at once."""

    @abstractmethod
    def address(self, key: str) -> Address: ...

    @abstractmethod
    def entry(self, key: str) -> Entry | None:
        """What lies at a key; None if nothing does."""

    @abstractmethod
    def children(self, key: str) -> list[Entry]:
        """What a directory holds, by name. Nothing if there is no such directory."""

    @abstractmethod
    def walk(self, key: str) -> Iterator[Entry]:
        """Everything below a directory, parents first. A medium may leave the directories out."""

    @abstractmethod
    def open(self, key: str, start: int = 0) -> Opened:
        """Begin to read a file at a byte, from the medium and not from a cache. The size is the rest's."""

    @abstractmethod
    def write(self, key: str, content: Opened) -> None:
        """Make a new file with its parents. It never overwrites, and it is safe only after `flush`."""

    @abstractmethod
    def replace(self, key: str, content: Opened) -> None:
        """Write a file in place of any that is there: all at once, and safe on return."""

    @abstractmethod
    def flush(self, key: str) -> None:
        """Make all at and below a key survive a power cut."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Remove for good whatever lies at or below a key, with any parents that this leaves empty."""

    @abstractmethod
    def require_room(self, size: int) -> None:
        """Raise OSError if this many more bytes will not fit."""

    def make_directory(self, key: str) -> None:  # noqa: B027
        """Keep an empty directory, on a medium that has such."""

    def read(self, key: str) -> bytes:
        """All of a small file."""
        return b"".join(self.open(key).chunks)

    def key_of(self, address: Address) -> str | None:
        """The key at an address; None if that lies elsewhere."""
        text, prefix = str(address), self.root.rstrip("/") + "/"
        return text.removeprefix(prefix) if text.startswith(prefix) else None


def of_bytes(data: bytes) -> Opened:
    """Content to write, dated now."""
    return Opened(len(data), 0, iter([data]))


def joined(*parts: str) -> str:
    return "/".join(filter(None, parts))


def only_files(entries: Iterable[Entry]) -> Iterator[Entry]:
    return (entry for entry in entries if entry.kind == "file")


def is_url(address: Address) -> bool:
    return isinstance(address, str) and address.startswith("s3://")
