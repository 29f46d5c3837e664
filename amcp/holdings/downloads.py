"""A stored package, or one file of it, as a stream of bytes."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from amcp.db import search
from amcp.db.packages import PackageRow
from amcp.errors import AmcpError, NotFoundError
from amcp.formats.archives.model import UNKNOWN_SIZE, ArchiveError
from amcp.holdings import exporting, openness, tar_stream
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, require_on_disk, title_of
from amcp.holdings.verification import ALGORITHMS_BY_LENGTH
from amcp.script.text import describe_os_error, printable
from amcp.stores import contents
from amcp.stores.medium import UnreachableError
from amcp.stores.package import StoredPackage
from amcp.stores.recognition import folder_name
from amcp.stores.scratch import scratch_folder
from amcp.stores.seal import Seal

# Only types that a browser does not run: a deposit's HTML or SVG must not become a page of the dashboard.
_BYTES = "application/octet-stream"
_TAR = "application/x-tar"


@dataclass(frozen=True)
class Download:
    name: str
    size: int | None
    media_type: str
    chunks: Iterator[bytes]
    """Reading them blocks, so it belongs in a thread. So do the next two."""
    from_byte: Callable[[int], Iterator[bytes]] | None = None
    """In place of `chunks`, to resume. None if it may come out otherwise another time."""
    measure: Callable[[], int] | None = None
    """For a size that takes time to find out."""
    tag: str = ""
    """It is another whenever the bytes may be."""
    delivered_name: str = ""

    # It was released as a named tuple of the first four fields, and is still used as one.
    def __getitem__(self, index: int | slice) -> Any:
        return (self.name, self.size, self.media_type, self.chunks)[index]

    def _replace(self, **changes: Any) -> "Download":
        return replace(self, **changes)


async def package(catalogue: Catalogue, stored: PackageRow) -> Download:
    """The whole package; a directory comes as a tar."""
    await openness.require_open(catalogue, stored)
    return await _prepared(catalogue, stored, _whole)


async def this_copy(catalogue: Catalogue, stored: PackageRow) -> Download:
    """As `package`, but as it lies in this one store, even if it is damaged there."""
    await openness.require_open(catalogue, stored)
    return await _from_copy(catalogue, stored, _whole)


async def member(catalogue: Catalogue, stored: PackageRow, name: str) -> Download:
    """One file of a package. The name may start with the package's folder."""
    await openness.require_open(catalogue, stored, name)
    download = await _prepared(catalogue, stored, partial(_member, name))
    inside = name.removeprefix(f"{folder_name(Path(stored.path))}/")
    hit = await search.at_path(catalogue.database, stored.id, inside)
    # What a rebuild has indexed comes from a METS, which can be wrong about metadata files.
    if hit and (algorithm := ALGORITHMS_BY_LENGTH.get(len(hit.checksum))) and hit.use != "metadata":
        download = download._replace(chunks=_held_to(Seal(algorithm, hit.checksum), download))
    delivered = (
        hit.original.rpartition("/")[2].rpartition("Directory%")[2] if hit and hit.use == "original" else ""
    )
    return download._replace(delivered_name=delivered)


def _held_to(seal: Seal, download: Download) -> Iterator[bytes]:
    """A file's end is sent only if all of it has its checksum, so a damaged one never arrives whole."""
    digest, last = hashlib.new(seal.algorithm), b""
    for data in download.chunks:
        digest.update(data)
        if last:
            yield last
        last = data
    if digest.hexdigest() != seal.checksum:
        raise AmcpError(printable(f"{download.name} is damaged in its store; verify its package."))
    yield last


async def as_delivered(catalogue: Catalogue, stored: PackageRow) -> Download:
    """What was delivered, as a tar. It is first put together and verified in the home."""
    await openness.require_open(catalogue, stored)
    stack = ExitStack()
    try:
        folder = await in_background(stack.enter_context, scratch_folder(catalogue.settings.home.tmp))
        export = await exporting.export(catalogue, stored, folder, delivered=True)
        if export.remarks:
            (export.path / "_about this copy.txt").write_text("\n".join([*export.remarks, ""]), "utf-8")
        tree = StoredPackage.at(export.path, cached=True)
        size = await in_background(tar_stream.size_of, tree)
    except BaseException:
        await in_background(stack.close)
        raise
    return Download(f"{tree.name}.tar", size, _TAR, _then(tar_stream.chunks_of(tree), stack.close))


async def pointer(catalogue: Catalogue, stored: PackageRow) -> Download:
    if not stored.pointer:
        raise NotFoundError(f"{title_of(stored)} has no pointer file.")
    return await _from_copy(
        catalogue, stored, lambda found: _file(StoredPackage(found.medium, found.pointer_key))
    )


async def mets(catalogue: Catalogue, stored: PackageRow) -> Download:
    return await _prepared(catalogue, stored, partial(_member, openness.mets_of(stored)))


async def _prepared(
    catalogue: Catalogue, stored: PackageRow, prepare: Callable[[StoredPackage], Download]
) -> Download:
    """From a replica if the copy that was asked for is known to be damaged, or is out of reach."""
    require_on_disk(stored)
    copies = await catalogue.copies_of(await catalogue.original_of(stored))
    twins = [copy for copy in copies if copy.version == stored.version and copy.id != stored.id]
    *first, last = sorted([stored, *twins], key=lambda copy: copy.intact is False)
    for copy in first:
        with suppress(UnreachableError):
            return await _from_copy(catalogue, copy, prepare)
    return await _from_copy(catalogue, last, prepare)


async def _from_copy(
    catalogue: Catalogue, stored: PackageRow, prepare: Callable[[StoredPackage], Download]
) -> Download:
    require_on_disk(stored)
    try:
        download = await in_background(lambda: prepare(catalogue.open(stored)))
    except FileNotFoundError as error:
        raise NotFoundError(
            printable(f"{title_of(stored)} is in the catalogue, but {error.filename} is not there.")
        ) from None
    except OSError as error:
        raise AmcpError(f"{title_of(stored)} cannot be read ({describe_os_error(error)}).") from None
    except ArchiveError as error:
        raise AmcpError(f"{title_of(stored)} cannot be read: {error}.") from None
    # A repair may have changed the bytes, and a check follows each.
    state = (stored.uuid, stored.version, stored.intact, download.size)
    return download._replace(tag=hashlib.sha256(repr(state).encode()).hexdigest()[:32])


def _file(stored: StoredPackage, name: str = "") -> Download:
    content, shown = stored.open(name), name.rpartition("/")[2] or stored.name
    return Download(
        shown, content.size, _BYTES, content.chunks, lambda start: stored.open(name, start).chunks
    )


def _whole(stored: StoredPackage) -> Download:
    if not stored.is_directory:
        return _file(stored)
    from_byte = partial(tar_stream.chunks_of, stored)
    return Download(
        f"{stored.name}.tar", None, _TAR, from_byte(), from_byte, partial(tar_stream.size_of, stored)
    )


def _member(name: str, stored: StoredPackage) -> Download:
    name = name.removeprefix(f"{folder_name(Path(stored.name))}/")
    if stored.is_directory:
        if (entry := stored.entry(name)) and entry.kind == "file":
            return _file(stored, name)
    elif contents.is_inside(name):
        members = stored.archive_members()
        for found in members:
            if found.name == name and found.kind == "file":
                size = None if found.size == UNKNOWN_SIZE else found.size
                chunks = _then(found.chunks, members.close)
                return Download(name.rpartition("/")[2], size, _BYTES, chunks, partial(_skipping, chunks))
    raise NotFoundError(printable(f'{stored.name} has no file "{name}".'))


def _skipping(chunks: Iterator[bytes], count: int) -> Iterator[bytes]:
    for data in chunks:
        if count < len(data):
            yield data[count:]
        count = max(count - len(data), 0)


def _then(chunks: Iterator[bytes], close: Callable[[], None]) -> Iterator[bytes]:
    try:
        yield from chunks
    finally:
        close()
