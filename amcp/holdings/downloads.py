"""A stored package, or one file of it, as a stream of bytes."""

import os
import tarfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from amcp.db.packages import PackageRow
from amcp.errors import AmcpError, NotFoundError
from amcp.formats.archives.model import UNKNOWN_SIZE, ArchiveError
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, require_on_disk, title_of
from amcp.script.disk import CHUNK, walk
from amcp.script.text import describe_os_error, printable
from amcp.stores import contents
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
    """A directory comes as a tar."""
    return await _prepared(stored, _whole, catalogue.path_of(stored))


async def member(catalogue: Catalogue, stored: PackageRow, name: str) -> Download:
    """The name may start with the package's folder."""
    path = catalogue.path_of(stored)
    return await _prepared(
        stored, lambda path: _member(path, name.removeprefix(f"{folder_name(path)}/")), path
    )


async def mets(catalogue: Catalogue, stored: PackageRow) -> Download:
    uuid = stored.replica_of or stored.uuid
    names = {"AIP": f"data/METS.{uuid}.xml", "DIP": f"METS.{stored.related}.xml"}
    return await member(catalogue, stored, names.get(stored.type, contents.TRANSFER_METS))


async def pointer(catalogue: Catalogue, stored: PackageRow) -> Download:
    path = catalogue.pointer_of(stored)
    if path is None:
        raise NotFoundError(f"{title_of(stored)} has no pointer file.")
    return await _prepared(stored, _whole, path)


async def _prepared(stored: PackageRow, prepare: Callable[[Path], Download], path: Path) -> Download:
    require_on_disk(stored)
    try:
        return await in_background(prepare, path)
    except FileNotFoundError:
        raise NotFoundError(f"{title_of(stored)} is in the catalogue, but {path} is not there.") from None
    except OSError as error:
        raise AmcpError(f"{title_of(stored)} cannot be read ({describe_os_error(error)}).") from None
    except ArchiveError as error:
        raise AmcpError(f"{title_of(stored)} cannot be read: {error}.") from None


def _whole(path: Path) -> Download:
    if path.is_dir():
        return Download(f"{path.name}.tar", None, _TAR, _in_large_chunks(_tar(path)))
    return Download(path.name, path.stat().st_size, _BYTES, contents.read_chunks(path.resolve()))


def _member(package: Path, name: str) -> Download:
    root = package.resolve(strict=True)
    if contents.is_inside(name) and root.is_dir():
        if os.path.isfile(root / name) and (root / name).resolve() == root / name:
            return _whole(root / name)
    elif contents.is_inside(name):
        members = contents.members(root)
        for found in members:
            if found.name == name and found.kind == "file":
                size = None if found.size == UNKNOWN_SIZE else found.size
                return Download(name.rpartition("/")[2], size, _BYTES, _then(found.chunks, members.close))
    raise NotFoundError(printable(f'{package.name} has no file "{name}".'))


def _then(chunks: Iterator[bytes], close: Callable[[], None]) -> Iterator[bytes]:
    try:
        yield from chunks
    finally:
        close()


def _tar(folder: Path) -> Iterator[bytes]:
    """Written here because tarfile pushes into a file, and keeps every header in memory."""
    yield _header(folder.name, tarfile.DIRTYPE, folder.stat())
    for path, entry in walk(folder):
        status = entry.stat(follow_symlinks=False)
        if entry.is_dir(follow_symlinks=False):
            yield _header(f"{folder.name}/{path}", tarfile.DIRTYPE, status)
        elif entry.is_file(follow_symlinks=False):
            yield _header(f"{folder.name}/{path}", tarfile.REGTYPE, status)
            sent = 0
            for data in contents.read_chunks(entry.path):
                sent += len(data)
                yield data
            if sent != status.st_size:
                raise AmcpError(printable(f"{entry.path} changed while it was being sent."))
            yield bytes(-sent % tarfile.BLOCKSIZE)
    yield bytes(2 * tarfile.BLOCKSIZE)


def _header(name: str, kind: bytes, status: os.stat_result) -> bytes:
    header = tarfile.TarInfo(name)
    header.type = kind
    header.mtime = int(status.st_mtime)
    header.mode, header.size = (0o755, 0) if kind == tarfile.DIRTYPE else (0o644, status.st_size)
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
