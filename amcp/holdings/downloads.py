"""A stored package, or one file of it, as a stream of bytes."""

import tarfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from amcp.db.packages import PackageRow
from amcp.errors import AmcpError, NotFoundError
from amcp.formats.archives.model import SECOND, UNKNOWN_SIZE, ArchiveError
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, require_on_disk, title_of
from amcp.script.disk import CHUNK
from amcp.script.text import describe_os_error, printable
from amcp.stores import contents
from amcp.stores.medium import Opened
from amcp.stores.package import StoredPackage
from amcp.stores.recognition import folder_name

# Only types that a browser does not run: a deposit's HTML or SVG must not become a page of the dashboard.
_BYTES = "application/octet-stream"
_TAR = "application/x-tar"


class Download(NamedTuple):
    name: str
    size: int | None
    media_type: str
    chunks: Iterator[bytes]
    """Reading them blocks, so it belongs in a thread."""


async def package(catalogue: Catalogue, stored: PackageRow) -> Download:
    """The whole package; a directory comes as a tar."""
    return await _prepared(catalogue, stored, _whole)


async def member(catalogue: Catalogue, stored: PackageRow, name: str) -> Download:
    """One file of a package. The name may start with the package's folder."""
    return await _prepared(catalogue, stored, partial(_member, name))


async def pointer(catalogue: Catalogue, stored: PackageRow) -> Download:
    if not stored.pointer:
        raise NotFoundError(f"{title_of(stored)} has no pointer file.")
    return await _prepared(
        catalogue, stored, lambda found: _file(found.pointer_key, found.medium.open(found.pointer_key))
    )


async def mets(catalogue: Catalogue, stored: PackageRow) -> Download:
    uuid = stored.replica_of or stored.uuid
    names = {"AIP": f"data/METS.{uuid}.xml", "DIP": f"METS.{stored.related}.xml"}
    return await member(catalogue, stored, names.get(stored.type, contents.TRANSFER_METS))


async def _prepared(
    catalogue: Catalogue, stored: PackageRow, prepare: Callable[[StoredPackage], Download]
) -> Download:
    require_on_disk(stored)
    try:
        return await in_background(lambda: prepare(catalogue.open(stored)))
    except FileNotFoundError as error:
        raise NotFoundError(
            printable(f"{title_of(stored)} is in the catalogue, but {error.filename} is not there.")
        ) from None
    except OSError as error:
        raise AmcpError(f"{title_of(stored)} cannot be read ({describe_os_error(error)}).") from None
    except ArchiveError as error:
        raise AmcpError(f"{title_of(stored)} cannot be read: {error}.") from None


def _file(name: str, content: Opened) -> Download:
    return Download(name.rpartition("/")[2], content.size, _BYTES, content.chunks)


def _whole(stored: StoredPackage) -> Download:
    if stored.is_directory:
        return Download(f"{stored.name}.tar", None, _TAR, _in_large_chunks(_tar(stored)))
    return _file(stored.name, stored.open())


def _member(name: str, stored: StoredPackage) -> Download:
    name = name.removeprefix(f"{folder_name(Path(stored.name))}/")
    if stored.is_directory:
        if (entry := stored.entry(name)) and entry.kind == "file":
            return _file(name, stored.open(name))
    elif contents.is_inside(name):
        members = stored.archive_members()
        for found in members:
            if found.name == name and found.kind == "file":
                size = None if found.size == UNKNOWN_SIZE else found.size
                return Download(name.rpartition("/")[2], size, _BYTES, _then(found.chunks, members.close))
    raise NotFoundError(printable(f'{stored.name} has no file "{name}".'))


def _then(chunks: Iterator[bytes], close: Callable[[], None]) -> Iterator[bytes]:
    try:
        yield from chunks
    finally:
        close()


def _tar(stored: StoredPackage) -> Iterator[bytes]:
    """Written here because tarfile pushes into a file, and keeps every header in memory."""
    yield _header(stored.name, tarfile.DIRTYPE, 0, (stored.top and stored.top.modified) or time.time_ns())
    for entry in stored.entries():
        name = f"{stored.name}/{entry.name}"
        if entry.kind == "directory":
            yield _header(name, tarfile.DIRTYPE, 0, entry.modified)
        elif entry.kind == "file":
            content = stored.open(entry.name)
            yield _header(name, tarfile.REGTYPE, content.size, content.modified)
            sent = 0
            for data in content.chunks:
                sent += len(data)
                yield data
            if sent != content.size:
                raise AmcpError(printable(f"{name} changed while it was being sent."))
            yield bytes(-sent % tarfile.BLOCKSIZE)
    yield bytes(2 * tarfile.BLOCKSIZE)


def _header(name: str, kind: bytes, size: int, modified: int) -> bytes:
    header = tarfile.TarInfo(name)
    header.type, header.size, header.mtime = kind, size, modified // SECOND
    header.mode = 0o755 if kind == tarfile.DIRTYPE else 0o644
    return header.tobuf(tarfile.PAX_FORMAT, "utf-8", "surrogateescape")


def _in_large_chunks(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Each chunk costs its reader a change of threads."""
    buffer = bytearray()
    for piece in pieces:
        buffer += piece
        if len(buffer) >= CHUNK:
            yield bytes(buffer)
            buffer.clear()
    yield bytes(buffer)
