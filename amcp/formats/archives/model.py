"""What every kind of archive is read into."""

import errno
import io
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any, Literal, NamedTuple

from amcp.script import CHUNK

MemberKind = Literal["file", "directory", "link", "hardlink", "special"]

SECOND = 1_000_000_000
UNKNOWN_SIZE = -1


class ArchiveError(Exception):
    """An archive cannot be read or written. The message is a clause, to follow the archive's name."""


class EncryptedArchiveError(ArchiveError):
    def __init__(self) -> None:
        super().__init__("it is encrypted")


class DamagedArchiveError(ArchiveError):
    def __init__(self, cause: object) -> None:
        super().__init__(f"it is damaged ({cause})")


class Member(NamedTuple):
    name: str
    """As stored, so it may be absolute or hold `..`."""
    kind: MemberKind
    size: int
    modified: int | None
    """Nanoseconds since 1970."""
    chunks: Iterator[bytes]
    """Its bytes, which can be read until the next member is asked for."""
    link: str = ""
    encoding: str = ""
    """The legacy encoding that was assumed for the name, if the archive does not say."""


def chunks_of(stream: IO[bytes], size: int = CHUNK) -> Iterator[bytes]:
    while data := stream.read(size):
        yield data


def as_stream(blocks: Iterator[bytes]) -> IO[bytes]:
    """Wrap chunks as a file to read from. It can seek, but only forwards."""
    return io.BufferedReader(_Blocks(blocks), CHUNK)


class _Blocks(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = filter(None, blocks)
        self._block = memoryview(b"")
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self._block or memoryview(next(self._blocks, b""))
        size = min(len(buffer), len(block))
        buffer[:size], self._block = block[:size], block[size:]
        self._position += size
        return size

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        goal = offset + (self._position if whence == os.SEEK_CUR else 0)
        if goal < self._position:
            raise DamagedArchiveError("it points back into what was read")
        while self._position < goal and self.read(min(goal - self._position, CHUNK)):
            pass
        return self._position


def threads() -> int:
    """How many threads to compress or hash with. Past eight, the disk sets the pace."""
    return min(os.cpu_count() or 1, 8)


def from_windows_time(ticks: int) -> int:
    """Nanoseconds since 1970, from tenths of a microsecond since 1601."""
    return ticks * 100 - 11_644_473_600 * SECOND


@contextmanager
def decoding() -> Iterator[None]:
    """Report as damage whatever a decoder raises on bad bytes, which can be nearly any exception."""
    try:
        yield
    except ArchiveError:
        raise
    except Exception as error:
        # A seek to an offset from a damaged header gives EINVAL; any other number is the disk's own.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        raise DamagedArchiveError(str(error) or type(error).__name__) from error


def kind_of_mode(mode: int, size: int) -> MemberKind:
    """What a Unix file mode says a member is. Whatever has content, other than a link, is a file."""
    if stat.S_ISLNK(mode):
        return "link"
    if size or stat.S_IFMT(mode) in (0, stat.S_IFREG):
        return "file"
    return "directory" if stat.S_ISDIR(mode) else "special"


def split_stream(stream: IO[bytes], members: Iterable[Member]) -> Iterator[Member]:
    """Give each member its share of a stream that holds the bytes of all of them, end to end."""

    def share(member: Member) -> Iterator[bytes]:
        remaining = member.size
        while remaining > 0:
            data = stream.read(min(remaining, CHUNK))
            if not data:
                raise DamagedArchiveError(f"it ends within {member.name}")
            remaining -= len(data)
            yield data

    for member in members:
        chunks = share(member)
        yield member._replace(chunks=chunks)
        for _ in chunks:
            pass
