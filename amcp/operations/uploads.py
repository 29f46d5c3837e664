"""Files on their way in, from a browser or a source. They lie in the home until they become a transfer."""

import asyncio
import os
import shutil
import time
import uuid
from collections.abc import AsyncIterator
from pathlib import Path

from amcp.db.units import UnitRow
from amcp.db.users import Role
from amcp.engine.scanning import fingerprint
from amcp.errors import NotFoundError, UsageError
from amcp.home import Home
from amcp.operations import permission, starting
from amcp.operations.instance import Instance
from amcp.operations.submitting import check_source
from amcp.script.disk import CHUNK, copy_tree_verified, flush_tree, remove_tree
from amcp.script.text import describe_os_error, printable, size_in_words
from amcp.stores.contents import is_inside
from amcp.stores.sources import Source
from amcp.workflow.presets import UUID

KEPT_DAYS = 7

_FILES = "upload"


def _root(home: Home) -> Path:
    """Every way to an upload leads through here."""
    permission.require(Role.ARCHIVIST, "upload files")
    return home.path / "uploads"


def begin(home: Home) -> str:
    """A new upload's id. Those that were abandoned long ago are removed. This blocks."""
    upload = str(uuid.uuid4())
    (_root(home) / upload / _FILES).mkdir(parents=True)
    for folder in _root(home).iterdir():
        if UUID.fullmatch(folder.name) and folder.stat().st_mtime < time.time() - KEPT_DAYS * 86400:
            remove_tree(folder)
    return upload


def _files_of(home: Home, upload: str) -> Path:
    folder = _root(home) / upload / _FILES
    if not UUID.fullmatch(upload) or not folder.is_dir():
        raise NotFoundError("That upload is no longer there: it has been started or discarded.")
    return folder


async def receive(
    instance: Instance,
    upload: str,
    path: str,
    size: int,
    modified: float | None,
    chunks: AsyncIterator[bytes],
) -> None:
    """One file. It gets its name only once all of it is there."""
    folder = _files_of(instance.home, upload)
    if not is_inside(path):
        raise UsageError(f'"{printable(path)}" is not a path that stays inside its folder.')
    _require_room(instance, size)
    draft = folder.with_name(f"{uuid.uuid4()}.part")
    try:
        with await asyncio.to_thread(draft.open, "xb") as stream:
            buffer = bytearray()
            async for chunk in chunks:
                buffer += chunk
                if len(buffer) >= CHUNK:
                    await asyncio.to_thread(stream.write, buffer)
                    buffer = bytearray()
            await asyncio.to_thread(stream.write, buffer)
        await asyncio.to_thread(_place, draft, folder / path, modified)
    except OSError as error:
        raise UsageError(f'"{printable(path)}" cannot be received: {error.strerror}.') from None
    finally:
        await asyncio.to_thread(remove_tree, draft)


def _place(draft: Path, target: Path, modified: float | None) -> None:
    if os.path.lexists(target):
        raise FileExistsError(0, "another file of the upload has the same name")
    if modified is not None:
        os.utime(draft, (modified, modified))
    target.parent.mkdir(parents=True, exist_ok=True)
    draft.rename(target)


def copy_in(instance: Instance, upload: str, source: Source) -> None:
    """Copy a source into an upload, and verify the copy. This blocks."""
    if not isinstance(source, Path):
        _require_room(instance, fingerprint(source).size)
        source.fetch_into(_files_of(instance.home, upload))
        return
    check_source(instance.home, source)
    _require_room(instance, fingerprint(source).size)
    try:
        copy_tree_verified(source, _files_of(instance.home, upload) / source.name)
    except OSError as error:
        raise UsageError(f"The source cannot be copied ({describe_os_error(error)}).") from None


def _require_room(instance: Instance, size: int) -> None:
    free = shutil.disk_usage(instance.home.path).free - instance.settings.limits.free_space_bytes
    if size > free:
        room = size_in_words(max(free, 0))
        raise UsageError(
            f"There is no room for {size_in_words(size)}: the server has {room} to spare "
            "(limits.free_space_bytes)."
        )


def delivery_of(home: Home, upload: str) -> Path:
    """The one folder or file that was sent, or the folder that holds several. This blocks."""
    folder = _files_of(home, upload)
    with os.scandir(folder) as entries:
        first, second = next(entries, None), next(entries, None)
    return Path(first) if first and not second else folder


async def start(instance: Instance, application: starting.TransferRequest, upload: str) -> UnitRow:
    folder = _files_of(instance.home, upload)
    await asyncio.to_thread(flush_tree, folder)
    unit = await starting.drop(
        instance, application, await asyncio.to_thread(delivery_of, instance.home, upload)
    )
    await asyncio.to_thread(remove_tree, folder.parent)
    return unit


async def discard(home: Home, upload: str) -> None:
    await asyncio.to_thread(remove_tree, _files_of(home, upload).parent)
