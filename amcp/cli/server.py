"""`amcp run` without a source: the orchestrator, the watcher, the web and the fixity schedule in one loop."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial

from amcp.cli.signals import run_until_signalled
from amcp.engine.intake import Order
from amcp.engine.notifications import announce
from amcp.engine.watcher import Watcher
from amcp.errors import UsageError
from amcp.holdings.schedule import verify_on_schedule
from amcp.logs import start_logging
from amcp.operations.instance import Instance, open_instance
from amcp.operations.orchestrating import orchestrating, start_pool
from amcp.settings import Settings

log = logging.getLogger("amcp.engine")

_LOCK_ATTEMPTS = 10


def already_running(instance: Instance) -> UsageError:
    return UsageError(f"Another amcp is already running on the database {instance.database.description}.")


def serve(settings: Settings, order_for: Callable[[Instance], Order], *, web: bool) -> None:
    """Until a signal stops it, which is how a server ends well."""
    run_until_signalled(_serve(settings, order_for, web=web), _say_stopped)


def _say_stopped(signal_number: int) -> int:
    log.info("Stopped. Nothing is lost: `amcp run` goes on from here.")
    return 0


async def _serve(settings: Settings, order_for: Callable[[Instance], Order], *, web: bool) -> int:
    async with open_instance(settings) as instance, AsyncExitStack() as stack:
        order_for(instance)  # a wrong workflow, --config or --set stops it before anything starts
        await _lock(instance)
        start_logging(settings, to_stderr=True)
        pool = await start_pool(instance)
        stack.push_async_callback(pool.close)
        orchestrator = await stack.enter_async_context(orchestrating(instance, pool))
        watcher = Watcher(
            settings, instance.database, instance.graph, lambda: order_for(instance), instance.wake
        )
        if web:
            from amcp.web.server import serving

            await stack.enter_async_context(serving(instance, lambda: order_for(instance)))
        log.info("Watching %s.", settings.home.watched)
        forever = asyncio.get_running_loop().create_future()
        tasks = [
            asyncio.create_task(orchestrator.run(at_least_until=forever)),
            asyncio.create_task(watcher.watch()),
            asyncio.create_task(verify_on_schedule(settings, instance.database, partial(announce, settings))),
        ]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                if not task.cancelling():
                    task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
    return 0


async def _lock(instance: Instance) -> None:
    """One that was just killed may take a moment to let go."""
    for _ in range(_LOCK_ATTEMPTS):
        if await instance.database.try_lock():
            return
        await asyncio.sleep(0.1)
    raise already_running(instance)
