"""Jobs and their tasks."""

import json
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from os import fsdecode
from typing import NamedTuple

from amcp.db.connector import Reader, Row, Transaction, placeholders
from amcp.script.identifiers import task_uuid


class JobStatus(StrEnum):
    RUNNING = "running"
    WAITING = "waiting"
    COMPLETED = "completed"
    FAILED = "failed"
    CANCELLED = "cancelled"


@dataclass
class JobRow:
    uuid: str
    unit_id: int
    unit_type: str
    link_id: str
    name: str
    microservice: str
    status: JobStatus = JobStatus.RUNNING
    exit_code: int | None = None
    note: str = ""
    """Why it failed, or how its question was answered."""
    last_file: int | None = None
    """Files that were added after the job began are not visited."""
    tasks_total: int = 0
    tasks_done: int = 0
    tasks_failed: int = 0
    bytes_total: int = 0
    bytes_done: int = 0
    started_at: float = field(default_factory=time.time)
    ended_at: float | None = None
    id: int = 0


class TaskRow(NamedTuple):
    uuid: str
    file_uuid: str
    file_path: str
    arguments: list[str]
    worker: str
    started_at: float
    ended_at: float
    exit_code: int
    stdout: str
    stderr: str
    error: str


_NAMES = [column.name for column in fields(JobRow)]
_SAVED = _NAMES[_NAMES.index("status") : -1]
COLUMNS = ", ".join(f"jobs.{name}" for name in _NAMES)
TASK_COLUMNS = (
    *("job_id", "file_number", "arguments", "worker", "started_at", "ended_at"),
    *("exit_code", "stdout", "stderr", "error"),
)
_INSERT = f"INSERT INTO jobs ({', '.join(_NAMES[:-1])}) VALUES ({placeholders(len(_NAMES) - 1)}) RETURNING id"
_SAVE = f"UPDATE jobs SET {', '.join(f'{name} = ${n}' for n, name in enumerate(_SAVED, 2))} WHERE id = $1"
_TAIL = "substr({0}, CASE WHEN length({0}) > {1} THEN length({0}) - {1} + 1 ELSE 1 END)"
# Not a join, for which PostgreSQL may read every file of the unit that comes before the page.
_OF_FILE = "(SELECT {0} FROM files WHERE unit_id = $2 AND number = file_number)"


def from_row(row: Row) -> JobRow:
    job = JobRow(*row)
    job.status = JobStatus(job.status)
    return job


def _values(job: JobRow, names: list[str]) -> list[object]:
    values = vars(job) | {"status": job.status.value}
    return [values[name] for name in names]


async def save(transaction: Transaction, job: JobRow) -> None:
    if job.id:
        await transaction.execute_many(_SAVE, [(job.id, *_values(job, _SAVED))])
    else:
        job.id = await transaction.fetch_value(_INSERT, *_values(job, _NAMES[:-1]))


async def select(reader: Reader, condition: str, *parameters: object) -> list[JobRow]:
    """Oldest first. They are sorted here, or PostgreSQL would walk the whole primary key for the order."""
    rows = await reader.fetch(f"SELECT {COLUMNS} FROM jobs WHERE {condition}", *parameters)
    return sorted(map(from_row, rows), key=lambda job: job.id)


async def get(reader: Reader, job_id: int) -> JobRow:
    (job,) = await select(reader, "id = $1", job_id)
    return job


async def of_unit(reader: Reader, unit_id: int, after: int = 0) -> list[JobRow]:
    return await select(reader, "unit_id = $1 AND id > $2", unit_id, after)


async def add_tasks(transaction: Transaction, job: JobRow, rows: Sequence[Row]) -> None:
    job_id = job.id
    await transaction.insert("tasks", TASK_COLUMNS, [(job_id, *row) for row in rows])


async def tasks(
    reader: Reader,
    job: JobRow,
    *,
    failed: bool | None = None,
    first: int = 0,
    limit: int = 100,
    offset: int = 0,
    output: int | None = None,
) -> list[TaskRow]:
    """A page of a job's tasks, from the file number `first` on: all, or those that did or did not fail.

    With `output`, only that many characters from the end of stdout and stderr are read.
    """
    outcome = {None: "", True: "AND exit_code <> 0", False: "AND exit_code = 0"}[failed]
    printed = (name if output is None else _TAIL.format(name, int(output)) for name in ("stdout", "stderr"))
    sql = f"""
        SELECT file_number, {_OF_FILE.format("uuid")}, {_OF_FILE.format("path")}, arguments, worker,
            started_at, ended_at, exit_code, {", ".join(printed)}, error
        FROM (
            SELECT * FROM tasks WHERE job_id = $1 AND file_number >= $3 {outcome}
            ORDER BY file_number LIMIT $4 OFFSET $5
        ) AS shown ORDER BY file_number
    """
    rows = await reader.fetch(sql, job.id, job.unit_id, first, limit, offset)
    return [
        TaskRow(task_uuid(job.uuid, number), uuid or "", fsdecode(path or b""), json.loads(arguments), *rest)
        for number, uuid, path, arguments, *rest in rows
    ]


async def largest_exit_code(reader: Reader, job: JobRow) -> int:
    sql = "SELECT max(exit_code) FROM tasks WHERE job_id = $1 AND exit_code <> 0"
    return await reader.fetch_value(sql, job.id) or 0


async def any_task_succeeded(reader: Reader, job_ids: list[int]) -> bool:
    sql = f"SELECT 1 FROM tasks WHERE job_id IN ({placeholders(len(job_ids))}) AND exit_code = 0 LIMIT 1"
    return bool(await reader.fetch(sql, *job_ids))


async def running(reader: Reader) -> list[JobRow]:
    return await select(reader, "id IN (SELECT job_id FROM units WHERE status = 'processing')")


async def last_id(reader: Reader) -> int:
    return await reader.fetch_value("SELECT max(id) FROM jobs") or 0


_WITH_OUTPUT = "job_id IN (SELECT id FROM jobs WHERE unit_id = $1) AND (stdout <> '' OR stderr <> '')"


async def count_outputs(reader: Reader, unit_id: int) -> int:
    return int(await reader.fetch_value(f"SELECT count(*) FROM tasks WHERE {_WITH_OUTPUT}", unit_id))


async def clear_outputs(transaction: Transaction, unit_id: int) -> None:
    await transaction.execute(f"UPDATE tasks SET stdout = '', stderr = '' WHERE {_WITH_OUTPUT}", unit_id)
