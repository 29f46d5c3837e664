"""Writing a unit's records to spool files, for scripts that read them all."""

import asyncio
import os
from collections.abc import AsyncIterator, Sequence
from contextlib import ExitStack
from typing import Any

from amcp.db import files, warnings
from amcp.engine.unit_run import UnitRun
from amcp.script import File
from amcp.script.wire import encode

_WRITTEN_AT_ONCE = 1 << 16


async def spool(run: UnitRun, names: Sequence[str]) -> dict[str, str]:
    """The file name in the workspace of each stream. One that nothing has outdated is used again."""
    run.streams.pop("warnings", None)
    missing = [name for name in names if name not in run.streams]
    listed_together = [name for name in missing if name in ("files", "history")]
    for group in (listed_together, *([name] for name in missing if name not in listed_together)):
        if group:
            await _write(run, group)
    return {name: run.streams[name] for name in names}


async def _write(run: UnitRun, names: list[str]) -> None:
    # A new name each time, for a worker whose network mount has cached the old file.
    written = {name: f"{name}-{os.urandom(4).hex()}.jsonl" for name in names}
    for outdated in os.listdir(run.workspace):
        if outdated.partition("-")[0] in names:
            os.unlink(run.workspace / outdated)
    with ExitStack() as stack:
        streams = {name: stack.enter_context((run.workspace / written[name]).open("wb")) for name in names}
        async for page in _pages(run, names[0]):
            for name, stream in streams.items():
                rows = await _with_history(run, page) if name in ("history", "removed") else page
                line = encode(rows, len(rows)) + b"\n"
                if len(line) > _WRITTEN_AT_ONCE:
                    await asyncio.to_thread(stream.write, line)
                else:
                    stream.write(line)
    run.streams |= written


def _pages(run: UnitRun, name: str) -> AsyncIterator[list[Any]]:
    if name == "warnings":
        return warnings.every(run.database, run.unit.id)
    if name == "removed":
        return files.removed(run.database, run.unit.id)
    return files.in_path_order(run.database, run.unit.id, directories=name == "directories")


async def _with_history(run: UnitRun, page: list[File]) -> list[Any]:
    numbers = [file.number for file in page]
    events = await files.events_of(run.database, run.unit.id, numbers)
    facts = await files.facts_of(run.database, run.unit.id, numbers)
    return [(file, events[file.number], facts.get(file.number, {})) for file in page]
