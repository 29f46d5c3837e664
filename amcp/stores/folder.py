"""A folder as a medium, whether local or mounted."""

import errno
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path

from amcp.script import (
    CHUNK,
    cores,
    describe_os_error,
    drop_from_cache,
    flush,
    flush_tree,
    make_folder,
    modified_at,
    remove_tree,
    size_in_words,
    walk,
)
from amcp.stores.medium import Entry, Medium, Opened, UnreachableError

# These say nothing of a file. An input/output error does: the disk has lost its bytes.
_COULD_NOT_LOOK = {
    *(errno.EACCES, errno.EPERM, errno.ENOTCONN, errno.ESTALE, errno.EHOSTDOWN, errno.EHOSTUNREACH),
    *(errno.ETIMEDOUT, errno.ENODEV, errno.ENXIO, errno.EMFILE, errno.ENFILE, errno.ENOMEM),
}
_REPLACEMENT = ".amcp-replacement"
_CHUNKS_CACHED = 32


class Folder(Medium):
    def __init__(self, path: Path, *, cached: bool = False) -> None:
        """With `cached`, reads may come from the system's cache. That suits a working copy, not a store."""
        self.path = path
        self.root = str(path)
        self.threads = max(4, cores())  # more than the cores, to keep a disk's queue full
        self._cached = cached

    def address(self, key: str) -> Path:
        return self.path / key

    def entry(self, key: str) -> Entry | None:
        with _looking():
            try:
                return _entry(key.rpartition("/")[2], os.lstat(self.path / key))
            except OSError as error:
                if error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ENAMETOOLONG):
                    return None
                raise

    def children(self, key: str) -> list[Entry]:
        with (
            _looking(),
            suppress(FileNotFoundError, NotADirectoryError),
            os.scandir(self.path / key) as found,
        ):
            return sorted(_entries((entry.name, entry) for entry in found))
        return []

    def walk(self, key: str) -> Iterator[Entry]:
        with _looking():
            yield from _entries(walk(self.path / key))

    def open(self, key: str, start: int = 0) -> Opened:
        with _looking():  # never follow a link, and never wait on a pipe that has taken a file's place
            stream = FileIO(f"{self.root}/{key}", opener=_without_following)
        status = os.fstat(stream.fileno())
        if start:
            stream.seek(start)
        return Opened(status.st_size - start, modified_at(status), self._chunks(stream, status.st_size))

    def _chunks(self, stream: FileIO, size: int) -> Iterator[bytes]:
        with _looking(), stream:
            if not self._cached:
                drop_from_cache(stream.fileno())
            count = 0
            while data := os.read(stream.fileno(), min(CHUNK, size + 4096)):
                yield data
                count += 1
                if count % _CHUNKS_CACHED == 0 and hasattr(os, "posix_fadvise"):  # leave the cache to others
                    os.posix_fadvise(stream.fileno(), 0, count * CHUNK, os.POSIX_FADV_DONTNEED)

    def write(self, key: str, content: Opened) -> None:
        path = f"{self.root}/{key}"
        if not os.path.isdir(parent := os.path.dirname(path)):
            os.makedirs(parent, exist_ok=True)
        with open(path, "xb") as stream:
            stream.writelines(content.chunks)
        if content.modified:
            os.utime(path, ns=(content.modified, content.modified))

    def replace(self, key: str, content: Opened) -> None:
        path = self.path / key
        # One name for all, so that the next replacement clears away one that was cut short.
        draft = path.with_name(_REPLACEMENT)
        make_folder(path.parent)
        try:
            draft.unlink(missing_ok=True)
            self.write(str(draft.relative_to(self.path)), content)
            flush(draft)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
        flush(path.parent)

    def rename(self, source: Path, key: str) -> None:
        """Give a file or directory on this file system a key that is free, durably."""
        target = self.path / key
        if os.path.lexists(target):
            raise FileExistsError(errno.EEXIST, "A stored package is never overwritten", str(target))
        make_folder(target.parent)
        os.rename(source, target)
        for folder in {target.parent, source.parent}:
            flush(folder)

    def flush(self, key: str) -> None:
        flush_tree(self.path / key)
        for parent in Path(key).parents[1:]:
            flush(self.path / parent)

    def delete(self, key: str) -> None:
        remove_tree(self.path / key)
        parents = [self.path / parent for parent in Path(key).parents]
        for parent in parents[:-1]:
            with suppress(OSError):  # something else lies in it
                parent.rmdir()
        if left := next((parent for parent in parents if parent.is_dir()), None):
            flush(left)

    def require_room(self, size: int) -> None:
        free = shutil.disk_usage(self.path).free
        if free < size:
            cause = f"There is no space for {size_in_words(size)}, only for {size_in_words(free)}"
            raise OSError(0, cause, self.root)

    def make_directory(self, key: str) -> None:
        os.makedirs(self.path / key, exist_ok=True)


def _without_following(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK)


def _entries(found: Iterator[tuple[str, os.DirEntry[str]]]) -> Iterator[Entry]:
    for name, entry in found:
        with suppress(FileNotFoundError):  # it was removed after it was listed
            yield _entry(name, entry.stat(follow_symlinks=False))


def _entry(name: str, status: os.stat_result) -> Entry:
    if stat.S_ISREG(status.st_mode):
        return Entry(name, "file", status.st_size, modified_at(status))
    return Entry(name, "directory" if stat.S_ISDIR(status.st_mode) else "special", 0, modified_at(status))


@contextmanager
def _looking() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in _COULD_NOT_LOOK:
            raise UnreachableError(f"A folder or file cannot be read ({describe_os_error(error)}).") from None
        raise
