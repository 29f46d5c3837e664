"""How a unit stops (at its end, on a fault, or cancelled), and how it starts again."""

import logging
import os
import time
from contextlib import suppress
from pathlib import Path

from amcp.db import changes, jobs, units, warnings
from amcp.db.connector import Database
from amcp.db.jobs import JobStatus
from amcp.db.units import FailedStep, Request, Status
from amcp.engine import journal
from amcp.engine.notifications import request_for
from amcp.engine.unit_run import Halt, UnitRun, on_disk
from amcp.script import Site
from amcp.script.disk import place_for_unit, remove_tree
from amcp.script.task import BESIDE, STAGED
from amcp.script.text import describe_os_error, printable

log = logging.getLogger("amcp.engine")


def note_failed_step(run: UnitRun, error: str) -> None:
    """Remember the present link as the place to retry. A review that fails does not move that place."""
    unit, state = run.unit, run.unit.state
    if state.failed_step and (state.retrying or not unit.link_id):
        state.failed_step = state.failed_step._replace(error=error)
    else:
        attempts = [*state.resumed_jobs, unit.job_id] if unit.job_id else state.resumed_jobs
        state.failed_step = FailedStep(unit.link_id, attempts, unit.path, error)


async def halt(run: UnitRun, error: str) -> None:
    """Fail the unit without its failure chain, which could not run either."""
    await run.reload()
    if run.unit.state.outcome != "failed" or not run.unit.state.failed_step:
        note_failed_step(run, printable(error))
    run.unit.state.outcome = "failed"
    await _leave_link(run, JobStatus.FAILED, printable(error))


def describe_bug(error: Exception, unit_uuid: str) -> str:
    log.error("Unexpected error.", exc_info=error, extra={"unit": unit_uuid})
    return printable(f"amcp met an error of its own ({error!r}); logs/orchestrator.log has more.")


async def abandon(database: Database, unit_id: int, error: Exception) -> None:
    """The last resort, when not even `halt` works: fail the unit and leave everything as it is."""
    async with database.transaction() as transaction:
        unit = await units.get_to_change(transaction, unit_id)
        status, sentence = unit.status, describe_bug(error, unit.uuid)
        if status.active:
            unit.status, unit.error, unit.finished_at = Status.FAILED, sentence, time.time()
        unit.request = Request.NONE
        await units.save(transaction, unit, expected=status)


async def _leave_link(run: UnitRun, status: JobStatus, note: str) -> None:
    unit = run.unit
    job = await jobs.get(run.database, unit.job_id) if unit.job_id else None
    async with run.saving() as transaction:
        if job:
            job.status, job.note, job.ended_at = status, note, time.time()
            await jobs.save(transaction, job)
        unit.link_id, unit.job_id = "", 0
        unit.decision = unit.answer = unit.due_at = None
        if unit.request is Request.RETRY:
            unit.request = Request.NONE


async def finish(run: UnitRun) -> None:
    unit, state, home = run.unit, run.unit.state, run.home
    status = Status(state.outcome or ("stored" if unit.aip else "completed"))
    if status is Status.STORED and not unit.aip:
        status = Status.COMPLETED  # a workflow's word is not enough: only a recorded AIP counts
    await _put_away(
        run, {Status.FAILED: home.failed, Status.REJECTED: home.rejected}.get(status, home.completed)
    )
    if status is Status.FAILED and state.failed_step:
        unit.error = state.failed_step.error
    elif status is Status.REJECTED:
        answer = f' at "{state.answers[-1].question}"' if state.answers else ""
        unit.error = f"The deposit was rejected{answer}; it lies in {printable(str(run.path))}."
    unit.status, unit.request, unit.finished_at = status, request_for(run.settings, status), time.time()
    await run.save(durable=True)
    level = logging.ERROR if status is Status.FAILED else logging.INFO
    log.log(level, '"%s" is %s. %s', unit.name, status, unit.error or unit.aip, extra=run.log_ids)


async def cancel(run: UnitRun) -> None:
    """Its tasks have been stopped. Put it aside whole, in a state that can be retried."""
    unit = run.unit
    if unit.link_id:
        if unit.state.outcome != "failed":
            note_failed_step(run, "")
        await _leave_link(run, JobStatus.CANCELLED, "")
    await _put_away(run, run.home.rejected)
    unit.request = Request.NONE
    await run.save(durable=True)
    log.info('"%s" is cancelled.', unit.name, extra=run.log_ids)


async def _put_away(run: UnitRun, folder: Path) -> None:
    """Whatever the workflow did, no finished unit stays where it would look busy or be taken again."""
    unit, home = run.unit, run.home
    try:
        await journal.finish_relocation(run)
        if not unit.state.unmade and not os.path.lexists(run.path):
            unit.path = ""
        elif not unit.state.unmade and _is_out_of_place(run, ended_well=folder == home.completed):
            await journal.relocate(run, place_for_unit(folder, run.path, unit.sip_uuid or unit.uuid))
        if not await changes.pending(run.database, unit.id):  # a retry would need what they refer to
            await on_disk(clear_workspace, run.settings.site(), run.workspace)
    except OSError as error:
        sentence = f"The unit could not be moved to {folder} ({describe_os_error(error)})."
        async with run.saving() as transaction:
            await warnings.add(transaction, unit.id, [("put-away", printable(sentence))])


def clear_workspace(site: Site, workspace: Path) -> None:
    """Remove a unit's temporary files, and what it began to copy into stores. This blocks."""
    for note in workspace.glob(f"*{STAGED}"):
        from amcp.stores.staging import discard_noted

        discard_noted(site, note)
    for link in workspace.glob(f"*{BESIDE}"):
        with suppress(OSError):  # the store may be away; that must not keep the unit from ending
            if (draft := link.readlink()).match(".*.part"):
                remove_tree(draft)
    remove_tree(workspace)


def _is_out_of_place(run: UnitRun, *, ended_well: bool) -> bool:
    """A unit that a link put below watchedDirectories stays there, for whoever collects it."""
    if not run.path.is_relative_to(run.home.watched):
        return run.path.is_relative_to(run.home.processing)
    if not run.graph.watched_at(str(run.path.parent.relative_to(run.home.watched))):
        return False
    return not ended_well or (run.unit.sip_uuid or run.unit.uuid) not in run.path.name


async def begin_retry(run: UnitRun) -> None:
    unit, state, home = run.unit, run.unit.state, run.home
    if not unit.link_id:  # otherwise it was cancelled, and retried before anything was done about it
        if not state.failed_step or not unit.path or not os.path.lexists(run.path):
            raise Halt(f"The unit cannot be retried, because {run.path} is gone.")
        place = home.path / state.failed_step.path
        if place != run.path and (place.is_relative_to(home.watched) or os.path.lexists(place)):
            place = place_for_unit(home.processing, run.path, unit.sip_uuid or unit.uuid)
        await journal.relocate(run, place)
        state.outcome, state.retrying, state.jobs, state.resumed_jobs = "", True, 0, []
        unit.link_id = run.graph.resolve(run.graph.workflow.on_retry)
        if not unit.link_id:
            unit.link_id, state.resumed_jobs = state.failed_step.link_id, state.failed_step.jobs
            state.retrying, state.failed_step = False, None
    unit.request = Request.NONE
    await run.save()
