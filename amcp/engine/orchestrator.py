"""The loop that keeps a bounded number of units moving. The database is its only queue."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from amcp.db import units
from amcp.db.connector import DatabaseUnavailableError, DiskFullError
from amcp.db.units import Request, Status, UnitRow
from amcp.engine import endings, notifications, reserve
from amcp.engine.courier import Courier
from amcp.engine.unit_run import Services, Superseded, UnitRun
from amcp.engine.walker import walk
from amcp.errors import AmcpError
from amcp.workflow.graph import Graph
from amcp.workflow.model import Workflow

log = logging.getLogger("amcp.db")

POLL_SECONDS = 0.25
"""How soon what another process asked for is noticed."""
SOON_SECONDS = 60
"""A delayed answer that is due within this time is worth staying for."""


class Orchestrator:
    """Its database's lock must be held."""

    def __init__(
        self, services: Services, graph: Graph, on_change: Callable[[], None] = lambda: None
    ) -> None:
        self.services = services
        self.handled: set[int] = set()
        """The ids of the units that it has moved."""
        self._graphs = {graph.digest: graph}
        self._running: dict[int, tuple[asyncio.Task[None], Request]] = {}
        self._woken = asyncio.Event()
        self._on_change = on_change
        self._courier = Courier(services.settings.notify, services.database, self.wake)

    def wake(self) -> None:
        """Look for work now rather than at the next poll."""
        self._woken.set()

    async def run(self, *, at_least_until: asyncio.Future[Any]) -> None:
        """Until that is done and nothing can move, or until cancelled. Units then stay as committed."""
        at_least_until.add_done_callback(lambda _: self.wake())
        home = self.services.settings.home
        reserve.hold(home)
        if caution := self.services.database.caution:  # opening it has said so on stderr
            logging.getLogger("amcp.engine").warning("%s", caution, extra={"file_only": True})
        try:
            while True:
                self._woken.clear()
                staying = not at_least_until.done()
                try:
                    if not await self._start_what_can_move() and not staying:
                        return
                except DatabaseUnavailableError as error:
                    await self._stop_all()
                    await self._recover(error)
                    continue
                with suppress(TimeoutError):
                    async with asyncio.timeout(POLL_SECONDS):
                        await self._woken.wait()
        finally:
            await self._stop_all()
            reserve.release(home)

    async def _start_what_can_move(self) -> bool:
        """Start units and notifications. Returns whether anything is moving, or soon will be."""
        database, settings = self.services.database, self.services.settings
        for unit_id, (task, _) in list(self._running.items()):
            if task.done():
                del self._running[unit_id]
                if not task.cancelled():
                    task.result()
        await database.check()
        due = await units.next_due(database)
        if due is not None and due <= time.time():
            async with database.transaction() as transaction:
                await units.wake_due(transaction, time.time())
        limit = settings.max_units or max(8, 2 * self.services.pool.capacity)
        for unit_id, request in await units.runnable(database, 2 * limit):
            if unit_id in self._running:
                task, started_for = self._running[unit_id]
                if request is Request.CANCEL and started_for is not Request.CANCEL and not task.cancelling():
                    task.cancel()
            elif len(self._running) < limit or request is Request.CANCEL:
                task = asyncio.create_task(self._move(unit_id))
                task.add_done_callback(self._moved)
                self._running[unit_id] = task, request
        is_sending = await self._courier.start_what_is_due()
        return is_sending or bool(self._running) or (due is not None and due < time.time() + SOON_SECONDS)

    def _moved(self, _: asyncio.Task[None]) -> None:
        self.wake()
        self._on_change()

    async def _move(self, unit_id: int) -> None:
        unit = await units.get(self.services.database, unit_id)
        try:
            await self._act_on(unit)
        except DatabaseUnavailableError:
            raise
        except Exception as error:  # one unit must not bring the others down, now or at every start
            await endings.abandon(self.services.database, unit_id, error)

    async def _act_on(self, unit: UnitRow) -> None:
        database = self.services.database
        if unit.workflow not in self._graphs:
            document = await units.workflow_document(database, unit.workflow)
            self._graphs[unit.workflow] = Graph(Workflow.model_validate_json(document))
        run = UnitRun(self.services, self._graphs[unit.workflow], unit)
        with suppress(Superseded):
            if unit.request is Request.NOTIFY:
                await notifications.send_status(run)
            elif unit.request is Request.CANCEL:
                await endings.cancel(run)
            elif unit.status is Status.PROCESSING:
                self.handled.add(unit.id)
                if unit.request is Request.RETRY:
                    reserve.hold(run.home)
                await walk(run)

    async def _stop_all(self) -> None:
        tasks = [task for task, _ in self._running.values()]
        self._running.clear()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, self._courier.stop(), return_exceptions=True)

    async def _recover(self, error: DatabaseUnavailableError) -> None:
        """Connect and take the lock again; every unit then resumes from its last commit."""
        database, settings = self.services.database, self.services.settings
        if isinstance(error, DiskFullError) and reserve.release(settings.home):
            return
        if database.dialect == "sqlite":  # a file does not come back by itself
            raise AmcpError(f"{error} Nothing is lost; `amcp run` goes on once that is put right.")
        log.warning("%s Trying again for up to %g seconds.", error, settings.database_wait_seconds)
        deadline = time.monotonic() + settings.database_wait_seconds
        while True:
            await asyncio.sleep(POLL_SECONDS)
            try:
                await database.reconnect()
                if await database.try_lock():
                    log.info("The database is back.")
                    return
                problem = f"Another orchestrator has taken over the database {database.description}."
            except DatabaseUnavailableError as again:
                problem = str(again)
            if time.monotonic() > deadline:
                raise AmcpError(f"{problem} Nothing is lost; the next `amcp run` goes on from here.")
