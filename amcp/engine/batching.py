"""Which files a for-each-file job visits, and how they are cut into batches."""

import asyncio
import math
import os
from collections.abc import AsyncIterator

from amcp.db import files
from amcp.db.files import Selection
from amcp.db.jobs import JobRow
from amcp.engine.unit_run import UnitRun
from amcp.script import File, Script
from amcp.script.settings import MIB
from amcp.script.variables import fill
from amcp.workflow.model import Filter, Kind, Link

_BATCH_SECONDS = 0.2
_BATCH_BYTES = 32 * MIB
_FIRST_BATCH = 64
_WORTH_SPLITTING_SECONDS = 0.01
_BATCH_SCRIPT_FILES = 10_000


def filled(run: UnitRun, link: Link) -> Filter:
    """A link's filter with the unit's variables put in, and `scan` decided."""
    wanted, variables = link.filter, run.unit.state.variables
    only_known = wanted.use is not None or wanted.formats is not None or link.kind is not Kind.FOR_EACH_FILE
    subdir = os.path.normpath(
        "/" + (variables.get(wanted.subdir_from) or fill(wanted.subdir, variables.get))
    ).strip("/")
    changes = {
        "subdir": subdir,
        "formats": wanted.formats and fill(wanted.formats, lambda name: variables.get(name, "")),
        "scan": not only_known if wanted.scan is None else wanted.scan,
    }
    return wanted.model_copy(update=changes)


class Visits:
    """The files that a job has still to visit."""

    def __init__(self, run: UnitRun, wanted: Filter, job: JobRow) -> None:
        self._run, self._wanted = run, wanted
        formats = None if wanted.formats is None or "*" in wanted.formats.split() else wanted.formats.split()
        self._selection = Selection(
            unit_id=run.unit.id,
            last_file=job.last_file or 0,
            subdir=wanted.subdir,
            uses=wanted.use,
            formats=formats and ["" if name == "unknown" else name for name in formats],
            without_event=wanted.without_event,
            done_in=job.id if job.tasks_done else 0,
            succeeded_in=run.unit.state.resumed_jobs,
        )
        self._by_name = bool(wanted.name_start or wanted.name_end)

    async def measure(self) -> tuple[int, int]:
        """How many files, and how many bytes."""
        if self._selection.formats == []:
            return 0, 0
        if not self._by_name:
            return await files.measure(self._run.database, self._selection)
        count = size = 0
        async for page in self.pages():
            count += len(page)
            size += sum(file.size for file in page)
        return count, size

    async def pages(self) -> AsyncIterator[list[File]]:
        async for page in files.selected(self._run.database, self._selection):
            if self._by_name:
                page = list(filter(self._matches, page))
            yield await asyncio.to_thread(self._on_disk, page) if self._wanted.scan else page

    def _matches(self, file: File) -> bool:
        return file.name.startswith(self._wanted.name_start) and file.name.endswith(self._wanted.name_end)

    def _on_disk(self, page: list[File]) -> list[File]:
        root = self._run.path
        return [file for file in page if os.access(f"{root}/{file.path}", os.F_OK)]


async def batches(run: UnitRun, script: Script, visits: Visits, total: int) -> AsyncIterator[list[File]]:
    """Large enough that small files cost little each, small enough that every worker has some."""
    batch: list[File] = []
    size, limit = 0, _batch_limit(run, script, total)
    byte_limit = math.inf if script.costly_start else _BATCH_BYTES
    async for page in visits.pages():
        for file in page:
            batch.append(file)
            size += file.size
            if len(batch) >= limit or size >= byte_limit:
                yield batch
                total -= len(batch)
                batch, size, limit = [], 0, _batch_limit(run, script, total)
    if batch:
        yield batch


def _batch_limit(run: UnitRun, script: Script, remaining: int) -> int:
    largest, workers = run.settings.batch_size, run.services.pool.capacity
    share = math.ceil(remaining / workers)
    if script.costly_start:
        return max(
            1, min(remaining, _BATCH_SCRIPT_FILES) if remaining < largest else min(share, _BATCH_SCRIPT_FILES)
        )
    pace = run.services.seconds_per_task.get(script.name)
    if script.slow or (pace is None and script.kind == "command"):
        return max(1, min(share // 4, 4, largest))
    first = min(max(share, _FIRST_BATCH // 4), _FIRST_BATCH, largest)
    if pace is None:
        return first
    pace = max(pace, 1e-6)
    by_pace = min(int(_BATCH_SECONDS / pace), max(share, int(_WORTH_SPLITTING_SECONDS / pace)), largest)
    # A batch script's pace includes its start, so smaller batches would only seem ever slower.
    return max(by_pace, first if script.batch else 1)
