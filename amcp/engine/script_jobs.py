"""The links that run a script: once, for each file, or to generate a list."""

import ast
import asyncio
import json
import os
from collections.abc import AsyncIterator
from datetime import UTC, datetime

from amcp.db import files, jobs, units
from amcp.db.jobs import JobRow
from amcp.engine import batching, scanning, streams
from amcp.engine.recording import record
from amcp.engine.unit_run import Halt, JobResult, UnitRun
from amcp.pool.messages import BatchRequest, BatchResult, TaskResult
from amcp.script import File, Script
from amcp.script.settings import MIB
from amcp.script.text import counted
from amcp.stores import credentials
from amcp.unit import variables
from amcp.workflow.model import Link

_ERRORS_QUOTED = 10
_WORTH_A_PROGRESS_BAR = 16 * MIB
_STARTED, _ENDED = TaskResult._fields.index("started_at"), TaskResult._fields.index("ended_at")


async def run_once(run: UnitRun, link: Link, job: JobRow) -> JobResult:
    script = _script(run, link)
    earlier = run.unit.state.resumed_jobs
    if not job.tasks_done and not (earlier and await jobs.any_task_succeeded(run.database, earlier)):
        if link.filter.scan:
            await scanning.discover(run, batching.filled(run, link).subdir, job.uuid)
        job.tasks_total = 1
        for result in await run.services.pool.run(script, await _request(run, link, script, job)):
            await record(run, link, script, job, result)
    return await _result(run, link, job)


async def run_for_each_file(run: UnitRun, link: Link, job: JobRow) -> JobResult:
    script = _script(run, link)
    wanted = batching.filled(run, link)
    if job.last_file is None:
        if wanted.scan:
            await scanning.discover(run, wanted.subdir, job.uuid)
        job.last_file = run.unit.state.last_file
    visits = batching.Visits(run, wanted, job)
    count, size = await visits.measure()
    job.tasks_total, job.bytes_total = job.tasks_done + count, job.bytes_done + size
    if size > _WORTH_A_PROGRESS_BAR:
        async with run.saving() as transaction:
            await jobs.save(transaction, job)
    if count:
        await _fan_out(run, link, script, job, batching.batches(run, script, visits, count))
    job.tasks_total = job.tasks_done
    return await _result(run, link, job)


async def generate_list(run: UnitRun, link: Link, job: JobRow) -> JobResult:
    run.unit.state.resumed_jobs = []  # its output is needed, so it runs again
    result = await run_once(run, link, job)
    if result.exit_code == 0:
        (task,) = await jobs.tasks(run.database, job)
        options = _parse_list(task.stdout)
        if options is None:
            note = f"{link.script} did not print a list of the form {{label: value}}."
            return JobResult(*run.graph.route(link, 1), 1, note)
        run.unit.state.generated = options
    return result


def _parse_list(text: str) -> list[list[str]] | None:
    """Names, labels and values, from JSON or a Python literal. Neither parser runs anything."""
    for parse in (json.loads, ast.literal_eval):
        try:
            parsed = parse(text.strip())
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
        if isinstance(parsed, dict):
            return [
                [str(key), str(item.get("description", key)), str(item.get("uri", key))]
                if isinstance(item, dict)
                else [str(key), str(key), str(item)]
                for key, item in parsed.items()
            ]
    return None


def _script(run: UnitRun, link: Link) -> Script:
    script = run.services.registry.get(link.script)
    if script is None:
        raise Halt(f'The step "{link.title}" needs the script {link.script}, which is not installed.')
    return script


async def _request(run: UnitRun, link: Link, script: Script, job: JobRow) -> BatchRequest:
    unit, limits = run.unit, run.settings.limits
    created = datetime.fromtimestamp(job.started_at, UTC).isoformat(" ", "microseconds")
    return BatchRequest(
        script=script.name,
        arguments=link.arguments,
        job_uuid=job.uuid,
        link_id=link.id,
        unit={
            "uuid": unit.uuid,
            "sip_uuid": unit.sip_uuid,
            "type": unit.type,
            "name": unit.name,
            "path": unit.path,
            "source": unit.source,
            "variables": unit.state.variables | variables.JOB_CREATED.entry(created),
            "answers": unit.state.answers,
        },
        site=run.site,
        workspace=run.home.relative(run.workspace),
        streams=await streams.spool(run, script.reads),
        files=None,
        facts={},
        seconds=link.time_limit or limits.task_seconds,
        seconds_per_gib=link.time_limit or limits.task_seconds_per_gib,
        unit_bytes=unit.state.size,
        stdout_file=link.stdout_file,
        stderr_file=link.stderr_file,
        keys=credentials.held() if script.local and script.target.startswith("clientscripts.") else None,
    )


async def _fan_out(
    run: UnitRun, link: Link, script: Script, job: JobRow, batches: AsyncIterator[list[File]]
) -> None:
    request = await _request(run, link, script, job)

    async def run_batch(batch: list[File]) -> None:
        facts = {}
        if script.facts:
            found = await files.facts_of(run.database, run.unit.id, [file.number for file in batch])
            facts = {str(number): each for number, each in found.items()}
        results = await run.services.pool.run(script, request._replace(files=batch, facts=facts))
        job.bytes_done += sum(file.size for file in batch)
        for result in results:
            _note_pace(run, script, result)
            await record(run, link, script, job, result)

    running: set[asyncio.Task[None]] = set()

    async def until_fewer_than(limit: int) -> None:
        while len(running) >= limit:
            done, _ = await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                running.remove(task)
                task.result()

    try:
        async for batch in batches:
            running.add(asyncio.create_task(run_batch(batch)))
            # More than there are workers, so that none is idle while a result is being recorded.
            await until_fewer_than(run.services.pool.capacity + 2 if script.parallel else 1)
        await until_fewer_than(1)
    finally:
        for task in running:
            task.cancel()
        await asyncio.gather(*running, return_exceptions=True)


def _note_pace(run: UnitRun, script: Script, result: BatchResult) -> None:
    # The first task also pays for loading the script's libraries.
    tasks = result.tasks[1:] or result.tasks
    if tasks:
        run.services.seconds_per_task[script.name] = (tasks[-1][_ENDED] - tasks[0][_STARTED]) / len(tasks)


async def _result(run: UnitRun, link: Link, job: JobRow) -> JobResult:
    """A job's exit code is the largest of its tasks'."""
    if not os.path.lexists(run.path):
        await _follow_unit(run)
    if not job.tasks_failed:
        return JobResult(*run.graph.route(link, 0))
    code = await jobs.largest_exit_code(run.database, job)
    failed = await jobs.tasks(run.database, job, failed=True, limit=_ERRORS_QUOTED)
    note = " ".join(dict.fromkeys(task.error for task in failed))
    if job.tasks_failed > len(failed):
        note += f" {counted(job.tasks_failed - len(failed), 'more file')} failed too."
    return JobResult(*run.graph.route(link, code), code, note)


async def _follow_unit(run: UnitRun) -> None:
    """A plain command such as `mv` moves a unit without saying so. Look where a workflow would put it.

    Another deposit may have the same name, so it must have the unit's UUID or be the very same directory.
    """
    home, unit, name = run.home, run.unit, run.path.name
    folders = [home.watched / watched.path for watched in run.graph.workflow.watched_directories]
    for folder in (*folders, home.processing, home.failed, home.rejected, home.completed):
        found = scanning.inode_of(folder / name)
        is_ours = found and (found == unit.state.inode or (unit.sip_uuid or unit.uuid) in name)
        if is_ours and not await units.claims_path(run.database, home.relative(folder / name)):
            unit.path, unit.state.entered_at = home.relative(folder / name), ""
            return
