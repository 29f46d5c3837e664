"""What goes around every request: one spelling of its path, a limit on its body, headers and a log line."""

import asyncio
import logging

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from amcp.errors import AmcpError
from amcp.operations import permission
from amcp.web.calls import Service

log = logging.getLogger("amcp.web")

ARCHIVEMATICA_VERSION = "1.17.0"
BODY_BYTES = 1 << 20
"""A route that takes more sets `request.state.body_limit`, once it knows who is calling."""

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; base-uri 'none'; "
        "form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


class Envelope:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = scope["path"] = scope["path"].rstrip("/") or "/"
        state = scope["state"] = {"body_limit": BODY_BYTES}
        permission.act_for(permission.STRANGER)  # until the route has found out who it is
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > state["body_limit"]:
                raise HTTPException(413, f"The request is larger than {state['body_limit']:,} bytes.")
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._add_headers(path, MutableHeaders(scope=message))
                self._service.responses[message["status"]] += 1
                level = logging.DEBUG if scope["method"] in ("GET", "HEAD") else logging.INFO
                # Never the query string, which may hold a key.
                log.log(
                    level, "%s %s: %d", scope["method"], path, message["status"], extra={"file_only": True}
                )
            await send(message)

        try:
            await self._app(scope, receive_within_limit, send_with_headers)
        except asyncio.CancelledError:
            log.info("%s %s was cut short, because amcp is stopping.", scope["method"], path)
        except Exception as error:  # the client has had its 500, or sees its download break off
            if isinstance(error.__cause__, AmcpError):
                log.error("%s %s was broken off. %s", scope["method"], path, error.__cause__)
            else:
                log.exception("%s %s failed: %s", scope["method"], path, type(error).__name__)

    def _add_headers(self, path: str, headers: MutableHeaders) -> None:
        headers.update(_HEADERS)
        headers["Cache-Control"] = "no-cache" if path.startswith("/static/") else "no-store"
        headers.setdefault("Content-Type", "text/plain")  # amclient needs one on every reply
        if path.startswith("/api/"):
            headers["X-Archivematica-Version"] = ARCHIVEMATICA_VERSION
            headers["X-Archivematica-ID"] = self._service.pipeline_uuid
