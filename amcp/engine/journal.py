"""Carrying out the changes on disk that were committed with a task's records."""

import errno
import os
from pathlib import Path

from amcp.db import changes
from amcp.engine.moves import Places, first_round, move_unit
from amcp.engine.unit_run import Halt, UnitRun, on_disk
from amcp.errors import ConflictError
from amcp.script.records import Change
from amcp.script.text import describe_os_error


async def settle(run: UnitRun, *, again: bool) -> None:
    """Make every pending change. `again` says that a run that was cut short may have made some."""
    unit_id = run.unit.id
    more = True
    while more:
        pending = await changes.pending(run.database, unit_id)
        more = len(pending) == changes.PAGE
        while pending:
            plan = await on_disk(first_round, pending) if len(pending) > 100 else first_round(pending)
            try:
                if plan[0].kind is Change.RELOCATE:
                    await relocate(run, run.home.path / plan[0].target)
                elif plan[0].kind.is_in_a_store:
                    from amcp.stores import staging

                    await on_disk(staging.carry_out, run.settings.site(), plan[0].kind, plan[0].source)
                else:
                    await _carry_out(run, list(plan), again=again)
            except OSError as error:
                raise Halt(f"A change on disk could not be made ({describe_os_error(error)}).") from None
            except ConflictError as error:
                raise Halt(str(error)) from None
            pending = pending[len(plan) :]
            # The next round may reuse these paths, so it must never be remembered without this.
            # So may a script that renames within a store.
            durable = bool(pending) or plan[0].kind.is_in_a_store
            async with run.database.transaction(durable=durable) as transaction:
                await changes.done(transaction, unit_id, plan[-1].ordinal)


async def _carry_out(run: UnitRun, plan: list[changes.PlannedChange], *, again: bool) -> None:
    places = Places(run.home.path, run.path, run.workspace)
    if appends := [change for change in plan if change.kind is Change.APPEND and change.position is None]:
        placed = {change.ordinal: change for change in await on_disk(places.with_positions, appends)}
        # Were the text to outlive a power cut and its position not, it would be appended a second time.
        async with run.database.transaction(durable=True) as transaction:
            await changes.set_positions(transaction, run.unit.id, list(placed.values()))
        plan = [placed.get(change.ordinal, change) for change in plan]
    await on_disk(places.carry_out, plan, again=again)


async def relocate(run: UnitRun, target: Path) -> None:
    """Move the unit, and record where it is."""
    await finish_relocation(run)
    if target != run.path:
        if os.path.lexists(target):
            raise FileExistsError(errno.EEXIST, "The name is taken", str(target))
        run.unit.moving_to = run.home.relative(target)
        await run.save(durable=True)
        await finish_relocation(run)


async def finish_relocation(run: UnitRun) -> None:
    unit = run.unit
    if unit.moving_to:
        try:
            await on_disk(move_unit, run.path, run.home.path / unit.moving_to, unit.uuid)
        except OSError:
            unit.moving_to = ""
            await run.save()
            raise
        unit.path, unit.moving_to, unit.state.entered_at = unit.moving_to, "", ""
        await run.save()
