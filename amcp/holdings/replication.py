"""Making the replicas that are lacking: of packages stored before a location had replicas, or lost since."""

import os
from collections.abc import AsyncIterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from amcp.db import packages
from amcp.db.packages import PackageFilter, PackageRow, PackageStatus
from amcp.errors import AmcpError, ConflictError
from amcp.formats.mets.pointer import with_location
from amcp.holdings import verification
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, require_available, units_at_work
from amcp.script import Location
from amcp.script.disk import copy_tree_verified, flush, remove_tree
from amcp.script.text import describe_os_error
from amcp.stores import quad
from amcp.stores.locations import replica_uuid
from amcp.stores.staging import make_folder


class Replication(NamedTuple):
    package: PackageRow
    path: Path
    error: str = ""


async def replicate(catalogue: Catalogue, uuids: Sequence[str] = ()) -> AsyncIterator[Replication]:
    """Only a package that passes its fixity check is copied, and nothing is overwritten."""
    wanted = PackageFilter(statuses=[PackageStatus.STORED], uuids=uuids)
    by_name = {location.name: location for location in catalogue.site.locations}
    async for package in packages.in_turn(catalogue.database, wanted):
        location = catalogue.location_of(package)
        for name in location.replicas if location else ():
            known = await packages.versions(catalogue.database, replica_uuid(package.uuid, by_name[name]))
            lost = next((copy for copy in known if copy.version == package.version), None)
            if (lost and catalogue.path_of(lost).exists()) or await units_at_work(
                catalogue.database, package
            ):
                continue
            target = by_name[name].path / package.path
            try:
                await _replicate(catalogue, package, by_name[name], lost)
            except OSError as error:
                yield Replication(package, target, f"It cannot be written ({describe_os_error(error)}).")
            except AmcpError as error:
                yield Replication(package, target, str(error))
            else:
                yield Replication(package, target)


async def _replicate(
    catalogue: Catalogue, package: PackageRow, place: Location, lost: PackageRow | None
) -> None:
    found = await verification.verify(catalogue, package)
    if found.intact is False:
        raise AmcpError(f"The original failed its fixity check. {found.message}")
    await in_background(
        copy_into_store, catalogue.path_of(package), catalogue.pointer_of(package), place.path / package.path
    )
    async with catalogue.database.transaction() as transaction:
        await require_available(transaction, package)
        replica = replace(
            await packages.get(transaction, package.id),
            id=lost.id if lost else 0,
            uuid=replica_uuid(package.uuid, place),
            replica_of=package.uuid,
            location=place.name,
            root=catalogue.settings.home.relative(place.path),
        )
        await (packages.save if lost else packages.insert)(transaction, replica)


def copy_into_store(source: Path, pointer: Path | None, target: Path) -> None:
    """Verified and flushed before it gets its name."""
    if os.path.lexists(target):
        raise ConflictError(f"{target} already exists, and a stored package is never overwritten.")
    make_folder(target.parent)
    draft = quad.draft_path(target)
    try:
        remove_tree(draft)
        copy_tree_verified(source, draft)
        if pointer:
            target.with_name(pointer.name).write_bytes(with_location(pointer.read_bytes(), target))
            flush(target.with_name(pointer.name))
        draft.rename(target)
    finally:
        remove_tree(draft)
    flush(target.parent)
