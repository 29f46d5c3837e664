"""Who is calling: by key, by password or by the session's cookie; and whether a form is our own."""

import asyncio
import base64
import hashlib
import hmac
import logging
import math
from typing import Annotated

from fastapi import Depends, Request, Response
from starlette.exceptions import HTTPException

from amcp.db.users import User
from amcp.operations import permission, users
from amcp.script.text import counted
from amcp.web import fields
from amcp.web.calls import Call, service_of

log = logging.getLogger("amcp.web")

COOKIE = "amcp_session"

_PAUSE_AFTER_FAILURE = 0.5


class NotSignedIn(Exception):
    """The request has no credentials that are valid."""


async def api_call(request: Request) -> Call:
    if user := await _by_credentials(request):
        return _call_of(request, user)
    return await visit(request)


async def visit(request: Request) -> Call:
    token = request.cookies.get(COOKIE)
    user = await users.with_session(service_of(request).instance.database, token) if token else None
    if user is None:
        raise NotSignedIn
    await require_own_form(request)
    return _call_of(request, user)


def _call_of(request: Request, user: User) -> Call:
    request.state.user = user
    permission.act_for(permission.Caller(user.name, user.role))
    return Call(request, user)


ApiCall = Annotated[Call, Depends(api_call)]
Visit = Annotated[Call, Depends(visit)]


async def _by_credentials(request: Request) -> User | None:
    """None if none are given."""
    database = service_of(request).instance.database
    scheme, _, value = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "apikey":
        name, _, key = _as_text(value.strip().encode("latin-1")).partition(":")
        user = await users.with_key(database, name, key)
    elif "api_key" in (given := fields.of_query(request)) or (
        _may_have_form(request) and "api_key" in (given := await fields.of_form(request))
    ):
        user = await users.with_key(database, given.get("username", ""), given["api_key"])
    elif scheme.lower() == "basic":
        user = await _by_basic(request, value)
    else:
        return None
    if user is None:
        raise NotSignedIn
    return user


def _may_have_form(request: Request) -> bool:
    return "form" in request.headers.get("content-type", "") and "authorization" not in request.headers


async def _by_basic(request: Request, encoded: str) -> User | None:
    # A browser repeats Basic credentials by itself, also for another site's form.
    if request.headers.get("sec-fetch-site") in ("cross-site", "same-site"):
        return None
    try:
        name, _, secret = _as_text(base64.b64decode(encoded)).partition(":")
    except ValueError:
        return None
    database = service_of(request).instance.database
    return await users.with_key(database, name, secret) or await by_password(request, name, secret)


def _as_text(header: bytes) -> str:
    """curl sends UTF-8, and Python's clients send Latin-1."""
    try:
        return header.decode()
    except UnicodeDecodeError:
        return header.decode("latin-1")


async def by_password(request: Request, name: str, password: str) -> User | None:
    service, address = service_of(request), request.client.host if request.client else "unknown"
    if wait := math.ceil(service.throttle.attempt(name, address)):
        sentence = f"Too many attempts have failed. Try again in {counted(wait, 'second')}."
        raise HTTPException(429, sentence, {"Retry-After": str(wait)})
    if user := await users.with_password(service.instance.database, name, password):
        service.throttle.succeeded(name, address)
        return user
    log.warning("A sign-in from %s failed.", address)  # not the name: people type passwords there
    await asyncio.sleep(_PAUSE_AFTER_FAILURE)
    return None


def csrf_token(cookie: str) -> str:
    """Another site can make a browser send the cookie, but cannot read it to work this out."""
    return hmac.new(cookie.encode(errors="replace"), b"csrf", hashlib.sha256).hexdigest()


async def require_own_form(request: Request) -> None:
    if request.method in ("GET", "HEAD"):
        return
    cookie = request.cookies.get(COOKIE, "")
    given = request.headers.get("x-csrf-token") or (await fields.of_form(request)).get("csrf_token", "")
    if not cookie or not hmac.compare_digest(given.encode(errors="replace"), csrf_token(cookie).encode()):
        raise HTTPException(403, "The form has expired, or came from another site. Load its page again.")


def set_cookie(request: Request, response: Response, name: str, value: str) -> None:
    response.set_cookie(name, value, httponly=True, samesite="lax", secure=request.scope["scheme"] == "https")
