"""The dashboard and the API, served by uvicorn in the orchestrator's event loop."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

import uvicorn
from fastapi import FastAPI

from amcp.errors import UsageError
from amcp.operations.instance import Instance
from amcp.settings import split_address

log = logging.getLogger("amcp.web")


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The command line owns the signals."""
        yield


@asynccontextmanager
async def serving(instance: Instance) -> AsyncIterator[None]:
    with _bind(instance.settings.listen) as listener:
        server = _Server(uvicorn.Config(FastAPI(), log_config=None, access_log=False, lifespan="off"))
        task = asyncio.create_task(server.serve([listener]))
        try:
            yield
        finally:
            server.should_exit = True
            await task


def _bind(address: str) -> socket.socket:
    try:
        return socket.create_server(split_address(address))
    except OSError as error:
        raise UsageError(f"amcp cannot listen on {address}: {error.strerror}.") from None
