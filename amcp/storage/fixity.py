"""Verifying stored packages, and keeping the history."""

import time
from pathlib import Path

from amcp.db import fixity as checks
from amcp.db import packages
from amcp.db.packages import PackageRow
from amcp.script import Limits
from amcp.storage.background import in_background
from amcp.storage.catalogue import Catalogue, require_on_disk, units_at_work
from clientscripts.stores.fixity import Fixity, Seal, check_package, seal_of
from clientscripts.stores.recognition import pointer_beside, seal_in_pointer

BAGGED_TYPES = ("AIP", "transfer")


async def verify(catalogue: Catalogue, package: PackageRow) -> Fixity:
    require_on_disk(package)
    if package.type not in BAGGED_TYPES:
        return Fixity(problems=["A DIP is not a bag, so it has no checksums to be checked."], checked=False)
    recorded = Seal(package.algorithm, package.checksum) if package.checksum else None
    fixity, seal = await in_background(_check, catalogue.path_of(package), catalogue.site.limits, recorded)
    async with catalogue.database.transaction() as transaction:
        now = await packages.get_to_change(transaction, package.id)
        replacing = any(not unit.cancellable for unit in await units_at_work(transaction, package))
        if not fixity.intact and (replacing or now.path != package.path or not now.status.on_disk):
            return Fixity(
                problems=["It was being replaced or deleted, so it was not checked."], checked=False
            )
        now.verified_at, now.intact = time.time(), fixity.intact
        now.algorithm, now.checksum = seal or ("", "")
        await packages.save(transaction, now)
        await checks.add(
            transaction, now.id, checks.Check(now.verified_at, bool(now.intact), fixity.findings)
        )
    package.verified_at, package.intact = now.verified_at, now.intact
    return fixity


async def verify_path(path: Path, limits: Limits) -> Fixity:
    """A package that is not in the catalogue. A pointer file beside an archive is checked too."""
    pointer = pointer_beside(path)
    if pointer and (seal := await in_background(seal_in_pointer, pointer)):
        fixity = await in_background(check_package, path, limits, seal)
        if not fixity.intact:
            return fixity
    return await in_background(check_package, path, limits)


def _check(path: Path, limits: Limits, recorded: Seal | None) -> tuple[Fixity, Seal | None]:
    """A package that was found in a store gets its seal from its first check, if it passes."""
    fixity = check_package(path, limits, recorded)
    return fixity, recorded or (seal_of(path) if fixity.intact else None)
