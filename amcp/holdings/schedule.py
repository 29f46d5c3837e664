"""Verifying every stored package again and again, while the server runs."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from amcp.db import packages
from amcp.db.connector import Database
from amcp.db.packages import ON_DISK, PackageFilter
from amcp.errors import AmcpError
from amcp.holdings.catalogue import Catalogue, title_of
from amcp.settings import Settings

_DAY = 86_400
_LONGEST_PAUSE = 600

log = logging.getLogger(__name__)


async def verify_on_schedule(
    settings: Settings, database: Database, notify: Callable[[str], Awaitable[None]] | None = None
) -> None:
    """Runs until it is cancelled. The catalogue says what is due, so a restart loses nothing."""
    period = settings.verify_every_days * _DAY
    while period:
        try:
            await _verify_due(Catalogue(settings, database), time.time() - period, notify)
        except AmcpError as error:
            log.warning("The scheduled verification was interrupted and will go on later. %s", error)
        await asyncio.sleep(min(max(period / 10, 0.1), _LONGEST_PAUSE))


async def _verify_due(
    catalogue: Catalogue, since: float, notify: Callable[[str], Awaitable[None]] | None
) -> None:
    from amcp.holdings.verification import BAGGED_TYPES, verify

    due = PackageFilter(types=BAGGED_TYPES, statuses=ON_DISK, replicas=True, unverified_since=since)
    async for package in packages.in_turn(catalogue.database, due):
        try:
            fixity = await verify(catalogue, package)
        except AmcpError:
            raise
        except Exception:  # one package must stop neither the others nor the server
            log.exception("%s could not be checked.", title_of(package))
            continue
        if fixity.intact is False:
            message = f"{title_of(package)} failed its fixity check. {fixity.message}"
            log.error("%s", message)
            if notify:
                await notify(message)
        elif fixity.intact:
            log.info("%s passed its fixity check.", title_of(package))
