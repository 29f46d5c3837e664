"""Verifying stored packages, and keeping the history."""

import asyncio
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from amcp.db import fixity_checks as checks
from amcp.db import packages, search
from amcp.db.connector import Reader
from amcp.db.packages import PackageRow
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, require_on_disk, units_at_work
from amcp.script import Limits
from amcp.stores.fixity import Fixity, Seal, check_package, seal_of
from amcp.stores.recognition import pointer_beside, seal_in_pointer

BAGGED_TYPES = ("AIP", "transfer")

_ALGORITHMS_BY_LENGTH = {32: "md5", 40: "sha1", 64: "sha256", 128: "sha512"}


async def verify(catalogue: Catalogue, package: PackageRow) -> Fixity:
    require_on_disk(package)
    if package.type not in BAGGED_TYPES:
        return Fixity(problems=["A DIP is not a bag, so it has no checksums to be checked."], checked=False)
    # What a rebuild has indexed comes from the METS, which is then better read for itself.
    files = _indexed(catalogue.database, package.id, asyncio.get_running_loop()) if package.unit_id else ()
    fixity, seal = await in_background(_check, catalogue, package, files)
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


def _check(
    catalogue: Catalogue, package: PackageRow, files: Iterable[tuple[str, Seal]]
) -> tuple[Fixity, Seal | None]:
    """A package that was found in a store gets its seal from its first check, if it passes."""
    path, pointer = catalogue.path_of(package), catalogue.pointer_of(package)
    recorded = Seal(package.algorithm, package.checksum) if package.checksum else None
    fixity = check_package(path, catalogue.site.limits, recorded, files)
    if pointer and not pointer.is_file():
        fixity.missing.append(pointer.name)
    elif pointer and package.unit_id and seal_in_pointer(pointer) != recorded:
        fixity.problems.append(f"{pointer.name} no longer gives the checksum that the AIP was stored with.")
    return fixity, recorded or (seal_of(path) if fixity.intact else None)


def _indexed(reader: Reader, package_id: int, loop: asyncio.AbstractEventLoop) -> Iterator[tuple[str, Seal]]:
    """For a thread. It asks the database only once it is read, which an intact package never needs."""
    last = 0
    while page := asyncio.run_coroutine_threadsafe(search.checksums(reader, package_id, last), loop).result():
        last = page[-1][0]
        for _, path, checksum in page:
            if algorithm := _ALGORITHMS_BY_LENGTH.get(len(checksum)):
                yield path, Seal(algorithm, checksum)
