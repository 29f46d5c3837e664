"""Putting this process in charge: the pool, the orchestrator, and a sign of life for other processes."""

import asyncio
import json
import os
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from amcp.engine.orchestrator import Orchestrator
from amcp.engine.unit_run import Services
from amcp.operations.instance import Instance
from amcp.operations.presence import PRESENCE_SECONDS, presence_path
from amcp.pool.interface import Pool
from amcp.pool.local import LocalPool
from amcp.pool.processes import usable_cores


async def start_pool(instance: Instance) -> Pool:
    settings = instance.settings
    size = usable_cores() if settings.workers is None else settings.workers
    # Even with no workers of its own, this machine reads the sources and writes to the stores.
    local = LocalPool(settings.home, size or min(2, usable_cores()))
    await local.warm_up(instance.registry if size else ())
    if not settings.gearman:
        return local
    from amcp.pool.gearman.pool import GearmanPool

    pool = GearmanPool(settings, local, takes_part=size > 0)
    await pool.connect()
    return pool


@asynccontextmanager
async def orchestrating(
    instance: Instance, pool: Pool, on_change: Callable[[], None] = lambda: None
) -> AsyncIterator[Orchestrator]:
    """The database's lock must be held. The caller runs the orchestrator."""
    services = Services(instance.settings, instance.database, pool, instance.registry)
    instance.orchestrator = Orchestrator(services, instance.graph, on_change)
    presence = asyncio.create_task(_show_presence(instance, pool))
    try:
        yield instance.orchestrator
    finally:
        instance.orchestrator = None
        presence.cancel()
        presence_path(instance.home).unlink(missing_ok=True)


async def _show_presence(instance: Instance, pool: Pool) -> None:
    path = presence_path(instance.home)
    draft = path.with_suffix(".part")
    while True:
        with suppress(OSError):  # a full disk is reported elsewhere
            draft.write_text(json.dumps({"pid": os.getpid(), "time": time.time(), "pool": pool.status()}))
            draft.replace(path)
        await asyncio.sleep(PRESENCE_SECONDS)
