"""One installation, opened: what every operation works on."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from amcp.db import units
from amcp.db.connect import open_database
from amcp.db.connector import Database
from amcp.home import Home
from amcp.settings import Settings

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
    async with open_database(settings) as database:
        yield Instance(settings, database)
