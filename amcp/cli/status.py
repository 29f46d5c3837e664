"""amcp status"""

import json
import time
from pathlib import Path

import click

from amcp.cli.options import database_option, home_option, json_option, with_instance
from amcp.cli.summary import print_report
from amcp.cli.tables import local_time, print_table
from amcp.db import jobs, reports, units
from amcp.db.jobs import JobRow, JobStatus, TaskRow
from amcp.db.units import Status, UnitRow
from amcp.operations.instance import Instance
from amcp.operations.presence import running_pool
from amcp.operations.steering import find_unit
from amcp.script.text import counted, printable

_FAILED_TASKS_PER_JOB = 20
_OUTPUT_LINES = 15


@click.command("status")
@click.argument("unit", required=False)
@home_option
@database_option
@json_option
def command(unit: str | None, home: Path | None, database: str | None, as_json: bool) -> None:
    """Show every deposit; or the jobs of one UNIT, and its failed tasks with their output.

    UNIT is a UUID, the start of one, or a name.
    """

    async def show(instance: Instance) -> None:
        if unit:
            await _show_one(instance, await find_unit(instance, unit), as_json=as_json)
        elif as_json:
            async for row in units.every(instance.database):
                print_report(await reports.report(instance.database, instance.home, row), as_json=True)
        else:
            await _show_all(instance)

    with_instance(home, database, show)


async def _show_all(instance: Instance) -> None:
    steps = {job.unit_id: job.name for job in await jobs.running(instance.database)}
    rows = []
    async for unit in units.every(instance.database):
        waits = unit.decision.question if unit.decision and unit.status is Status.WAITING else ""
        detail = waits or steps.get(unit.id) or unit.error or (unit.aip and instance.home.absolute(unit.aip))
        rows.append([unit.uuid[:8], local_time(unit.created_at), unit.status.value, unit.name[:40], detail])
    if rows:
        print_table(["UUID", "Started", "Status", "Name", "Detail"], rows)
    else:
        click.echo("There are no deposits yet; `amcp run FOLDER` makes one.")
    _show_pool(instance, any(row[2] == Status.PROCESSING for row in rows))


def _show_pool(instance: Instance, work_is_left: bool) -> None:
    pool = running_pool(instance.home)
    if pool is None:
        if work_is_left:
            click.echo("\nNothing is running now; `amcp run` goes on with the deposits that are processing.")
        return
    click.echo()
    rows = [[w.name, w.script or "idle", str(w.tasks or ""), w.unit[:8]] for w in pool.workers]
    print_table(["Worker", "Script", "Tasks", "Deposit"], rows)
    if pool.trouble:
        click.secho(pool.trouble, fg="red")
    for queue in pool.queues:
        why = ", waiting for a worker that has this script" if queue.waiting_for_worker else ""
        click.echo(f"Queued: {counted(queue.tasks, 'task')} of {queue.script}{why}")


async def _show_one(instance: Instance, unit: UnitRow, *, as_json: bool) -> None:
    database = instance.database
    report = await reports.report(database, instance.home, unit)
    history = await jobs.of_unit(database, unit.id)
    failed = {
        job.id: await jobs.tasks(database, job, failed=True, limit=_FAILED_TASKS_PER_JOB)
        for job in history
        if job.tasks_failed
    }
    if as_json:
        click.echo(
            json.dumps({**report, "jobs": [_job_json(job, failed.get(job.id, [])) for job in history]})
        )
        return
    print_report(report, as_json=False)
    click.echo()
    print_table(["Status", "Seconds", "Tasks", "Job"], [_job_cells(job) for job in history])
    for job in history:
        if job.status is not JobStatus.COMPLETED:
            for task in failed.get(job.id, []):
                _show_task(job, task)
    if unit.status is Status.PROCESSING:
        _show_pool(instance, work_is_left=True)


def _job_cells(job: JobRow) -> list[str]:
    seconds = (job.ended_at or time.time()) - job.started_at
    tasks = f"{job.tasks_done:,}" + (f"/{job.tasks_total:,}" if job.tasks_total > job.tasks_done else "")
    answer = f" {job.note}" if job.note and not job.exit_code and job.status is JobStatus.COMPLETED else ""
    return [job.status.value, f"{seconds:7.2f}", tasks if job.tasks_total else "", job.name + answer]


def _job_json(job: JobRow, failed: list[TaskRow]) -> dict[str, object]:
    return {
        "uuid": job.uuid,
        "link": job.link_id,
        "name": job.name,
        "microservice": job.microservice,
        "status": job.status.value,
        "exit_code": job.exit_code,
        "note": job.note,
        "started": reports.iso_time(job.started_at),
        "ended": job.ended_at and reports.iso_time(job.ended_at),
        "tasks": job.tasks_done,
        "tasks_failed": job.tasks_failed,
        "failed_tasks": [task._asdict() for task in failed],
    }


def _show_task(job: JobRow, task: TaskRow) -> None:
    subject = f" on {printable(task.file_path)}" if task.file_path else ""
    click.secho(f"\n{job.name}: exit code {task.exit_code}{subject} (task {task.uuid})", fg="red")
    if task.arguments:
        click.echo(f"  arguments: {json.dumps(task.arguments, ensure_ascii=False)}")
    for name, text in (("stdout", task.stdout), ("stderr", task.stderr)):
        for line in text.splitlines()[-_OUTPUT_LINES:]:
            click.echo(f"  {name}: {printable(line[:2000])}")
