"""One unit's coroutine: from link to link, until it waits or ends."""

import logging
import time
import uuid
from collections.abc import Awaitable, Callable

from amcp.db import jobs
from amcp.db.connector import DatabaseUnavailableError, DiskFullError
from amcp.db.jobs import JobRow, JobStatus
from amcp.db.units import Request
from amcp.engine import decisions, endings, journal, reserve, scanning, script_jobs, variable_jobs
from amcp.engine.unit_run import Halt, JobResult, Superseded, UnitRun
from amcp.script.text import describe_os_error, storable
from amcp.workflow.model import CONTINUE, Kind, Link

log = logging.getLogger("amcp.engine")

_HANDLERS: dict[Kind, Callable[[UnitRun, Link, JobRow], Awaitable[JobResult | None]]] = {
    Kind.RUN: script_jobs.run_once,
    Kind.FOR_EACH_FILE: script_jobs.run_for_each_file,
    Kind.GENERATE_LIST: script_jobs.generate_list,
    Kind.CHOOSE_CHAIN: decisions.decide,
    Kind.CHOOSE_VARIABLES: decisions.decide,
    Kind.CHOOSE_FROM_LIST: decisions.decide,
    Kind.SET_VARIABLE: variable_jobs.set_variable,
    Kind.SET_MAGIC_LINK: variable_jobs.set_variable,
    Kind.JUMP_BY_VARIABLE: variable_jobs.jump,
    Kind.GO_TO_MAGIC_LINK: variable_jobs.jump,
}


async def walk(run: UnitRun) -> None:
    """Go on from wherever the unit's row says that it is."""
    try:
        if not await _follow_links(run):
            return
    except DiskFullError as error:
        reserve.release(run.home)
        await endings.halt(run, str(error))
    except (Superseded, DatabaseUnavailableError):
        raise
    except Halt as error:
        await endings.halt(run, str(error))
    except OSError as error:
        await endings.halt(run, f"The unit cannot go on ({describe_os_error(error)}).")
    except Exception as error:
        await endings.halt(run, endings.describe_bug(error, run.unit.uuid))
    await endings.finish(run)


async def _follow_links(run: UnitRun) -> bool:
    """Run link after link. Returns True at the workflow's end, and False if the unit waits for a decision."""
    unit = run.unit
    run.workspace.mkdir(parents=True, exist_ok=True)
    if unit.state.unmade:
        run.path.mkdir(parents=True, exist_ok=True)
        unit.state.unmade = False
    await journal.finish_relocation(run)
    if unit.request is Request.RETRY:
        await endings.begin_retry(run)
    if not unit.link_id:
        return True
    await journal.settle(run, again=True)
    job = (
        await jobs.get(run.database, unit.job_id) if unit.job_id else await _advance(run, unit.link_id, None)
    )
    while job:
        link = run.graph.links[job.link_id]
        result = await _HANDLERS[link.kind](run, link, job)
        if result is None:
            return False
        _end_job(run, link, job, result)
        job = await _advance(run, run.graph.resolve(result.target, link), job)
    return True


def _end_job(run: UnitRun, link: Link, job: JobRow, result: JobResult) -> None:
    state = run.unit.state
    job.status, job.exit_code, job.ended_at = JobStatus(result.status), result.exit_code, time.time()
    job.note = storable(result.note)
    level = logging.WARNING if job.status is JobStatus.FAILED else logging.DEBUG
    log.log(level, "%s: %s. %s", job.name, job.status, job.note, extra=run.log_ids | {"job": job.uuid})
    if result.exit_code and state.outcome != "failed":
        fatal = run.graph.is_fatal(link, result.exit_code)
        if fatal or job.status is JobStatus.FAILED:
            endings.note_failed_step(run, result.note)
        if fatal:
            state.outcome = "failed"
    state.resumed_jobs = []


async def _advance(run: UnitRun, link_id: str, ended: JobRow | None) -> JobRow | None:
    """Commit one job's end together with the next one's start."""
    unit, state = run.unit, run.unit.state
    link = _next_to_run(run, link_id)
    job = None
    if link:
        state.jobs += 1
        if state.jobs > (limit := run.settings.limits.jobs_per_unit):
            raise Halt(
                f'The unit has run {limit:,} jobs (limits.jobs_per_unit), the last of them "{link.id}", '
                "so its workflow seems to be in an endless loop."
            )
        _take_outcome(run, link, ended)
        state.inode = scanning.inode_of(run.path)
        job_uuid = f"{str(uuid.uuid4())[:-8]}00000000"  # its tasks count up from here
        job = JobRow(job_uuid, unit.id, unit.type, link.id, link.title, run.graph.group_of(link))
    async with run.saving() as transaction:
        for each in (ended, job):
            if each:
                await jobs.save(transaction, each)
        unit.link_id, unit.job_id = (job.link_id, job.id) if job else ("", 0)
    return job


def _take_outcome(run: UnitRun, link: Link, ended: JobRow | None) -> None:
    state = run.unit.state
    outcome = run.graph.outcome_of(link)
    if outcome and state.outcome != "failed":
        if outcome == "failed" and not state.failed_step:
            step = ended.name if ended else link.title
            endings.note_failed_step(run, f'The workflow sent the unit to its failure chain after "{step}".')
        state.outcome = outcome


def _next_to_run(run: UnitRun, link_id: str) -> Link | None:
    graph, state = run.graph, run.unit.state
    passed = set()
    while link_id := link_id or _after_the_end(run):
        link = graph.links[link_id]
        applies = _applies(link, state.variables)
        if applies and not link.skip:
            return link
        if link_id in passed:
            raise Halt(f'The workflow is in an endless loop of skipped links at "{link_id}".')
        passed.add(link_id)
        state.resumed_jobs = []
        link_id = graph.resolve(CONTINUE if applies else graph.following(link), link)
    return None


def _applies(link: Link, variables: dict[str, str]) -> bool:
    wanted = all(variables.get(name, "") in values for name, values in link.when.items())
    return wanted and not any(variables.get(name, "") in values for name, values in link.unless.items())


def _after_the_end(run: UnitRun) -> str:
    """A chain that ends may still lead on: back to a failed step, or through a watched directory."""
    unit, state = run.unit, run.unit.state
    if state.retrying:
        failed_step = state.failed_step
        if state.outcome or not failed_step:
            return ""
        state.retrying, state.resumed_jobs, state.failed_step = False, failed_step.jobs, None
        return failed_step.link_id
    folder = run.path.parent
    if unit.path == state.entered_at or not folder.is_relative_to(run.home.watched):
        return ""
    watched = run.graph.watched_at(str(folder.relative_to(run.home.watched)))
    if watched is None:
        return ""
    unit.type, state.entered_at = watched.unit_type, unit.path
    state.variables.update(watched.variables)
    return run.graph.resolve(watched.chain)
