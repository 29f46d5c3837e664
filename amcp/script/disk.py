"""Walking, copying, hashing and flushing, written once for the engine and the scripts."""

import hashlib
import os
import stat
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

from amcp.script.parallel import in_parallel
from amcp.script.settings import MIB
from amcp.script.shelf import Shelf

NAME_MAX = 255
CHUNK = MIB
_CHUNKS_CACHED = 32
_FIRST_CHUNK = 1 << 16  # asking for a larger buffer costs more than reading a small file

# Never follow a link, and never wait on a pipe that has taken a file's place.
_READ = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK
_MANY_FILES = 50
_FLUSHES_AT_ONCE = 8
# ext4, XFS, Btrfs, ZFS, F2FS, overlayfs and tmpfs. For FUSE, Linux answers syncfs without passing it on.
_REACHED_BY_SYNCFS = (0xEF53, 0x58465342, 0x9123683E, 0x2FC12FC1, 0xF2F52010, 0x794C7630, 0x01021994)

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


def hash_file(path: AnyPath, algorithms: Sequence[str], *, from_disk: bool = False) -> tuple[int, list[str]]:
    """The size and a hex digest per algorithm, from one read. `from_disk` passes by the system's cache."""
    digests = [hashlib.new(name) for name in algorithms]
    size = 0
    descriptor = os.open(path, _READ)
    try:
        if from_disk:
            drop_from_cache(descriptor)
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
    """Flush a file or a whole directory to disk, with its own name. `many` is False if it has few files."""
    flush_all(chain(_flushable_in(path), (path, path.parent)), path, many=many)


def _flushable_in(path: Path) -> Iterator[str]:
    for _, entry in walk(path) if path.is_dir() else ():
        if entry.is_file(follow_symlinks=False) or entry.is_dir(follow_symlinks=False):
            yield entry.path


def flush_all(paths: Iterable[AnyPath], file_system: AnyPath, *, many: bool = True) -> None:
    """Flush files and directories that lie on one file system.

    For many, one `syncfs` is far quicker than an `fsync` each. For few it is slower, because it also waits
    for what other units have written.
    """
    remaining = iter(paths)
    first = list(islice(remaining, _MANY_FILES))
    if len(first) < _MANY_FILES:
        for path in first:
            flush(path)
    elif not (many and _sync_file_system(file_system)):
        deque(in_parallel(flush, chain(first, remaining), _FLUSHES_AT_ONCE, lambda _: 0), 0)


def _sync_file_system(path: AnyPath) -> bool:
    """Flush all of a file system. Returns False, having done nothing, if that would not reach its disk."""
    import ctypes

    libc = ctypes.CDLL(None, use_errno=True)
    if not hasattr(libc, "syncfs"):
        return False
    descriptor = os.open(path, os.O_RDONLY)
    try:
        status = (ctypes.c_ulong * 64)()  # struct statfs, which starts with the type
        if libc.fstatfs(descriptor, status) != 0 or status[0] not in _REACHED_BY_SYNCFS:
            return False
        if libc.syncfs(descriptor) != 0:
            number = ctypes.get_errno()
            raise OSError(number, os.strerror(number), str(path))
    finally:
        os.close(descriptor)
    return True


def drop_from_cache(descriptor: int) -> None:
    """Make the next read of an open file come from the disk. It works only once the file is flushed."""
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)


def make_folder(folder: Path) -> list[Path]:
    """Make a folder and its parents durably. Returns those that were made, outermost first."""
    missing = [path for path in (*reversed(folder.parents), folder) if not path.is_dir()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in missing:
        flush(path.parent)
    return missing


def make_writable(folder: AnyPath) -> None:
    """Let the owner rearrange a folder that came read-only, as from a CD. Another owner's stays as it is."""

    def unlock(path: AnyPath) -> None:
        if not os.access(path, os.R_OK | os.W_OK | os.X_OK):
            with suppress(PermissionError):
                os.chmod(path, os.lstat(path).st_mode | stat.S_IRWXU)

    unlock(folder)
    with suppress(PermissionError):  # the step that needs what cannot be read says so
        for _, entry in walk(folder):
            if entry.is_dir(follow_symlinks=False):
                unlock(entry.path)


def copy_tree_verified(source: Path, target: Path) -> None:
    """Copy a file or directory to a new path, flush it, and read it back from the disk.

    Links are copied as links.
    """
    digests: Shelf[tuple[str, str]] = Shelf()
    if not source.is_dir():
        digests.add("", (str(target), copy_and_hash(source, target, "sha256")[1]))
    else:
        target.mkdir()
        for path, entry in walk(source):
            if entry.is_symlink():
                (target / path).symlink_to(os.readlink(entry.path))
            elif entry.is_dir():
                (target / path).mkdir()
            else:
                digests.add("", (f"{target}/{path}", copy_and_hash(entry.path, target / path, "sha256")[1]))
    flush_tree(target)
    for path, expected in digests.values():
        if hash_file(path, ["sha256"], from_disk=True)[1] != [expected]:
            raise OSError(0, "The copy differs from the original", path)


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
