"""Turning an error into the reply that its caller expects: a page, or the JSON of either service."""

from urllib.parse import quote, urlsplit

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from amcp.db.connector import DatabaseUnavailableError
from amcp.errors import AmcpError, ConflictError, NotAllowedError, NotFoundError, UsageError
from amcp.script.text import describe_os_error
from amcp.web.access import COOKIE, NotSignedIn
from amcp.web.calls import service_of
from amcp.web.pages.responses import page, redirect
from amcp.web.replies import Json

_STATUSES = {
    NotAllowedError: 403,
    NotFoundError: 404,
    UsageError: 400,
    ConflictError: 409,
    DatabaseUnavailableError: 503,
}
_PLAIN_WORDS = {"Not Found": "There is nothing at this address."}


def handle_in(app: FastAPI) -> None:
    app.add_exception_handler(NotSignedIn, _refuse)
    for kind in (AmcpError, HTTPException, OSError, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _explain)


def _is_for_program(request: Request) -> bool:
    path: str = request.scope["path"]
    return path.startswith(("/api/", "/uploads", "/metrics", "/healthz", "/openapi.json"))


def _as_json(request: Request, status: int, message: str) -> Json:
    is_storage_service = request.scope["path"].startswith("/api/v2/")
    return Json(
        {"error": True, "message": message} | ({"status_code": status} if is_storage_service else {}), status
    )


async def _refuse(request: Request, _: Exception) -> Response:
    path = request.scope["path"]
    if not _is_for_program(request):
        # A key may have been put in the query by mistake, and must not be passed on.
        query = request.scope["query_string"].decode("latin-1")
        wanted = quote(path) + (f"?{query}" if query and "api_key" not in query else "")
        is_worth_keeping = request.method == "GET" and wanted != "/"
        return redirect(request, f"/login?next={quote(wanted)}" if is_worth_keeping else "/login")
    if path.startswith("/api/") and not path.startswith("/api/v2/"):
        return _as_json(request, 403, "API key not valid.")
    reply = _as_json(request, 401, "API key not valid.")
    reply.headers["WWW-Authenticate"] = "ApiKey"
    return reply


def _status_and_sentence(error: Exception) -> tuple[int, str]:
    if isinstance(error, HTTPException):
        return error.status_code, _PLAIN_WORDS.get(error.detail, error.detail)
    if isinstance(error, AmcpError):
        return next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 500), str(error)
    if isinstance(error, ClientDisconnect):
        return 400, "The request broke off."
    if isinstance(error, OSError):
        return 500, f"{describe_os_error(error)}."
    return 500, "amcp met an error of its own; logs/web.log in its home has more."


async def _explain(request: Request, error: Exception) -> Response:
    status, sentence = _status_and_sentence(error)
    came_from = urlsplit(request.headers.get("referer", ""))
    reply: Response
    if _is_for_program(request):
        reply = _as_json(request, status, sentence)
    elif request.method == "POST" and isinstance(error, AmcpError) and came_from.path and status != 403:
        if typed := getattr(request.state, "form", None):
            service_of(request).refused_forms.keep(
                request.cookies.get(COOKIE, ""), request.scope["path"], typed
            )
        reply = redirect(request, f"{came_from.path}?{came_from.query}".rstrip("?"), sentence, failed=True)
    else:
        reply = await page(request, "failure.html", status=status, code=status, sentence=sentence)
    if isinstance(error, HTTPException):
        reply.headers.update(error.headers or {})
    return reply
