"""Looking at what is on disk: files that no script has reported, and whether a tree has changed."""

import asyncio
import os
import stat
from collections.abc import Iterator
from hashlib import blake2b
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from amcp.db import files
from amcp.engine.unit_run import Halt, UnitRun
from amcp.script import File
from amcp.script.disk import modified_at, walk
from amcp.script.identifiers import derive_uuid
from amcp.stores.sources import Source

UNFINISHED_ENDINGS = (".part", ".filepart", ".partial", ".crdownload")


class Fingerprint(NamedTuple):
    digest: str
    """Of every name, size and modification time."""
    size: int
    unfinished: str
    """The path of something inside that is named like an unfinished upload."""


def fingerprint(path: Source) -> Fingerprint:
    """What cannot be read in a folder counts as absent; the step that needs it will say so."""
    if not isinstance(path, Path):
        return Fingerprint(*path.summary(), "")
    total = size = 0
    unfinished = ""
    try:
        for name, status in _statuses(path):
            content = "" if stat.S_ISDIR(status.st_mode) else f"{status.st_size} {status.st_mtime_ns}"
            # A sum, so that the order in which a directory lists its entries does not matter.
            total += int.from_bytes(blake2b(os.fsencode(f"{name}\0{content}"), digest_size=16).digest())
            size += status.st_size
            if name.endswith(UNFINISHED_ENDINGS):
                unfinished = name
    except OSError:
        pass
    return Fingerprint(f"{total:x}", size, unfinished)


def inode_of(path: Path) -> int:
    """0 if there is nothing at the path."""
    try:
        return path.lstat().st_ino
    except OSError:
        return 0


def _statuses(path: Path) -> Iterator[tuple[str, os.stat_result]]:
    yield "", path.stat()
    if path.is_dir():
        for name, entry in walk(path):
            yield name, entry.stat(follow_symlinks=False)


async def discover(run: UnitRun, subdir: str, job_uuid: str) -> None:
    """Give a row to each regular file and directory under `subdir` that has none."""
    root = run.path / subdir
    if not root.is_dir():
        return
    prefix = f"{subdir}/" if subdir else ""
    entries = (
        prefix + path
        for path, entry in walk(root)
        if entry.is_file(follow_symlinks=False) or entry.is_dir(follow_symlinks=False)
    )
    limit, seen = run.settings.limits.files_per_transfer, 0
    while paths := await asyncio.to_thread(lambda: list(islice(entries, files.PAGE))):
        seen += len(paths)
        if seen > 2 * limit:  # directories and derivatives count here too
            raise Halt(f"The unit holds more than {limit:,} files (limits.files_per_transfer).")
        known = await files.known_paths(run.database, run.unit.id, paths)
        if new := [path for path in paths if path not in known]:
            state = run.unit.state
            rows = await asyncio.to_thread(_rows, run.path, new, state.last_file + 1, job_uuid)
            async with run.saving() as transaction:
                state.last_file += len(rows)
                await files.add(transaction, run.unit.id, rows, replace=False)
            run.streams.clear()


def _rows(root: Path, paths: list[str], first: int, job_uuid: str) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for number, path in enumerate(paths, first):
        status = os.lstat(f"{root}/{path}")
        is_directory = stat.S_ISDIR(status.st_mode)
        size = 0 if is_directory else status.st_size
        file = File(number, derive_uuid(job_uuid, path), path, path, "", size, modified_at(status))
        rows.append((*file, int(is_directory)))
    return rows
