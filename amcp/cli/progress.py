"""What the units are doing, on stderr: a bar for each on a terminal, plain lines anywhere else."""

import asyncio
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from amcp.db import jobs, units
from amcp.db.connector import Database, DatabaseUnavailableError
from amcp.db.jobs import JobRow
from amcp.script.text import printable, size_in_words

if TYPE_CHECKING:
    from rich.progress import Progress as Bars
    from rich.progress import TaskID

_REFRESH_SECONDS = 0.2


class Progress:
    def __init__(self, database: Database, follows: Callable[[int], bool]) -> None:
        self._database, self._follows = database, follows
        self._names: dict[int, str] = {}
        self._last_job = 0
        self._bars = _new_bars() if sys.stderr.isatty() else None
        self._rows: dict[int, TaskID] = {}

    async def show(self) -> None:
        """Until cancelled."""
        self._last_job = await jobs.last_id(self._database)
        if self._bars:
            self._bars.start()
        try:
            while True:
                with suppress(DatabaseUnavailableError):
                    await self.refresh()
                await asyncio.sleep(_REFRESH_SECONDS)
        finally:
            if self._bars:
                self._bars.stop()

    @contextmanager
    def paused(self) -> Iterator[None]:
        bars, self._bars = self._bars, None
        if bars:
            bars.stop()
        try:
            yield
        finally:
            if bars:  # a new one, because the old would go up and wipe what was printed meanwhile
                self._bars, self._rows = _new_bars(), {}
                self._bars.start()

    async def refresh(self) -> None:
        if not sys.stderr.isatty():
            await self._print_new_steps()
        elif self._bars:
            running = [job for job in await jobs.running(self._database) if self._follows(job.unit_id)]
            self._draw({job.unit_id: (await self._name(job.unit_id), job) for job in running})

    async def _name(self, unit_id: int) -> str:
        if unit_id not in self._names:
            self._names[unit_id] = printable((await units.get(self._database, unit_id)).name)
        return self._names[unit_id]

    async def _print_new_steps(self) -> None:
        for job in await jobs.select(self._database, "id > $1", self._last_job):
            had_nothing_to_do = job.ended_at and not job.tasks_done
            if job.id > self._last_job and self._follows(job.unit_id) and not had_nothing_to_do:
                print(f"{await self._name(job.unit_id)}: {job.name}", file=sys.stderr)
            self._last_job = max(self._last_job, job.id)

    def _draw(self, running: dict[int, tuple[str, JobRow]]) -> None:
        if not self._bars:
            return
        for unit_id in self._rows.keys() - running.keys():
            self._bars.remove_task(self._rows.pop(unit_id))
        for unit_id, (name, job) in running.items():
            if unit_id not in self._rows:
                self._rows[unit_id] = self._bars.add_task(name[:24], step="", amount="")
            amount, done, total = "", 0, 1
            if job.tasks_total > 1 or job.bytes_total:
                amount = f"{job.tasks_done:,}/{job.tasks_total:,} files"
                amount += f", {size_in_words(job.bytes_done)}/{size_in_words(job.bytes_total)}"
                done, total = job.bytes_done + job.tasks_done, job.bytes_total + job.tasks_total + 1
            self._bars.update(self._rows[unit_id], completed=done, total=total, step=job.name, amount=amount)


def _new_bars() -> "Bars":
    from rich.console import Console
    from rich.progress import BarColumn, SpinnerColumn, TextColumn
    from rich.progress import Progress as Bars

    return Bars(
        SpinnerColumn(),
        TextColumn("{task.description}", style="bold", markup=False),
        BarColumn(bar_width=20),
        TextColumn("{task.fields[step]}", markup=False),
        TextColumn("{task.fields[amount]}", style="dim", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
