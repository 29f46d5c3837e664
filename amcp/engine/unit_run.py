"""One unit while the engine has it in hand, and what all such units share."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

from amcp.db import units
from amcp.db.connector import Database, Transaction
from amcp.db.units import UnitRow
from amcp.pool.interface import Pool
from amcp.pool.registry import Registry
from amcp.settings import Settings
from amcp.workflow.graph import Graph
from amcp.workflow.model import CONTINUE, JobOutcome

P = ParamSpec("P")
T = TypeVar("T")


@dataclass
class Services:
    settings: Settings
    database: Database
    pool: Pool
    registry: Registry
    seconds_per_task: dict[str, float] = field(default_factory=dict)
    """What each script has lately taken, to size its batches."""


class JobResult(NamedTuple):
    target: str = CONTINUE
    status: JobOutcome = "completed"
    exit_code: int = 0
    note: str = ""
    """For a job that did not end with 0, the sentence that says why."""


class Superseded(Exception):
    """Someone changed the unit's status, by cancelling it for one, so this run of it is over."""


class Halt(Exception):
    """The unit must stop where it is, whatever the workflow says. It can be retried."""


class UnitRun:
    def __init__(self, services: Services, graph: Graph, unit: UnitRow) -> None:
        self.services = services
        self.settings = services.settings
        self.database = services.database
        self.home = services.settings.home
        self.graph = graph
        self.unit = unit
        self.workspace = self.home.workspace(unit.uuid)
        self.log_ids = {"unit": unit.uuid}
        self.site: dict[str, Any] = services.settings.site().to_json()
        self.streams: dict[str, str] = {}
        """The spool files that still say what the database does."""
        self.recording = asyncio.Lock()
        self.counts_are_committed = True
        """False while a batch is being recorded, and from then on if that fails."""
        self._saved_status = unit.status

    @property
    def path(self) -> Path:
        return self.home.path / self.unit.path

    @asynccontextmanager
    async def saving(self, *, durable: bool = False) -> AsyncIterator[Transaction]:
        """A transaction that ends by saving the unit, and is undone if the unit was cancelled meanwhile."""
        async with self.database.transaction(durable=durable) as transaction:
            yield transaction
            if not await units.save(transaction, self.unit, expected=self._saved_status):
                raise Superseded
        self._saved_status = self.unit.status

    async def save(self, *, durable: bool = False) -> None:
        async with self.saving(durable=durable):
            pass

    async def reload(self) -> None:
        """Forget what was changed in memory and not committed."""
        self.unit = await units.get(self.database, self.unit.id)
        if self.unit.status is not self._saved_status:
            raise Superseded


async def on_disk(function: Callable[P, T], *arguments: P.args, **keywords: P.kwargs) -> T:
    """Run in a thread. If cancelled, wait for the thread first, so that nothing moves behind our back."""
    work = asyncio.ensure_future(asyncio.to_thread(function, *arguments, **keywords))
    try:
        return await asyncio.shield(work)
    except asyncio.CancelledError:
        await asyncio.gather(work, return_exceptions=True)
        raise
