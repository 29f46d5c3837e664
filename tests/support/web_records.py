"""Many deposits and tasks, written straight into a database, for what must be paged."""

import json
import uuid

from amcp.db import files, jobs, packages, units, warnings
from amcp.db.jobs import JobRow, JobStatus
from amcp.db.packages import PackageRow
from amcp.db.units import Decision, Status
from amcp.engine.intake import admit, new_unit
from amcp.operations.submitting import make_order
from amcp.script import File

_JOB_COLUMNS = jobs.COLUMNS.replace("jobs.", "").split(", ")[:-1]
_EVENTS = ("ingestion", "message digest calculation", "format identification")


def _job(unit, link, graph, tasks=1):
    job_uuid = f"{str(uuid.uuid4())[:-8]}00000000"
    job = JobRow(
        job_uuid, unit.id, "Transfer", link.id, link.title, graph.group_of(link), JobStatus.COMPLETED, 0
    )
    job.tasks_total, job.tasks_done, job.ended_at = tasks, tasks, job.started_at + 0.01
    return job


async def add_deposits(instance, names_and_statuses, jobs_each=0):
    """Each has a warning, and a stored one has a package."""
    order, made = make_order(instance, "automated"), []
    graph, links = order.graph, list(order.graph.links.values())[:jobs_each]
    async with instance.database.transaction() as transaction:
        for name, status in names_and_statuses:
            unit = new_unit(instance.settings, order, name=name, chain=graph.start)
            unit.status, unit.finished_at = status, None if status.active else unit.created_at
            if status is Status.WAITING:
                unit.decision = Decision(
                    "approve_transfer", "Approve the transfer?", [("approve", "Approve", [])]
                )
            if status is Status.STORED:
                unit.type, unit.sip_uuid, unit.path, unit.aip = "SIP", str(uuid.uuid4()), "", f"aips/{name}"
            await (units.insert(transaction, unit) if made else admit(transaction, order, unit))
            history = (vars(_job(unit, link, graph)) | {"status": "completed"} for link in links)
            await transaction.insert(
                "jobs", _JOB_COLUMNS, [[job[key] for key in _JOB_COLUMNS] for job in history]
            )
            await warnings.add(transaction, unit.id, [("viruses", "No file was scanned for viruses.")])
            if unit.aip:
                await packages.insert(
                    transaction, PackageRow(unit.sip_uuid, "AIP", name, "aips", "", name, 1000, 1)
                )
            made.append(unit)
    return made


async def add_files_and_tasks(instance, unit, count, failing=()):
    """One job with a task for each of this many new files. Each file has three events and a copy."""
    job = _job(unit, instance.graph.links["assign-checksums"], instance.graph, count)
    job.tasks_failed = len(failing)
    numbers = range(1, count + 1)
    paths = (f"objects/box {n // 1000}/scan {n}.tif" for n in numbers)
    rows = [
        (*File(n, str(uuid.uuid4()), path, path, "original", 1000, format_name=f"Format {n % 20}"), 0)
        for n, path in zip(numbers, paths, strict=True)
    ]
    output = {True: (1, "", "x" * 5000 + "the end", "It failed."), False: (0, "Done.", "", "")}
    outcomes = {failed: json.dumps({"outcome": "failed" if failed else "made"}) for failed in output}
    events = [
        (unit.id, n * 3 + step, n, "", kind, "2030-01-01T00:00:00+00:00", "", "", "", "")
        for n in numbers
        for step, kind in enumerate(_EVENTS)
    ]
    async with instance.database.transaction() as transaction:
        await jobs.save(transaction, job)
        await files.add(transaction, unit.id, rows, replace=False)
        await files.add_events(transaction, events)
        await files.set_facts(
            transaction, [(unit.id, n, "normalization:access", outcomes[n in failing]) for n in numbers]
        )
        await jobs.add_tasks(
            transaction, job, [(n, '["--all"]', "worker", 0.0, 1.0, *output[n in failing]) for n in numbers]
        )
    return job
