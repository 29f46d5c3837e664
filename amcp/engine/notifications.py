"""Telling people that a unit failed, waits or is stored: by a command, a webhook or e-mail."""

import asyncio
import json
import logging
import os
import shlex
from collections.abc import Callable
from typing import Any

from amcp.db import reports, units
from amcp.db.units import Request, Status
from amcp.engine.unit_run import UnitRun
from amcp.script.text import printable
from amcp.settings import NotifySettings, Settings, split_address

log = logging.getLogger("amcp.engine")

_SECONDS = 15

_Channel = Callable[[NotifySettings, dict[str, Any]], None]


def _channels(notify: NotifySettings) -> dict[str, _Channel]:
    offered = {"command": _by_command, "webhook": _by_webhook, "email_to": _by_email}
    return {name: channel for name, channel in offered.items() if getattr(notify, name)}


def request_for(settings: Settings, status: Status) -> Request:
    """Committed with the status, so that a crash cannot lose the notification."""
    return Request.NOTIFY if status in settings.notify.on and _channels(settings.notify) else Request.NONE


async def send_status(run: UnitRun) -> None:
    unit = run.unit
    if unit.status in run.settings.notify.on:
        await _send(run, unit.status.value, unit.error or (unit.decision.question if unit.decision else ""))
    async with run.database.transaction() as transaction:
        await units.clear_request(transaction, unit.id, Request.NOTIFY)


async def send_notice(run: UnitRun, message: str) -> None:
    log.info('"%s": %s', run.unit.name, message, extra=run.log_ids)
    if "notice" in run.settings.notify.on:
        await _send(run, "notice", message)


async def announce(settings: Settings, message: str) -> None:
    """A notice that is about no unit, such as a failed fixity check."""
    if "notice" in settings.notify.on:
        await _deliver(settings.notify, {"event": "notice", "message": message, "uuid": "", "name": ""})


async def _send(run: UnitRun, event: str, message: str) -> None:
    if _channels(run.settings.notify):
        report = await reports.report(run.database, run.home, run.unit)
        await _deliver(run.settings.notify, {"event": event, "message": message, **report})


async def _deliver(notify: NotifySettings, news: dict[str, Any]) -> None:
    for name, channel in _channels(notify).items():
        try:
            await asyncio.to_thread(channel, notify, news)
        except Exception as error:
            # Only the kind of error: a command line or a URL may hold a secret.
            cause = getattr(error, "reason", None) or getattr(error, "strerror", None) or type(error).__name__
            log.error(
                "The notification by notify.%s was not sent: %s.", name, cause, extra={"unit": news["uuid"]}
            )


def _by_command(notify: NotifySettings, news: dict[str, Any]) -> None:
    import subprocess

    keys = ("event", "message", "uuid", "name")
    subprocess.run(
        shlex.split(notify.command),
        input=json.dumps(news).encode(),
        env=os.environ | {f"AMCP_UNIT_{key.upper()}": printable(news[key])[:10_000] for key in keys},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        timeout=_SECONDS,
        check=True,
    )


def _by_webhook(notify: NotifySettings, news: dict[str, Any]) -> None:
    import urllib.request

    request = urllib.request.Request(
        notify.webhook, json.dumps(news).encode(), {"Content-Type": "application/json"}
    )
    urllib.request.urlopen(request, timeout=_SECONDS).close()


def _by_email(notify: NotifySettings, news: dict[str, Any]) -> None:
    import smtplib
    import ssl
    from email.message import EmailMessage
    from email.utils import formatdate

    mail = EmailMessage()
    mail["Subject"] = ": ".join(filter(None, ["amcp", printable(news["name"]), news["event"]]))
    mail["From"], mail["To"], mail["Date"] = notify.email_from, ", ".join(notify.email_to), formatdate()
    facts = [f"{key}: {news[key]}" for key in ("name", "uuid", "status", "path", "aip") if news.get(key)]
    mail.set_content("\n".join(map(printable, [news["message"], "", *facts, "", *news.get("warnings", [])])))
    host, port = split_address(notify.smtp)
    if notify.smtp_security == "tls":
        server: smtplib.SMTP = smtplib.SMTP_SSL(
            host, port, timeout=_SECONDS, context=ssl.create_default_context()
        )
    else:
        server = smtplib.SMTP(host, port, timeout=_SECONDS)
    with server:
        if notify.smtp_security == "starttls":
            server.starttls(context=ssl.create_default_context())
        if notify.smtp_user:
            server.login(notify.smtp_user, notify.smtp_password)
        server.send_message(mail)
