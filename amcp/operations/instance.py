"""One installation, opened: what every operation works on."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from amcp.db import packages, units
from amcp.db.connect import open_database
from amcp.db.connector import Database
from amcp.errors import AmcpError
from amcp.home import Home
from amcp.settings import Settings
from amcp.stores import credentials, presence

if TYPE_CHECKING:  # most commands need none of these, and each costs time to import
    from amcp.engine.orchestrator import Orchestrator
    from amcp.pool.registry import Registry
    from amcp.workflow.graph import Graph


@dataclass
class Instance:
    settings: Settings
    database: Database
    orchestrator: "Orchestrator | None" = None
    """Set while this process is the one that moves units."""
    _graphs: dict[str, "Graph"] = field(default_factory=dict, init=False)

    @property
    def home(self) -> Home:
        return self.settings.home

    @cached_property
    def registry(self) -> "Registry":
        from amcp.pool.registry import Registry

        return Registry(self.settings)

    @cached_property
    def graph(self) -> "Graph":
        """The workflow that new units get."""
        from amcp.operations.workflows import load_runnable

        return load_runnable(self.settings, self.registry)

    async def graph_of(self, unit: units.UnitRow) -> "Graph":
        """The workflow that a unit began with."""
        from amcp.workflow.graph import Graph
        from amcp.workflow.model import Workflow

        if unit.workflow not in self._graphs:
            document = await units.workflow_document(self.database, unit.workflow)
            self._graphs[unit.workflow] = Graph(Workflow.model_validate_json(document))
        return self._graphs[unit.workflow]

    def wake(self) -> None:
        """Say that a unit can move. An orchestrator in another process finds out by polling."""
        if self.orchestrator:
            self.orchestrator.wake()


@asynccontextmanager
async def open_instance(settings: Settings) -> AsyncIterator[Instance]:
    settings.home.create()
    if settings.uses_s3:
        credentials.withhold()
    async with open_database(settings) as database:
        await _remember_stores_in_use(settings, database)
        yield Instance(settings, database)


async def _remember_stores_in_use(settings: Settings, database: Database) -> None:
    """Tell the home of stores that only the catalogue knows, so that one that is away never seems new."""
    for name in await packages.locations_in_use(database):
        with suppress(OSError, AmcpError):  # whoever uses the store reports that
            if presence.recall(settings.home_path, name) is None:
                known = presence.Acquaintance(witnesses=await packages.some_paths_in(database, name))
                if place := settings.locations.get(name):
                    known = known._replace(endpoint=place.endpoint, layout=place.layout)
                presence.remember(settings.home_path, name, known, replacing=False)
