"""The one way in which a package's files are copied: hashed on the way, and then read back."""

import errno
import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from amcp.script import Shelf, in_parallel
from amcp.stores.contents import is_inside
from amcp.stores.medium import Entry, Medium, joined, of_bytes
from amcp.stores.package import StoredPackage, digest_of


class Copied(NamedTuple):
    entry: Entry
    key: str
    """Where it went."""
    checksum: str
    """Empty for a directory."""


def copy_files(
    source: StoredPackage,
    target: Medium,
    key: str,
    algorithm: str,
    entries: Iterable[Entry] | None = None,
    *,
    directories: bool = True,
) -> Iterator[Copied]:
    """Copy a package, or these entries of it, to a key. The copies are neither flushed nor checked yet."""

    def copy(entry: Entry) -> Copied:
        to = joined(key, entry.name)
        if entry.kind == "special" or (entry.name and not is_inside(entry.name)):
            raise OSError(
                errno.EINVAL, "It is not a plain file of the package", f"{source.address}/{entry.name}"
            )
        if entry.kind == "directory":
            if directories:
                target.make_directory(to)
            return Copied(entry, to, "")
        content, digest = source.open(entry.name), hashlib.new(algorithm)
        target.write(to, content._replace(chunks=_passing(content.chunks, digest.update)))
        return Copied(entry._replace(size=content.size, modified=content.modified), to, digest.hexdigest())

    if source.is_directory and directories:
        target.make_directory(key)
    wanted = source.entries() if entries is None else entries
    return in_parallel(copy, wanted, max(source.medium.threads, target.threads), lambda entry: entry.size)


def _passing(chunks: Iterator[bytes], note: Callable[[bytes], None]) -> Iterator[bytes]:
    for data in chunks:
        note(data)
        yield data


def read_back(medium: Medium, copies: Iterable[Copied], algorithm: str) -> None:
    """Raise OSError unless the medium gives back what was copied. It must have been flushed."""

    def compare(copied: Copied) -> None:
        if copied.checksum and digest_of(medium.open(copied.key).chunks, algorithm) != copied.checksum:
            raise OSError(
                errno.EIO, "What was read back differs from the original", str(medium.address(copied.key))
            )

    deque(in_parallel(compare, copies, medium.threads, lambda copied: copied.entry.size), 0)


def copy_verified(source: StoredPackage, target: Medium, key: str) -> None:
    """Copy a package, flush the copy, and read it back."""
    copies: Shelf[Copied] = Shelf()
    for copied in copy_files(source, target, key, "sha256"):
        copies.add("", copied)
    target.flush(key)
    read_back(target, copies.values(), "sha256")


def write_verified(medium: Medium, key: str, data: bytes, *, replacing: bool = False) -> None:
    """Write a small file, flush it, and read it back."""
    if replacing:
        medium.replace(key, of_bytes(data))
    else:
        medium.write(key, of_bytes(data))
        medium.flush(key)
    if medium.read(key) != data:
        raise OSError(errno.EIO, "What was read back differs from the original", str(medium.address(key)))
