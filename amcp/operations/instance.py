"""One installation, opened: what every operation works on."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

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

    def wake(self) -> None:
        """Say that a unit can move. An orchestrator in another process finds out by polling."""
        if self.orchestrator:
            self.orchestrator.wake()


@asynccontextmanager
async def open_instance(settings: Settings) -> AsyncIterator[Instance]:
    settings.home.create()
    async with open_database(settings) as database:
        yield Instance(settings, database)
