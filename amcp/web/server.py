"""The dashboard and the API, served by uvicorn in the orchestrator's event loop."""

import asyncio
import logging
import os
import secrets
import socket
import sys
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager

import uvicorn

from amcp.db import users
from amcp.engine.intake import Order
from amcp.errors import UsageError
from amcp.operations.instance import Instance
from amcp.settings import split_address
from amcp.web.app import make_app
from amcp.web.calls import Service

log = logging.getLogger("amcp.web")


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The command line owns the signals."""
        yield


@asynccontextmanager
async def serving(instance: Instance, usual_order: Callable[[], Order]) -> AsyncIterator[None]:
    service = Service(instance, instance.home.pipeline_uuid(), usual_order)
    with _bind(instance.settings.listen) as listener:
        # asyncio sets this only on sockets of its own making; without it each reply takes 40 ms more.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        config = uvicorn.Config(
            make_app(service),
            log_config=None,
            log_level=logging.WARNING,
            access_log=False,  # it would write query strings, which may hold keys
            lifespan="off",
            ws="none",
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        await _announce(service, _url_of(listener))
        server = _Server(config)
        running = asyncio.create_task(server.serve([listener]))
        try:
            yield
        finally:
            server.should_exit = True
            await running
            service.upkeep.cancel()


def _bind(address: str) -> socket.socket:
    try:
        host, port = split_address(address)
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except ValueError as error:
        raise UsageError(f"The server cannot listen: {error}.") from None
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "the host is not known"
        raise UsageError(f"The server cannot listen on {address} ({cause}); give another --listen.") from None


def _url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = "localhost" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{host}:{port}"


async def _announce(service: Service, url: str) -> None:
    log.info("The dashboard and the API are at %s/", url)
    known = await users.every(service.instance.database)
    if not known:
        service.setup_token = secrets.token_urlsafe(24)
        # Printed, because a log must hold no secret; and not among lines of JSON.
        stream = sys.stdout if service.instance.settings.log_format == "json" else sys.stderr
        link = f"{url}/setup?token={service.setup_token}"
        print(
            f"\nMake the first account with this link, which works once:\n  {link}\n", file=stream, flush=True
        )
    elif not any(user.password_hash for user in known):
        log.info("Nobody can sign in to the dashboard yet; `amcp user password NAME` sets a password.")
