"""Verifying every stored package again and again, while the server runs."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TYPE_CHECKING

from amcp.db import packages
from amcp.db.connector import Database
from amcp.db.packages import ON_DISK, PackageFilter, PackageRow
from amcp.errors import AmcpError, ConflictError, NotFoundError
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, title_of
from amcp.script import printable
from amcp.settings import Settings

if TYPE_CHECKING:
    from amcp.stores.fixity import Fixity

_DAY = 86_400
_LONGEST_PAUSE = 600
_PAUSE_WHILE_OFF = 10

log = logging.getLogger(__name__)


async def verify_on_schedule(
    settings: Settings, database: Database, notify: Callable[[str], Awaitable[None]] | None = None
) -> None:
    """Runs until it is cancelled. The catalogue says what is due, so a restart loses nothing."""
    away: set[str] = set()
    while True:
        period = settings.verify_every_days * _DAY  # the dashboard can change it
        try:
            if period:
                await _verify_due(
                    Catalogue(settings, database), time.time() - period, away, partial(_tell, notify)
                )
        except AmcpError as error:
            log.warning("The scheduled verification was interrupted and will go on later. %s", error)
        await asyncio.sleep(min(max(period / 10, 0.1), _LONGEST_PAUSE) if period else _PAUSE_WHILE_OFF)


async def _tell(notify: Callable[[str], Awaitable[None]] | None, level: int, message: str) -> None:
    log.log(level, "%s", message)
    if notify:
        await notify(message)


async def _verify_due(
    catalogue: Catalogue, since: float, away: set[str], tell: Callable[[int, str], Awaitable[None]]
) -> None:
    """Check what has not been checked since a time. `away` has the stores reported as unreachable."""
    from amcp.holdings.verification import BAGGED_TYPES, verify

    due = PackageFilter(types=BAGGED_TYPES, statuses=ON_DISK, replicas=True, unverified_since=since)
    away_now: set[str] = set()
    async for package in packages.in_turn(catalogue.database, due):
        root = catalogue.store_of(package).medium.root
        if root in away_now:
            continue
        try:
            fixity = await verify(catalogue, package)
            if fixity.unreachable:
                if not await in_background(_is_there, catalogue, package):
                    away_now.add(root)
                if root not in away:
                    away.add(root)
                    await tell(logging.ERROR, f"{title_of(package)} could not be checked. {fixity.message}")
                continue
            if fixity.intact is False:
                await tell(logging.ERROR, f"{title_of(package)} failed its fixity check. {fixity.message}")
                if catalogue.settings.repair_on_schedule:
                    await _repair(catalogue, package, fixity, tell)
            elif fixity.intact:
                away.discard(root)
                log.info("%s passed its fixity check.", title_of(package))
        except (ConflictError, NotFoundError) as error:
            log.warning("%s", error)
        except AmcpError:
            raise
        except Exception:  # one package must stop neither the others nor the server
            log.exception("%s could not be checked.", title_of(package))


def _is_there(catalogue: Catalogue, package: PackageRow) -> bool:
    """Whether the store is there, so that only this package could not be read."""
    try:
        catalogue.store_of(package).presence.require()
    except ConflictError:
        return False
    return True


async def _repair(
    catalogue: Catalogue, package: PackageRow, fixity: "Fixity", tell: Callable[[int, str], Awaitable[None]]
) -> None:
    from amcp.holdings.repair import repair

    for copy, after, done in await repair(catalogue, package, "the schedule", {package.id: fixity}):
        place = printable(str(catalogue.address_of(copy)))
        if done and after.intact:
            await tell(logging.WARNING, f"{title_of(copy)} has been mended at {place}, and is intact again.")
        elif after.intact is False:
            await tell(logging.ERROR, f"{title_of(copy)} is still damaged at {place}. {after.message}")
