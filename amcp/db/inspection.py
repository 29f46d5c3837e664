"""Looking into one deposit, a page at a time: its tasks, its files and their formats."""

import json
from collections.abc import AsyncIterator
from os import fsdecode
from typing import NamedTuple

from amcp.db import files, jobs
from amcp.db.connector import Reader
from amcp.db.jobs import JobRow, TaskRow
from amcp.script import File
from amcp.script.identifiers import split_task_uuid, task_uuid

OUTPUT_SHOWN = 4000
"""How many characters from the end of a task's output a page of tasks carries."""

_TAIL = "substr({0}, CASE WHEN length({0}) > {1} THEN length({0}) - {1} + 1 ELSE 1 END)"
# Not a join, for which PostgreSQL may read every file of the unit that comes before the page.
_OF_FILE = "(SELECT {0} FROM files WHERE unit_id = $2 AND number = file_number)"
# "+ 0" keeps the planner off the index of paths; pages follow the primary key.
_FILES = "files WHERE unit_id = $1 AND state + 0 <> 3 AND is_directory = 0"
_SOURCES = f"{_FILES} AND use IN ('original', 'service')"
_FAILED_NORMALIZATION = """key LIKE 'normalization:%' AND value LIKE '%"outcome": "failed"%'"""


class FormatCount(NamedTuple):
    name: str
    """Empty for the files that were not identified."""
    files: int
    size: int


class ListedFile(NamedTuple):
    file: File
    removed: bool


async def task_counts(reader: Reader, job: JobRow) -> tuple[int, int]:
    """How many are on record, which after a purge is not how many ran; and how many of them failed."""
    sql = "SELECT count(*) FROM tasks WHERE job_id = $1"
    return await reader.fetch_value(sql, job.id), await reader.fetch_value(
        f"{sql} AND exit_code <> 0", job.id
    )


async def tasks_failed_first(
    reader: Reader, job: JobRow, failed: int, limit: int, offset: int = 0
) -> list[TaskRow]:
    found = await _tasks(reader, job, "exit_code <> 0", limit, offset) if offset < failed else []
    return found + await _tasks(reader, job, "exit_code = 0", limit - len(found), max(0, offset - failed))


async def every_task(reader: Reader, job: JobRow) -> AsyncIterator[list[TaskRow]]:
    """Without their output."""
    after = -1
    while found := await _tasks(reader, job, f"file_number > {after:d}", 500, 0, output=0):
        yield found
        after = split_task_uuid(found[-1].uuid)[1]


async def _tasks(
    reader: Reader, job: JobRow, condition: str, limit: int, offset: int, output: int = OUTPUT_SHOWN
) -> list[TaskRow]:
    sql = f"""
        SELECT file_number, {_OF_FILE.format("uuid")}, {_OF_FILE.format("path")}, arguments, worker,
            started_at, ended_at, exit_code,
            {_TAIL.format("stdout", output)}, {_TAIL.format("stderr", output)}, error
        FROM (
            SELECT * FROM tasks WHERE job_id = $1 AND {condition} ORDER BY file_number LIMIT $3 OFFSET $4
        ) AS shown ORDER BY file_number
    """
    rows = await reader.fetch(sql, job.id, job.unit_id, limit, offset)
    return [
        TaskRow(task_uuid(job.uuid, number), uuid or "", fsdecode(path or b""), json.loads(arguments), *rest)
        for number, uuid, path, arguments, *rest in rows
    ]


async def job_with_uuid(reader: Reader, uuid: str) -> JobRow | None:
    return next(iter(await jobs.select(reader, "uuid = $1", uuid)), None)


async def task_with_uuid(reader: Reader, uuid: str) -> tuple[JobRow, TaskRow] | None:
    job_uuid, number = split_task_uuid(uuid)
    job = await job_with_uuid(reader, job_uuid)
    found = await jobs.tasks(reader, job, first=number, limit=1) if job else []
    return (job, found[0]) if job and found and found[0].uuid == uuid else None


async def last_job_name(reader: Reader, unit_id: int, *, as_transfer: bool) -> str:
    sql = f"""
        SELECT name FROM jobs WHERE unit_id = $1 AND unit_type {"=" if as_transfer else "<>"} 'Transfer'
        ORDER BY id DESC LIMIT 1
    """
    return await reader.fetch_value(sql, unit_id) or ""


async def task_totals(reader: Reader) -> tuple[int, int]:
    """How many the ended jobs have run, and how many of those failed. A routed exit code is no failure."""
    failed = "sum(tasks_failed) FILTER (WHERE status <> 'completed')"
    (row,) = await reader.fetch(f"SELECT sum(tasks_done), {failed} FROM jobs WHERE ended_at IS NOT NULL")
    return int(row[0] or 0), int(row[1] or 0)


async def uses(reader: Reader, unit_id: int) -> dict[str, int]:
    """How many files each file group has: the originals first, and those in no group last."""
    sql = f"SELECT use, count(*) FROM {_FILES} GROUP BY use ORDER BY use <> 'original', use = '', use"
    return {row[0]: row[1] for row in await reader.fetch(sql, unit_id)}


async def formats(reader: Reader, unit_id: int) -> list[FormatCount]:
    """Of the originals, the commonest first."""
    sql = f"""
        SELECT format_name, count(*), sum(size) FROM {_FILES} AND use = 'original'
        GROUP BY format_name ORDER BY 2 DESC, 1
    """
    return [FormatCount(name, count, int(size)) for name, count, size in await reader.fetch(sql, unit_id)]


async def files_page(reader: Reader, unit_id: int, use: str, limit: int, offset: int = 0) -> list[ListedFile]:
    sql = f"SELECT state, {files.COLUMNS} FROM {_FILES} AND use = $2 ORDER BY number LIMIT $3 OFFSET $4"
    rows = await reader.fetch(sql, unit_id, use, limit, offset)
    found = files.from_rows([row[1:] for row in rows])
    return [
        ListedFile(file, row[0] == files.FileState.REMOVED) for file, row in zip(found, rows, strict=True)
    ]


async def normalization_counts(reader: Reader, unit_id: int) -> tuple[int, int]:
    """How many files could be normalized, and for how many of them something failed."""
    failed = f"SELECT count(DISTINCT file_number) FROM facts WHERE unit_id = $1 AND {_FAILED_NORMALIZATION}"
    total = await reader.fetch_value(f"SELECT count(*) FROM {_SOURCES}", unit_id)
    return total, await reader.fetch_value(failed, unit_id)


async def normalization_page(
    reader: Reader, unit_id: int, limit: int, offset: int = 0, *, only_failed: bool = False
) -> list[File]:
    failed = f"AND number IN (SELECT file_number FROM facts WHERE unit_id = $1 AND {_FAILED_NORMALIZATION})"
    sql = f"SELECT {files.COLUMNS} FROM {_SOURCES} {failed * only_failed} ORDER BY number LIMIT $2 OFFSET $3"
    return files.from_rows(await reader.fetch(sql, unit_id, limit, offset))


async def indexed_files(reader: Reader, package_id: int) -> int:
    """How many files of a stored package can be listed."""
    sql = "SELECT count(*) FROM search_entries WHERE package_id = $1 AND file_uuid <> ''"
    return int(await reader.fetch_value(sql, package_id))
