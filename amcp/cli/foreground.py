"""Running units to completion from the command line, whether this process moves them or a server."""

import asyncio
import sys
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import click

from amcp.cli import questions
from amcp.cli.progress import Progress
from amcp.cli.signals import run_until_signalled
from amcp.cli.summary import exit_code, print_report
from amcp.db import reports, units
from amcp.db.connector import DatabaseUnavailableError
from amcp.db.units import Status, UnitRow
from amcp.engine.orchestrator import POLL_SECONDS, SOON_SECONDS
from amcp.errors import ConflictError
from amcp.logs import start_logging
from amcp.operations import steering
from amcp.operations.instance import Instance, open_instance
from amcp.operations.orchestrating import orchestrating, start_pool
from amcp.operations.permission import caller_name
from amcp.operations.submitting import mark_reported
from amcp.pool.interface import Pool
from amcp.settings import Settings

Start = Callable[[Instance, bool], Awaitable[Sequence[UnitRow]]]
"""Makes the units to process. Its second argument says whether this process holds the lock."""

Feed = Callable[[Instance], Awaitable[bool]]
"""Looks for more units, and says whether it found any."""


class Output(NamedTuple):
    as_json: bool = False
    report: Path | None = None
    junit: Path | None = None


def run_to_completion(settings: Settings, start: Start, output: Output, feed: Feed | None = None) -> int:
    """Process, print how each deposit stands, and return the exit code of `amcp run`."""

    async def opened() -> int:
        async with open_instance(settings) as instance, AsyncExitStack() as stack:
            return await _Foreground(instance, stack, output, feed).run(start)

    return run_until_signalled(opened(), _say_stopped)


def _say_stopped(signal_number: int) -> int:
    click.echo("Stopped. Nothing is lost: run the same command, or `amcp run`, to go on.", err=True)
    return 128 + signal_number


class _Foreground:
    def __init__(self, instance: Instance, stack: AsyncExitStack, output: Output, feed: Feed | None) -> None:
        self._instance, self._stack, self._output, self._feed = instance, stack, output, feed
        self._own: list[int] = []
        self._put_off: set[int] = set()
        self._handled: set[int] = set()
        self._last_before_lock = 0
        self._changed = asyncio.Event()
        self._progress = Progress(instance.database, self._counts)
        self._asks = (
            not output.as_json and sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()
        )

    def _counts(self, unit_id: int) -> bool:
        """Not a unit that another `amcp run SOURCE` handed over: that one reports it."""
        resumed = unit_id in self._handled and (unit_id <= self._last_before_lock or self._feed is not None)
        return resumed or unit_id in self._own

    async def run(self, start: Start) -> int:
        pool = await self._take_charge()
        self._own = list(dict.fromkeys(unit.id for unit in await start(self._instance, pool is not None)))
        showing = asyncio.create_task(self._progress.show())
        try:
            if pool is None:
                click.echo("Another amcp is running on this database, and does the work.", err=True)
            while pool is None and not await self._settled():
                await asyncio.sleep(POLL_SECONDS)
                with suppress(DatabaseUnavailableError):
                    pool = await self._take_charge(taking_over=True)
            if pool:
                await self._orchestrate(pool)
            await self._progress.refresh()
        finally:
            showing.cancel()
            await asyncio.gather(showing, return_exceptions=True)
        return await self._report()

    async def _take_charge(self, *, taking_over: bool = False) -> Pool | None:
        database = self._instance.database
        last = 0 if taking_over else await units.last_id(database)
        if not await database.try_lock():
            return None
        self._last_before_lock = last
        start_logging(self._instance.settings, to_stderr=False)
        pool = await start_pool(self._instance)
        self._stack.push_async_callback(pool.close)
        return pool

    async def _orchestrate(self, pool: Pool) -> None:
        async with orchestrating(self._instance, pool, self._changed.set) as orchestrator:
            self._handled = orchestrator.handled
            while True:
                waiting = asyncio.create_task(self._wait_for_own_units())
                try:
                    await orchestrator.run(at_least_until=waiting)
                finally:
                    waiting.cancel()
                if not waiting.result():
                    return

    async def _wait_for_own_units(self) -> bool:
        """Wait until this command's units have ended or wait for a person, or until its feed has run once.

        Returns True if the feed found new units, so that it should be asked again once those are done.
        """
        if self._feed:
            return await self._feed(self._instance)
        while True:
            self._changed.clear()
            if await self._settled():
                return False
            with suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), 4 * POLL_SECONDS)

    async def _settled(self) -> bool:
        """Whether all of our own units have gone as far as they can. Asks their questions on the way."""
        try:
            active = await units.active_among(self._instance.database, self._own)
            for unit in active:
                if self._asks and unit.status is Status.WAITING and not unit.due_at and await self._ask(unit):
                    return False
        except DatabaseUnavailableError:
            return False
        soon = time.time() + SOON_SECONDS
        return all(unit.status is Status.WAITING and (unit.due_at or soon) >= soon for unit in active)

    async def _ask(self, unit: UnitRow) -> bool:
        """Ask the unit's question on the terminal, unless the user has put it off. Returns whether it did."""
        if unit.job_id in self._put_off or not unit.decision:
            return False
        with self._progress.paused():
            offer = await questions.ask(unit)
        if offer is None:
            self._put_off.add(unit.job_id)
            self._changed.set()
        else:
            with suppress(ConflictError):  # someone answered it elsewhere meanwhile
                await steering.decide(self._instance, unit, offer.name, caller_name(), unit.decision.id)
        return True

    async def _report(self) -> int:
        instance, output = self._instance, self._output
        ids = self._own + sorted(
            unit_id for unit_id in self._handled - set(self._own) if self._counts(unit_id)
        )
        rows = [await units.get(instance.database, unit_id) for unit_id in ids]
        found = [await reports.report(instance.database, instance.home, unit) for unit in rows]
        for report in found:
            print_report(report, as_json=output.as_json)
        if not found:
            click.echo("There was nothing to do.", err=True)
        if output.report or output.junit:
            from amcp.web.exports import write_junit, write_report

            if output.report:
                await write_report(instance, rows, output.report)
            if output.junit:
                await write_junit(instance, rows, output.junit)
        for unit in rows:
            await mark_reported(instance, unit)
        return exit_code(found)
