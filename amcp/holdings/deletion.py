"""Deleting a package, which takes a request and then an approval."""

import os
from collections.abc import Collection
from contextlib import suppress

from amcp.db import deletions, packages, units
from amcp.db.connector import Transaction
from amcp.db.deletions import DeletionRequest
from amcp.db.packages import ON_DISK, PackageFilter, PackageRow, PackageStatus
from amcp.db.users import Role
from amcp.engine.notifications import queue_about_package
from amcp.errors import AmcpError, ConflictError, UsageError
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, place_of, require_idle, require_on_disk, title_of
from amcp.holdings.replication import place_for_replica, replica_locations
from amcp.operations import activity, permission
from amcp.script.disk import remove_tree
from amcp.script.text import describe_os_error, printable
from amcp.stores.medium import UnreachableError
from amcp.stores.opening import store_of
from amcp.stores.store import Place, Store


async def request(
    catalogue: Catalogue, package: PackageRow, reason: str, user: str
) -> tuple[DeletionRequest, bool]:
    """The open request, and whether it is new. Nothing is deleted yet."""
    permission.require(Role.ARCHIVIST, "request a deletion")
    if not reason.strip():
        raise UsageError("A request for deletion needs a reason.")
    if package.replica_of:
        raise ConflictError(f"{title_of(package)} is a replica, and is deleted with {package.replica_of}.")
    async with catalogue.database.transaction() as transaction:
        package = await packages.get_to_change(transaction, package.id)
        require_on_disk(package)
        if package.status == PackageStatus.SUPERSEDED:
            raise ConflictError(f"An earlier version of {title_of(package)} is deleted only with the newest.")
        is_new = package.status == PackageStatus.STORED
        if is_new:
            await require_idle(transaction, package)
            await deletions.add(transaction, package.uuid, reason, user)
            await activity.record(transaction, "requested the deletion of", package, reason)
            await packages.set_status(transaction, package, PackageStatus.DELETION_REQUESTED)
        return (await deletions.of_package(transaction, package.uuid))[-1], is_new


async def refuse(catalogue: Catalogue, package: PackageRow, user: str, note: str = "") -> None:
    permission.require(Role.ARCHIVIST, "refuse a deletion")
    async with catalogue.database.transaction() as transaction:
        package, asked = await _open_request(transaction, package)
        if asked.status == "approved":
            raise ConflictError(f"The deletion of {title_of(package)} has begun; approve it to finish it.")
        await deletions.decide(transaction, asked.id, "refused", user, note)
        await activity.record(transaction, "refused the deletion of", package, note)
        await packages.set_status(transaction, package, PackageStatus.STORED)


async def approve(
    catalogue: Catalogue, package: PackageRow, user: str, note: str = "", lost: Collection[str] = ()
) -> list[str]:
    """Delete a package with its earlier versions and replicas. If interrupted, it can be approved again.

    Nothing is deleted while a store of it is away, but for those in `lost`, named as locations or folders.
    Returns a sentence for each thing with its content that remains.
    """
    permission.require(Role.ADMIN, "approve a deletion")
    rows = await packages.versions(catalogue.database, package.uuid)
    rows += await packages.replicas(catalogue.database, package.uuid)
    if not package.status.on_disk and (given_up := [row for row in rows if row.status == PackageStatus.LOST]):
        await _delete_what_was_lost(catalogue, package, given_up)
        return []
    async with catalogue.locked(package, patient=False):
        async with catalogue.database.transaction() as transaction:
            package, asked = await _open_request(transaction, package)
            await require_idle(transaction, package)
        if needs_another_person(catalogue, asked, user):
            raise ConflictError(
                f"You requested the deletion of {title_of(package)}, so someone else must approve it."
            )
        copies = await catalogue.copies_of(package)
        places = [(catalogue.store_of(copy), place_of(copy)) for copy in copies]
        places += await in_background(_places_of_unlisted_replicas, catalogue, package)
        begun = asked.status == "approved"
        away = await in_background(_lost_stores, package, places, lost, begun=begun)
        remarks = [f"{root} is lost, so no copy in it was deleted." for root in away]
        async with catalogue.database.transaction() as transaction:
            package, asked = await _open_request(transaction, package)  # it may have been refused meanwhile
            if asked.status == "pending" or remarks:
                await deletions.decide(
                    transaction, asked.id, "approved", user, " ".join([note, *remarks]).strip()
                )
        try:
            for store, place in places:
                if store.medium.root not in away:
                    await in_background(_remove, store, place, package.uuid)
            await in_background(remove_tree, catalogue.settings.home.damaged / package.uuid)
        except OSError as error:
            raise AmcpError(f"{title_of(package)} cannot be deleted ({describe_os_error(error)}).") from None
        async with catalogue.database.transaction() as transaction:
            for copy in copies:
                is_lost = catalogue.store_of(copy).medium.root in away
                status = PackageStatus.LOST if is_lost else PackageStatus.DELETED
                await packages.set_status(transaction, copy, status)
            await deletions.finish(transaction, asked.id)
            await activity.record(transaction, "deleted", package, " ".join([asked.reason, *remarks]))
            await queue_about_package(
                transaction, catalogue.settings, "package_deleted", package, asked.reason
            )
    return remarks + await _remains_of(catalogue, package)


def needs_another_person(catalogue: Catalogue, asked: DeletionRequest, user: str) -> bool:
    """Whether this user may not approve a request. One through the API reads `NAME for ADDRESS`."""
    is_own = f"{asked.requested_by} for ".startswith(f"{user} for ")
    return catalogue.settings.deletion_needs_second_person and asked.status == "pending" and is_own


def _places_of_unlisted_replicas(catalogue: Catalogue, package: PackageRow) -> list[tuple[Store, Place]]:
    """Where a replication that was cut short may have left a copy that the catalogue does not have."""
    name = package.path.rpartition("/")[2]
    with suppress(OSError, AmcpError):
        name = catalogue.open(package).name
    stores = (store_of(catalogue.site, location) for location in replica_locations(catalogue, package))
    places = ((store, place_for_replica(catalogue, package, store, name)) for store in stores)
    return [
        (store, place) for store, place in places if store.presence.is_known and package.uuid in place.path
    ]


def _lost_stores(
    package: PackageRow, places: list[tuple[Store, Place]], lost: Collection[str], *, begun: bool
) -> list[str]:
    """The roots of the stores that are away and have been given up. Any other that is away stops it."""
    away = []
    for store, place in {store.medium.root: (store, place) for store, place in places}.values():
        try:
            _require_there(store, place, begun=begun)
        except UnreachableError as error:
            if store.name not in set(lost) - {""} and store.medium.root not in map(os.path.abspath, lost):
                raise ConflictError(
                    f"{title_of(package)} is not deleted, and the request stays open. {error} "
                    f"If it is gone for good, approve with `--lost {store.name or store.medium.root}`."
                ) from None
            away.append(store.medium.root)
        except OSError as error:
            raise AmcpError(f"{title_of(package)} cannot be deleted ({describe_os_error(error)}).") from None
    return away


def _require_there(store: Store, place: Place, *, begun: bool) -> None:
    """A folder without a mark is known only by the package itself, unless a first attempt removed that."""
    if store.name:
        store.presence.require_for_removing()
    elif not store.medium.entry("" if begun else place.path):
        raise UnreachableError(
            printable(f"{store.medium.address(place.path)} is not there; its disk may be away.")
        )


async def _delete_what_was_lost(catalogue: Catalogue, package: PackageRow, copies: list[PackageRow]) -> None:
    """Finish a deletion, now that a store which had been given up is back."""
    async with catalogue.locked(package, patient=False):
        places = [(catalogue.store_of(copy), place_of(copy)) for copy in copies]
        try:
            for store, place in places:
                await in_background(_require_there, store, place, begun=False)
            for store, place in places:
                await in_background(_remove, store, place, package.uuid)
        except OSError as error:
            raise AmcpError(f"{title_of(package)} cannot be deleted ({describe_os_error(error)}).") from None
        async with catalogue.database.transaction() as transaction:
            for copy in copies:
                await packages.set_status(transaction, copy, PackageStatus.DELETED)


def _remove(store: Store, place: Place, uuid: str) -> None:
    store.delete_leftovers(place, uuid)
    store.delete(place)
    if store.name:  # had it gone away meanwhile, there would have been nothing to delete
        store.presence.require()
    if store.medium.entry(place.path):
        raise OSError(0, "It is still there", str(store.medium.address(place.path)))


async def _remains_of(catalogue: Catalogue, package: PackageRow) -> list[str]:
    dips = await packages.listed(catalogue.database, PackageFilter(["DIP"], ON_DISK, related=[package.uuid]))
    deposits = await units.with_uuid(catalogue.database, package.uuid)
    return [
        *(f"Its DIP {dip.uuid} is a package of its own, and stays." for dip in dips),
        *(
            f"The {unit.status} deposit {unit.uuid} has a working copy, until `amcp purge` removes it."
            for unit in deposits
            if unit.path
        ),
    ]


async def _open_request(transaction: Transaction, package: PackageRow) -> tuple[PackageRow, DeletionRequest]:
    package = await packages.get_to_change(transaction, package.id)
    require_on_disk(package)
    if package.status != PackageStatus.DELETION_REQUESTED:
        raise ConflictError(f"Nobody has asked for {title_of(package)} to be deleted.")
    return package, (await deletions.of_package(transaction, package.uuid))[-1]
