"""Looking into one deposit, a page at a time: its tasks, its files and their formats."""

from collections.abc import AsyncIterator
from functools import partial
from typing import NamedTuple

from amcp.db import files, jobs
from amcp.db.connector import Reader
from amcp.db.jobs import JobRow, TaskRow
from amcp.script import File
from amcp.script.identifiers import split_task_uuid
from amcp.unit import facts

OUTPUT_SHOWN = 4000
"""How many characters from the end of a task's output a page of tasks carries."""

# "+ 0" keeps the planner off the index of paths; pages follow the primary key.
_FILES = "files WHERE unit_id = $1 AND state + 0 <> 3 AND is_directory = 0"
_SOURCES = f"{_FILES} AND use IN ('original', 'service')"
# A text may hold escapes that PostgreSQL's JSON refuses to unpack, such as those for stray bytes.
_OUTCOME = {
    "sqlite": "json_extract(value, '$.outcome')",
    "postgresql": r"regexp_replace(value, '\\u(d...|0000)', '\\u003f', 'g')::json ->> 'outcome'",
}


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
    page = partial(jobs.tasks, reader, job, output=OUTPUT_SHOWN)
    found = await page(failed=True, limit=limit, offset=offset) if offset < failed else []
    return found + await page(failed=False, limit=limit - len(found), offset=max(0, offset - failed))


async def every_task(reader: Reader, job: JobRow) -> AsyncIterator[list[TaskRow]]:
    """Yield all of a job's tasks in pages, without their output."""
    after = -1
    while found := await jobs.tasks(reader, job, first=after + 1, limit=500, output=0):
        yield found
        after = split_task_uuid(found[-1].uuid)[1]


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


def _failed_normalizations(reader: Reader) -> str:
    # CASE, because other facts are not JSON, and one that was discarded is empty.
    return f"""
        facts WHERE unit_id = $1 AND CASE WHEN key LIKE '{facts.NORMALIZATION}%' AND value <> ''
        THEN {_OUTCOME[reader.dialect]} END = 'failed'
    """


async def normalization_counts(reader: Reader, unit_id: int) -> tuple[int, int]:
    """How many files could be normalized, and for how many of them something failed."""
    failed = f"SELECT count(DISTINCT file_number) FROM {_failed_normalizations(reader)}"
    total = await reader.fetch_value(f"SELECT count(*) FROM {_SOURCES}", unit_id)
    return total, await reader.fetch_value(failed, unit_id)


async def normalization_page(
    reader: Reader, unit_id: int, limit: int, offset: int = 0, *, only_failed: bool = False
) -> list[File]:
    failed = f"AND number IN (SELECT file_number FROM {_failed_normalizations(reader)})"
    sql = f"SELECT {files.COLUMNS} FROM {_SOURCES} {failed * only_failed} ORDER BY number LIMIT $2 OFFSET $3"
    return files.from_rows(await reader.fetch(sql, unit_id, limit, offset))


async def indexed_files(reader: Reader, package_id: int) -> int:
    """How many files of a stored package can be listed."""
    sql = "SELECT count(*) FROM search_entries WHERE package_id = $1 AND file_uuid <> ''"
    return int(await reader.fetch_value(sql, package_id))
