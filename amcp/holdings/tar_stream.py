"""A stored directory as a tar that comes out the same each time, so that its download can be resumed.

It is written here because tarfile pushes into a file, and keeps every header in memory.
"""

import tarfile
from collections.abc import Iterator

from amcp.errors import AmcpError
from amcp.formats.archives.model import SECOND
from amcp.script import CHUNK, printable
from amcp.stores.medium import Entry
from amcp.stores.package import StoredPackage

_END = bytes(2 * tarfile.BLOCKSIZE)


def chunks_of(stored: StoredPackage, start: int = 0) -> Iterator[bytes]:
    """The tar from a byte on. Each chunk costs its reader a change of threads, so they are large."""
    buffer = bytearray()
    for piece in _pieces(stored, start):
        buffer += piece
        if len(buffer) >= CHUNK:
            yield bytes(buffer)
            buffer.clear()
    yield bytes(buffer)


def size_of(stored: StoredPackage) -> int:
    """This looks at every file, and reads none."""
    return sum(len(header) + _padded(entry.size) for header, entry in _members(stored)) + len(_END)


def _pieces(stored: StoredPackage, skipped: int) -> Iterator[bytes]:
    for header, entry in _members(stored):
        yield header[skipped:]
        skipped = max(skipped - len(header), 0)
        if skipped < entry.size:
            sent = skipped
            for data in stored.open(entry.name, skipped).chunks:
                sent += len(data)
                yield data
            if sent != entry.size:
                raise AmcpError(printable(f"{entry.name} changed while it was being sent."))
        yield bytes(max(_padded(entry.size) - max(skipped, entry.size), 0))
        skipped = max(skipped - _padded(entry.size), 0)
    yield _END[skipped:]


def _members(stored: StoredPackage) -> Iterator[tuple[bytes, Entry]]:
    top = Entry("", "directory", 0, stored.top.modified if stored.top else 0)
    yield _header(stored.name, top), top
    for listed in stored.entries():
        if listed.kind != "special":
            # Only an object itself has the time of its file; a listing has that of its upload.
            is_dated = listed.kind == "directory" or stored.local_path
            entry = listed if is_dated else (stored.entry(listed.name) or listed)._replace(name=listed.name)
            yield _header(f"{stored.name}/{entry.name}", entry), entry


def _header(name: str, entry: Entry) -> bytes:
    header = tarfile.TarInfo(name)
    header.size, header.mtime = entry.size, entry.modified // SECOND
    header.type, header.mode = (
        (tarfile.DIRTYPE, 0o755) if entry.kind == "directory" else (tarfile.REGTYPE, 0o644)
    )
    return header.tobuf(tarfile.PAX_FORMAT, "utf-8", "surrogateescape")


def _padded(size: int) -> int:
    return size + -size % tarfile.BLOCKSIZE
