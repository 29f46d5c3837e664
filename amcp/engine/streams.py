"""Writing a unit's records to spool files, for scripts that read them all."""

import asyncio
import os
from collections.abc import AsyncIterator, Sequence
from pathlib import Path

from amcp.db import files, warnings
from amcp.engine.unit_run import UnitRun
from amcp.pool.messages import encode
from amcp.script import File

_WRITTEN_AT_ONCE = 1 << 16


async def spool(run: UnitRun, names: Sequence[str]) -> dict[str, str]:
    """The file name in the workspace of each stream. One that nothing has outdated is used again."""
    run.streams.pop("warnings", None)
    for name in names:
        if name not in run.streams:
            for outdated in run.workspace.glob(f"{name}-*.jsonl"):
                outdated.unlink()
            # A new name each time, for a worker whose network mount has cached the old file.
            path = run.workspace / f"{name}-{os.urandom(4).hex()}.jsonl"
            await _write(path, _pages(run, name))
            run.streams[name] = path.name
    return {name: run.streams[name] for name in names}


async def _write(path: Path, pages: AsyncIterator[Sequence[object]]) -> None:
    with path.open("wb") as stream:
        async for page in pages:
            line = encode(page) + b"\n"
            if len(line) > _WRITTEN_AT_ONCE:
                await asyncio.to_thread(stream.write, line)
            else:
                stream.write(line)


def _pages(run: UnitRun, name: str) -> AsyncIterator[Sequence[object]]:
    database, unit_id = run.database, run.unit.id
    if name == "warnings":
        return warnings.every(database, unit_id)
    if name == "removed":
        return _with_history(run, files.removed(database, unit_id))
    listing = files.in_path_order(database, unit_id, directories=name == "directories")
    return _with_history(run, listing) if name == "history" else listing


async def _with_history(run: UnitRun, pages: AsyncIterator[list[File]]) -> AsyncIterator[Sequence[object]]:
    async for page in pages:
        numbers = [file.number for file in page]
        events = await files.events_of(run.database, run.unit.id, numbers)
        facts = await files.facts_of(run.database, run.unit.id, numbers)
        yield [(file, events[file.number], facts.get(file.number, {})) for file in page]
