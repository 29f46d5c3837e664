"""Putting what happened to a unit or a package in the outbox, from where the courier sends it."""

import logging
import time
import uuid
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from amcp.db import outbox, packages, reports, units
from amcp.db.connect import open_database
from amcp.db.connector import Transaction
from amcp.db.packages import PackageRow
from amcp.db.units import Request, Status
from amcp.engine.courier import send_due, send_unqueued, try_once
from amcp.errors import AmcpError
from amcp.notify.news import PACKAGE_EVENTS, News, PackageEvent
from amcp.settings import Settings

if TYPE_CHECKING:  # commands on stored packages need none of what it imports
    from amcp.engine.unit_run import UnitRun

log = logging.getLogger("amcp.engine")

_WHEN_STORED: dict[str, PackageEvent] = {"AIP": "aip_stored", "DIP": "dip_stored"}


def request_for(settings: Settings, status: Status) -> Request:
    """Committed with the status, so that a crash cannot lose the notification."""
    return Request.NOTIFY if settings.notify.channels_for(status) else Request.NONE


async def send_status(run: "UnitRun") -> None:
    """Queue the notification that the unit's request stands for."""
    unit = run.unit
    message = unit.error or (unit.decision.question if unit.decision else "")
    async with run.database.transaction() as transaction:
        await _queue_about_unit(transaction, run, unit.status.value, message)
        await units.clear_request(transaction, unit.id, Request.NOTIFY)


async def queue_notices(transaction: Transaction, run: "UnitRun", messages: Sequence[str]) -> None:
    """Log scripts' messages, and queue them with their tasks' records."""
    for message in messages:
        log.info('"%s": %s', run.unit.name, message, extra=run.log_ids)
        await _queue_about_unit(transaction, run, "notice", message)


async def send_notice(run: "UnitRun", message: str) -> None:
    """As `queue_notices`, in a transaction of its own."""
    async with run.database.transaction() as transaction:
        await queue_notices(transaction, run, [message])


async def announce(settings: Settings, message: str) -> None:
    """Send a notice that is about no unit, such as a failed fixity check, and queue it if that fails.

    It needs no orchestrator. It writes on a connection of its own, so never call it inside a transaction.
    """
    if not (channels := settings.notify.channels_for("notice")):
        return
    news, is_queued = _news("notice", message), False
    try:
        async with open_database(settings) as database:
            async with database.transaction() as transaction:
                await outbox.add(transaction, channels, news)
            is_queued = True
            await send_due(settings.notify, database)
    except AmcpError:  # the notice may be about the very disk that holds the database
        if not is_queued:
            await send_unqueued(settings.notify, news)


async def send_test(settings: Settings, message: str) -> dict[str, str]:
    """Send a notice on each channel that is told of more than packages, which a test cannot name."""
    channels = [
        name for name, events in settings.notify.channels.items() if set(events) - set(PACKAGE_EVENTS)
    ]
    return await try_once(settings.notify, channels, _news("notice", message))


async def queue_about_package(
    transaction: Transaction,
    settings: Settings,
    event: PackageEvent | Literal["notice"],
    package: PackageRow,
    message: str = "",
) -> None:
    """Queue it with the change that it tells of. The orchestrator sends it, or `courier.send_due`."""
    if not (channels := settings.notify.channels_for(event)):
        return
    root = package.root if "://" in package.root else str(settings.home.path / package.root)
    news = _news(event, message) | {"name": package.name}
    if package.unit_id and (found := await units.select(transaction, "id = $1", package.unit_id)):
        news |= {"uuid": found[0].uuid, "name": found[0].name}
    news["package"] = {
        "uuid": package.uuid,
        "name": package.name,
        "type": package.type,
        "version": package.version,
        "location": package.location or None,
        "path": f"{root.rstrip('/')}/{package.path}",
        "size": package.size,
        "related": package.related or None,
    }
    await outbox.add(transaction, channels, news)


async def queue_stored(transaction: Transaction, settings: Settings, package_uuid: str) -> None:
    """Tell of a package that has just been entered in the catalogue, unless it is a replica or a transfer."""
    if not settings.notify.channels:
        return
    package = (await packages.versions(transaction, package_uuid))[-1]
    if not package.replica_of and (event := _WHEN_STORED.get(package.type)):
        is_reingest = package.type == "AIP" and package.version > 1
        await queue_about_package(transaction, settings, "aip_reingested" if is_reingest else event, package)


async def _queue_about_unit(transaction: Transaction, run: "UnitRun", event: str, message: str) -> None:
    if channels := run.settings.notify.channels_for(event):
        report = await reports.report(transaction, run.home, run.unit)
        await outbox.add(transaction, channels, _news(event, message) | dict(report))


def _news(event: str, message: str) -> News:
    identity = {"id": str(uuid.uuid4()), "time": reports.iso_time(time.time())}
    return {"event": event, "message": message, "uuid": "", "name": "", **identity}
