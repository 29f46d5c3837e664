"""Walking, copying, hashing and flushing, written once for the engine and the scripts."""

import hashlib
import os
import stat
from collections.abc import Iterator, Sequence
from pathlib import Path

from amcp.script.settings import MIB

NAME_MAX = 255
CHUNK = MIB
_CHUNKS_CACHED = 32
_FIRST_CHUNK = 1 << 16  # asking for a larger buffer costs more than reading a small file

# Never follow a link, and never wait on a pipe that has taken a file's place.
_READ = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK

AnyPath = str | Path


def walk(root: AnyPath) -> Iterator[tuple[str, os.DirEntry[str]]]:
    """Every entry below a directory with its relative path, parents first. Links are not followed."""
    pending = [""]
    while pending:
        prefix = pending.pop()
        with os.scandir(f"{root}/{prefix}") as entries:
            for entry in entries:
                path = prefix + entry.name
                yield path, entry
                if entry.is_dir(follow_symlinks=False):
                    pending.append(path + "/")


def modified_at(status: os.stat_result) -> int:
    """In nanoseconds; 0 for a date that 64 bits cannot hold, such as Windows's 1601."""
    return status.st_mtime_ns if abs(status.st_mtime_ns) < 1 << 63 else 0


def shorten(name: str, limit: int) -> str:
    """At most this many bytes of a name, cut between characters."""
    name = name[:limit]
    while len(os.fsencode(name)) > limit:
        name = name[:-1]
    return name


def unit_directory_name(name: str, uuid: str) -> str:
    """`name-uuid`, with room left for the prefixes and extensions that packaging adds."""
    return f"{shorten(name.replace('/', '_').replace(chr(0), '_'), 160)}-{uuid}"


def place_for_unit(folder: Path, path: Path, uuid: str) -> Path:
    """Where in a folder the unit that lies at a path goes: under a name with its UUID that is still free."""
    name = path.name if uuid in path.name else unit_directory_name(path.name, uuid)
    target, number = folder / name, 1
    while target != path and os.path.lexists(target):
        number += 1
        target = folder / name.replace(uuid, f"{number}-{uuid}")
    return target


def _let_go(descriptor: int, chunks: int) -> None:
    """Now and then, have a large file written out and dropped from the system's cache.

    The flush at the end is then short, verification reads the disk and not memory, and others keep the cache.
    """
    if chunks and chunks % _CHUNKS_CACHED == 0 and hasattr(os, "posix_fadvise"):
        os.posix_fadvise(descriptor, 0, chunks * CHUNK, os.POSIX_FADV_DONTNEED)


def hash_file(path: AnyPath, algorithms: Sequence[str]) -> tuple[int, list[str]]:
    """The size and a hex digest per algorithm, from one read."""
    digests = [hashlib.new(name) for name in algorithms]
    size = 0
    descriptor = os.open(path, _READ)
    try:
        while data := os.read(descriptor, CHUNK if size >= _FIRST_CHUNK else _FIRST_CHUNK):
            size += len(data)
            _let_go(descriptor, size // CHUNK)
            for digest in digests:
                digest.update(data)
    finally:
        os.close(descriptor)
    return size, [digest.hexdigest() for digest in digests]


def copy_and_hash(source: AnyPath, target: AnyPath, algorithm: str) -> tuple[os.stat_result, str]:
    """Copy to a new file in one pass, keeping the modification time.

    Returns the source's status after the last byte was read, and the hex digest of the bytes.
    """
    digest = hashlib.new(algorithm)
    reader = os.open(source, _READ)
    try:
        status = os.fstat(reader)
        if not stat.S_ISREG(status.st_mode):
            raise OSError(0, "Not a regular file", str(source))
        writer = os.open(target, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        try:
            chunks = 0
            while data := os.read(reader, CHUNK if status.st_size > _FIRST_CHUNK else _FIRST_CHUNK):
                digest.update(data)
                while data:
                    data = data[os.write(writer, data) :]
                chunks += 1
                _let_go(writer, chunks)
            status = os.fstat(reader)
            os.utime(writer, ns=(status.st_atime_ns, status.st_mtime_ns))
        finally:
            os.close(writer)
    finally:
        os.close(reader)
    return status, digest.hexdigest()


def flush(path: AnyPath) -> None:
    """Flush one file, or one directory's entries, to disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def flush_tree(path: Path, *, many: bool = True) -> None:
    """Flush a file or a whole directory to disk.

    For many files, one `syncfs` is far quicker than an `fsync` each. For few it is slower, because it
    also waits for what other units have written.
    """
    if path.is_dir():
        if many and _sync_file_system(path):
            return
        for _, entry in walk(path):
            if entry.is_file(follow_symlinks=False) or entry.is_dir(follow_symlinks=False):
                flush(entry.path)
    flush(path)
    flush(path.parent)


def _sync_file_system(path: Path) -> bool:
    import ctypes

    syncfs = getattr(ctypes.CDLL(None, use_errno=True), "syncfs", None)
    if syncfs is None:
        return False
    descriptor = os.open(path, os.O_RDONLY)
    try:
        if syncfs(descriptor) != 0:
            number = ctypes.get_errno()
            raise OSError(number, os.strerror(number), str(path))
    finally:
        os.close(descriptor)
    return True


def copy_tree_verified(source: Path, target: Path) -> None:
    """Copy a file or directory to a new path, flush it, and read it back. Links are copied as links."""
    if not source.is_dir():
        _copy_verified(source, target)
    else:
        target.mkdir()
        for path, entry in walk(source):
            if entry.is_symlink():
                (target / path).symlink_to(os.readlink(entry.path))
            elif entry.is_dir():
                (target / path).mkdir()
            else:
                _copy_verified(entry.path, target / path)
    flush_tree(target)


def _copy_verified(source: AnyPath, target: Path) -> None:
    _, expected = copy_and_hash(source, target, "sha256")
    if hash_file(target, ["sha256"])[1] != [expected]:
        raise OSError(0, "The copy differs from the original", str(target))


def remove_tree(path: AnyPath) -> None:
    """Delete a file or directory if it is there, however deep, and even if it is read-only."""
    try:
        if not stat.S_ISDIR(os.lstat(path).st_mode):
            os.unlink(path)
            return
    except (FileNotFoundError, NotADirectoryError):
        return
    directories = [str(path)]
    os.chmod(path, 0o700)
    for _, entry in walk(path):
        if entry.is_dir(follow_symlinks=False):
            if not os.access(entry.path, os.R_OK | os.W_OK | os.X_OK):
                os.chmod(entry.path, 0o700)
            directories.append(entry.path)
        else:
            os.unlink(entry.path)
    for directory in reversed(directories):
        os.rmdir(directory)
