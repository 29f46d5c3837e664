"""Clearing out what is no longer needed. Stored packages, files' records and events are never touched."""

import asyncio
from collections.abc import AsyncIterator, Collection
from pathlib import Path
from typing import NamedTuple

from amcp.db import changes, jobs, units
from amcp.db.units import Request, Status, UnitRow
from amcp.engine.endings import clear_workspace
from amcp.operations.instance import Instance
from amcp.script.disk import remove_tree


class Purged(NamedTuple):
    unit: UnitRow
    outputs: int
    """How many tasks lose their stdout and stderr."""
    folder: Path | None
    """The working copy that is deleted."""
    problem: str = ""


async def purge(
    instance: Instance, *, before: float, with_files: Collection[Status], dry_run: bool
) -> AsyncIterator[Purged]:
    """For each unit that finished before a time. Only a status in `with_files` loses its files."""
    database, home = instance.database, instance.home
    async for listed in units.every(database):
        if not _is_old(listed, before):
            continue
        async with database.transaction() as transaction:
            unit = await units.get_to_change(transaction, listed.id)
            if not _is_old(unit, before):  # it was retried just now
                continue
            folder = home.path / unit.path
            put_aside = folder.parent in (home.failed, home.rejected)
            deletes = unit.status in with_files and put_aside
            purged = Purged(unit, await jobs.count_outputs(transaction, unit.id), folder if deletes else None)
            if not dry_run and purged.outputs:
                await jobs.clear_outputs(transaction, unit.id)
            if not dry_run and deletes:  # from this commit on it cannot be retried
                unit.state.failed_step = None
                await changes.done(transaction, unit.id, up_to=1 << 62)
                await units.save(transaction, unit, expected=unit.status)
        if deletes and not dry_run:
            try:
                await asyncio.to_thread(remove_tree, folder)
                await asyncio.to_thread(clear_workspace, instance.settings.site(), home.workspace(unit.uuid))
            except OSError as error:
                yield purged._replace(
                    folder=None, problem=f"{folder} could not be removed: {error.strerror}."
                )
                continue
            async with database.transaction() as transaction:
                unit.path = ""
                await units.save(transaction, unit, expected=unit.status)
        if purged.outputs or purged.folder:
            yield purged


def _is_old(unit: UnitRow, before: float) -> bool:
    return not unit.status.active and unit.request is Request.NONE and (unit.finished_at or 0) <= before
