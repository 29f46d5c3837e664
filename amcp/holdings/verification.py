"""Verifying stored packages, and keeping the history."""

import asyncio
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from amcp.db import fixity_checks as checks
from amcp.db import packages, search
from amcp.db.connector import Reader
from amcp.db.packages import PackageRow
from amcp.db.users import Role
from amcp.errors import ConflictError
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, place_of, require_on_disk, units_at_work
from amcp.operations import permission
from amcp.script import Limits, describe_os_error
from amcp.stores.fixity import Fixity, check_package
from amcp.stores.medium import UnreachableError
from amcp.stores.package import StoredPackage
from amcp.stores.recognition import pointer_beside, seal_in_pointer
from amcp.stores.scratch import clear_abandoned
from amcp.stores.seal import Seal, seal_of

BAGGED_TYPES = ("AIP", "transfer")

ALGORITHMS_BY_LENGTH = {32: "md5", 40: "sha1", 64: "sha256", 128: "sha512"}


async def verify(catalogue: Catalogue, package: PackageRow) -> Fixity:
    """Check one copy, and record the result. A store that cannot be reached leaves no record."""
    permission.require(Role.ARCHIVIST, "begin a fixity check")
    require_on_disk(package)
    async with catalogue.locked(package, shared=True):
        return await verify_locked(catalogue, package)


async def verify_locked(catalogue: Catalogue, package: PackageRow) -> Fixity:
    """As `verify`, for a caller that holds the package's lock."""
    # A power cut can bring back the scratch folder of a repair that was finished, and no other would follow.
    await in_background(clear_abandoned, catalogue.settings.home.tmp)
    if package.type not in BAGGED_TYPES:
        if await is_gone(catalogue, package):
            return Fixity(missing=[package.path.rpartition("/")[2]])
        return Fixity(problems=["A DIP is not a bag, so it has no checksums to be checked."], checked=False)
    original = await catalogue.original_of(package)
    # What a rebuild has indexed comes from the METS, which is then better read for itself.
    files = _indexed(catalogue.database, original.id, asyncio.get_running_loop()) if original.unit_id else ()
    fixity, seal = await in_background(_check, catalogue, package, await catalogue.seal_of(package), files)
    if not fixity.checked:
        return fixity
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
    package.algorithm, package.checksum = now.algorithm, now.checksum
    return fixity


async def is_gone(catalogue: Catalogue, package: PackageRow) -> bool:
    """Whether its store is there, and it is not."""
    try:
        return not await in_background(catalogue.is_in_its_store, package)
    except (ConflictError, OSError):
        return False


async def verify_path(path: Path, limits: Limits) -> Fixity:
    """A package that is not in the catalogue. A pointer file beside an archive is checked too."""
    pointer = pointer_beside(path)
    if pointer and (seal := await in_background(seal_in_pointer, pointer)):
        fixity = await in_background(check_package, path, limits, seal)
        if not fixity.intact:
            return fixity
    return await in_background(check_package, path, limits)


def _check(
    catalogue: Catalogue, package: PackageRow, recorded: Seal | None, files: Iterable[tuple[str, Seal]]
) -> tuple[Fixity, Seal | None]:
    """Read a copy. One that was found in a store gets its seal from its first check, if it passes."""
    store = catalogue.store_of(package)
    try:
        stored = catalogue.open(package)
        fixity = check_package(stored, catalogue.site.limits, recorded, files)
        if fixity.checked:
            fixity.problems += store.faults(place_of(package))
        if fixity.checked and package.pointer:
            _check_pointer(stored, recorded if package.unit_id else None, fixity)
        if fixity.intact is False:  # the store may have gone away meanwhile
            store.presence.require()
        return fixity, recorded or (seal_of(stored) if fixity.intact else None)
    except ConflictError as error:
        return Fixity.out_of_reach(error), recorded
    except OSError as error:
        return Fixity.out_of_reach(
            UnreachableError(f"Its store cannot be read ({describe_os_error(error)}).")
        ), recorded


def _check_pointer(stored: StoredPackage, recorded: Seal | None, fixity: Fixity) -> None:
    name = stored.pointer_key.rpartition("/")[2]
    try:
        pointer = stored.pointer()
    except OSError:
        pointer = b""
    if pointer is None:
        fixity.missing.append(name)
    elif recorded and seal_in_pointer(pointer) != recorded:
        fixity.problems.append(f"{name} no longer gives the checksum that the AIP was stored with.")


def _indexed(reader: Reader, package_id: int, loop: asyncio.AbstractEventLoop) -> Iterator[tuple[str, Seal]]:
    """For a thread. It asks the database only once it is read, which an intact package never needs."""
    last = 0
    while page := asyncio.run_coroutine_threadsafe(search.checksums(reader, package_id, last), loop).result():
        last = page[-1][0]
        for _, path, checksum in page:
            if algorithm := ALGORITHMS_BY_LENGTH.get(len(checksum)):
                yield path, Seal(algorithm, checksum)
