"""For admins: the archive's settings, its notifications, its tools, and the log of activity."""

import asyncio
from typing import Literal, get_args

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from amcp.holdings.background import in_background
from amcp.notify.news import Event
from amcp.operations import activity, administering, diagnosis
from amcp.operations.administering import ARCHIVE, NOTIFICATIONS
from amcp.operations.settings_file import Key
from amcp.web.access import Visit
from amcp.web.calls import Call
from amcp.web.pages.responses import Pager, page, page_asked_for, redirect

router = APIRouter(prefix="/admin")

_PAGE = 50


class Archive(BaseModel):
    organization: str = ""
    organization_code: str = ""
    verify_every_days: float = Field(0.0, ge=0, allow_inf_nan=False)
    repair_on_schedule: bool = False
    deletion_needs_second_person: bool = False


class Notifications(BaseModel):
    on: list[Event] = []
    email_to: str = ""
    email_from: str = ""
    smtp: str = ""
    smtp_security: Literal["none", "starttls", "tls"] = "none"
    smtp_user: str = ""
    smtp_password: str = ""
    webhook: str = ""
    remove: list[Literal["smtp_password", "webhook"]] = []


async def _form(call: Call, template: str, keys: tuple[Key, ...], **context: object) -> Response:
    values = administering.values_of(call.instance.settings, keys)
    context |= {"values": values, "fixed": administering.fixed_by_variables(keys)}
    return await page(call.request, template, status=200, **context)


async def _save(call: Call, keys: tuple[Key, ...], said: dict[str, object]) -> Response:
    """A field that a variable overrides is not sent."""
    fixed = administering.fixed_by_variables(keys)
    wanted = {key: said[key[-1]] for key in keys if key[-1] in said and key[-1] not in fixed}
    await administering.change_settings(call.instance, wanted)
    return redirect(call.request, call.request.scope["path"], "The settings are saved.")


@router.get("")
async def archive(call: Visit) -> Response:
    return await _form(call, "admin_archive.html", ARCHIVE)


@router.post("")
async def save_archive(call: Visit) -> Response:
    said = await call.read(Archive)
    days = int(said.verify_every_days) if said.verify_every_days.is_integer() else said.verify_every_days
    names = {"organization": said.organization.strip(), "organization_code": said.organization_code.strip()}
    return await _save(call, ARCHIVE, said.model_dump() | names | {"verify_every_days": days})


@router.get("/notifications")
async def notifications(call: Visit) -> Response:
    events = [each for kind in get_args(Event) for each in get_args(kind) or (kind,)]
    others = [name for name in call.instance.settings.notify.channels if name not in ("email_to", "webhook")]
    return await _form(call, "admin_notifications.html", NOTIFICATIONS, events=events, others=others)


@router.post("/notifications")
async def save_notifications(call: Visit) -> Response:
    said = await call.read(Notifications)
    values = said.model_dump() | {"email_to": said.email_to.replace(",", " ").split()}
    for secret in ("smtp_password", "webhook"):  # it is never shown, so an empty field keeps it
        if not values[secret] and secret not in said.remove:
            del values[secret]
    return await _save(call, NOTIFICATIONS, values)


@router.post("/notifications/test")
async def test_notifications(call: Visit) -> Response:
    results = await administering.test_notifications(call.instance)
    words = {"email_to": "The mail", "webhook": "The webhook", "command": "The command"}
    sentences = (
        f"{words.get(channel, channel)} {f'failed: {failure}' if failure else 'went through'}."
        for channel, failure in results.items()
    )
    return redirect(call.request, "/admin/notifications", " ".join(sentences), failed=any(results.values()))


@router.get("/tools")
async def tools(call: Visit) -> Response:
    site = await asyncio.to_thread(call.instance.settings.site)
    findings = await in_background(diagnosis.diagnose, site)
    return await page(call.request, "admin_tools.html", findings=findings, caution=call.database.caution)


@router.get("/activity")
async def log_of_activity(call: Visit) -> Response:
    whose, offset = call.query.get("user", ""), (page_asked_for(call.request) - 1) * _PAGE
    entries, total = await activity.read(call.database, whose, limit=_PAGE, offset=offset)
    pager = Pager(call.request, total, _PAGE)
    return await page(call.request, "admin_activity.html", entries=entries, whose=whose, pager=pager)
