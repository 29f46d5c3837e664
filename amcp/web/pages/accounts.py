"""Making the first account, signing in and out, and a user's own password and key."""

import hmac
import secrets

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from amcp.db import users as user_rows
from amcp.db.users import Role, User
from amcp.errors import AmcpError, UsageError
from amcp.operations import administering, permission, users
from amcp.web import access, fields
from amcp.web.access import Visit
from amcp.web.calls import service_of
from amcp.web.pages.responses import page, redirect

router = APIRouter()
open_router = APIRouter()


class Credentials(BaseModel):
    username: str = ""
    password: str = ""
    next: str = "/"


class NewPassword(Credentials):
    repeated: str = ""
    current: str = ""

    @property
    def confirmed(self) -> str:
        if self.password != self.repeated:
            raise UsageError("The two passwords differ.")
        return self.password


class FirstAccount(NewPassword):
    organization: str = ""
    second_person: bool = False


async def _form(
    request: Request, template: str, said: Credentials, problem: str = "", status: int = 200
) -> Response:
    """The cookie names no session yet; it only gives the form's CSRF token something to depend on."""
    cookie = request.cookies.get(access.COOKIE) or secrets.token_urlsafe()
    context = {"said": said, "problem": problem, "csrf_token": access.csrf_token(cookie)}
    context |= {"shortest": users.SHORTEST_PASSWORD, "is_new": bool(service_of(request).setup_token)}
    response = await page(request, template, status=status, **context)
    access.set_cookie(request, response, access.COOKIE, cookie)
    return response


async def _signed_in(request: Request, user: User, target: str, notice: str = "") -> Response:
    response = redirect(request, target, notice)
    token = await users.begin_session(service_of(request).instance.database, user)
    access.set_cookie(request, response, access.COOKIE, token)
    return response


@open_router.get("/login")
async def login_form(request: Request) -> Response:
    await _forget_used_link(request)
    return await _form(request, "login.html", await fields.read(request, Credentials))


@open_router.post("/login")
async def login(request: Request) -> Response:
    await access.require_own_form(request)
    said = await fields.read(request, Credentials)
    try:
        user = await access.by_password(request, said.username.strip(), said.password)
    except HTTPException as refusal:
        response = await _form(request, "login.html", said, refusal.detail, refusal.status_code)
        response.headers.update(refusal.headers or {})
        return response
    if user is None:
        return await _form(request, "login.html", said, "The user name or the password is wrong.", 401)
    return await _signed_in(request, user, said.next)


async def _forget_used_link(request: Request) -> None:
    service = service_of(request)
    if service.setup_token and await user_rows.every(service.instance.database):
        service.setup_token = ""


async def _require_link(request: Request) -> None:
    await _forget_used_link(request)
    expected, given = service_of(request).setup_token, fields.of_query(request).get("token", "")
    if not expected or not hmac.compare_digest(given.encode(errors="replace"), expected.encode()):
        raise HTTPException(403, "This link has been used, or is not the one that the server last printed.")


@open_router.get("/setup")
async def setup_form(request: Request) -> Response:
    await _require_link(request)
    return await _form(request, "setup.html", FirstAccount(organization=_known_name(request)))


@open_router.post("/setup")
async def setup(request: Request) -> Response:
    await _require_link(request)
    await access.require_own_form(request)
    said, instance = await fields.read(request, FirstAccount), service_of(request).instance
    name, notice = said.username.strip(), "Your account is ready."
    permission.act_for(permission.Caller(name, Role.ADMIN))  # the link is the proof
    try:
        await users.add(instance.database, name, said.confirmed, first=True)
    except UsageError as error:
        return await _form(request, "setup.html", said, str(error), 400)
    await _forget_used_link(request)
    try:
        await administering.set_up(instance, said.organization.strip(), second_person=said.second_person)
    except AmcpError as error:
        notice += f" The settings were not saved: {error}"
    return await _signed_in(request, await users.find(instance.database, name), "/", notice)


def _known_name(request: Request) -> str:
    settings = service_of(request).instance.settings
    return "" if administering.is_unnamed(settings) else settings.organization


@router.post("/logout")
async def logout(call: Visit) -> Response:
    await users.end_session(call.database, call.request.cookies[access.COOKIE])
    return redirect(call.request, "/login", "You are signed out.")


@router.get("/account")
async def account(call: Visit) -> Response:
    return await page(call.request, "account.html", key="", shortest=users.SHORTEST_PASSWORD)


@router.post("/account")
async def replace_key(call: Visit) -> Response:
    key = await users.replace_key(call.database, call.user)
    return await page(call.request, "account.html", key=key, shortest=users.SHORTEST_PASSWORD)


@router.post("/account/password")
async def change_password(call: Visit) -> Response:
    said = await call.read(NewPassword)
    if not await access.by_password(call.request, call.user.name, said.current):
        raise UsageError("The current password is wrong.")
    await users.set_password(call.database, call.user, said.confirmed)
    return await _signed_in(call.request, call.user, "/account", "Your password is changed.")
