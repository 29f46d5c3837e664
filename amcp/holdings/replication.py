"""Making the replicas that are lacking: of packages stored before a location had replicas, or lost since."""

from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from amcp.db import packages
from amcp.db.packages import PackageFilter, PackageRow, PackageStatus
from amcp.errors import AmcpError
from amcp.holdings import verification
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, place_of, require_available, units_at_work
from amcp.holdings.putting import put
from amcp.script import Location, Site, describe_os_error
from amcp.stores import recognition
from amcp.stores.fixity import check_package
from amcp.stores.locations import replica_uuid
from amcp.stores.medium import Address, only_files
from amcp.stores.opening import store_named, store_of
from amcp.stores.package import StoredPackage
from amcp.stores.quad_store import QuadInFolder
from amcp.stores.store import AlreadyThereError, Incoming, Place, Store
from amcp.unit.folders import pointer_name


class Replication(NamedTuple):
    package: PackageRow
    path: Address
    error: str = ""


async def replicate(catalogue: Catalogue, uuids: Sequence[str] = ()) -> AsyncIterator[Replication]:
    """Make each missing replica. Only an intact package is copied, and nothing is overwritten."""
    wanted = PackageFilter(statuses=[PackageStatus.STORED], uuids=uuids)
    async for listed in packages.in_turn(catalogue.database, wanted):
        for location in replica_locations(catalogue, listed):
            async with catalogue.locked(listed):
                package = await packages.get(catalogue.database, listed.id)  # it may have had to wait
                if package.status != PackageStatus.STORED or await units_at_work(catalogue.database, package):
                    break
                try:
                    made = await _Replicator(catalogue, package, location).run()
                    result = Replication(package, made) if made else None
                except OSError as error:
                    result = Replication(
                        package, location.root, f"It cannot be made ({describe_os_error(error)})."
                    )
                except AmcpError as error:
                    result = Replication(package, location.root, str(error))
            if result:
                yield result


def replica_locations(catalogue: Catalogue, package: PackageRow) -> list[Location]:
    """Where the settings want replicas of a package."""
    location = catalogue.location_of(package)
    return [each for each in catalogue.site.locations if location and each.name in location.replicas]


def place_for_replica(catalogue: Catalogue, package: PackageRow, store: Store, name: str) -> Place:
    """From one folder to another a replica keeps its original's path, wherever another system put that."""
    if isinstance(store, QuadInFolder) and isinstance(catalogue.store_of(package), QuadInFolder):
        return Place(package.path, "", package.version)
    return store.place_for(package.type, package.uuid, name, package.version)


async def version_matching(catalogue: Catalogue, copy: StoredPackage, uuid: str) -> PackageRow | None:
    """The catalogued version of a package that a copy is of, told by its checksums and not by its place."""

    def find(versions: list[PackageRow]) -> PackageRow | None:
        own = recognition.fingerprints_of(copy)
        if found := next((row for row in versions if row.type == "DIP" or row.checksum in own), None):
            return found
        for row in versions:
            with suppress(OSError, AmcpError):
                if row.status.on_disk and own & recognition.fingerprints_of(catalogue.open(row)):
                    return row
        return None

    return await in_background(find, (await packages.versions(catalogue.database, uuid))[::-1])


class _Replicator:
    def __init__(self, catalogue: Catalogue, package: PackageRow, location: Location) -> None:
        self._catalogue, self._package, self._location = catalogue, package, location
        self._store = store_of(catalogue.site, location)
        self._uuid = replica_uuid(package.uuid, location)

    async def run(self) -> Address | None:
        """Make the replica, and return its address; None if it is there already."""
        catalogue, package, store = self._catalogue, self._package, self._store
        await in_background(store.presence.require)
        known = {row.version: row for row in await packages.versions(catalogue.database, self._uuid)}
        if package.version in known and await in_background(self._is_there, place_of(known[package.version])):
            return None
        found = await verification.verify_locked(catalogue, package)
        if found.unreachable:
            raise AmcpError(found.message)
        if found.intact is False:
            raise AmcpError(f"The original failed its fixity check. {found.message}")
        original = await in_background(catalogue.open, package)
        place = place_for_replica(catalogue, package, store, original.name)
        for earlier in known.values():
            if earlier.version < package.version and earlier.status.on_disk:
                await self._make_way(earlier, place_of(earlier))
        if not await self._is_already_at(place):
            pointer = await in_background(original.pointer)
            incoming = Incoming(original, original.name, package.uuid, package.size, pointer)
            place = await in_background(put, store, place, incoming)
        else:
            place = await in_background(self._with_its_pointer, place)
        await self._enter(package, place)
        return store.medium.address(place.path)

    def _is_there(self, place: Place) -> bool:
        return self._store.open(place).top is not None

    def _with_its_pointer(self, place: Place) -> Place:
        stored = self._store.open(place)
        beside = str(Path(place.path).with_name(pointer_name(self._package.uuid)))
        is_beside = not stored.is_directory and self._store.medium.entry(beside)
        return place._replace(pointer=stored.pointer_key or (beside if is_beside else ""))

    async def _is_already_at(self, place: Place) -> bool:
        """Whether a run that was cut short has put it there. An earlier version that lies there makes way."""
        catalogue, package, store = self._catalogue, self._package, self._store
        await in_background(store.discard, place)
        if not await in_background(self._is_there, place):
            return False
        place = await in_background(self._with_its_pointer, place)
        stored = await in_background(store.open, place)
        version = await version_matching(catalogue, stored, package.uuid)
        if version and version.version < package.version and store.place_when_superseded(place) != place:
            await self._make_way(version, place._replace(version=version.version))
            return False
        if package.type == "DIP":
            size = await in_background(lambda: sum(entry.size for entry in only_files(stored.entries())))
            is_whole = size == package.size
        else:
            seal = await catalogue.seal_of(package)
            is_whole = bool((await in_background(check_package, stored, catalogue.site.limits, seal)).intact)
        if not is_whole:
            raise AlreadyThereError(stored.address)
        return True

    async def _make_way(self, earlier: PackageRow, place: Place) -> None:
        if (later := self._store.place_when_superseded(place)) != place:
            if not await in_background(self._is_there, later):
                await in_background(self._store.supersede, place)
            elif await in_background(self._is_there, place):
                return  # what lies in its old place is something else
            await self._enter(earlier, later)

    async def _enter(self, like: PackageRow, place: Place) -> None:
        """Record that the replica of a version lies at a place."""
        catalogue = self._catalogue
        async with catalogue.database.transaction() as transaction:
            await require_available(transaction, self._package)
            known = await packages.versions(transaction, self._uuid)
            same = next((row for row in known if row.version == like.version), None)
            replica = replace(
                await packages.get(transaction, like.id),
                id=same.id if same else 0,
                uuid=self._uuid,
                replica_of=self._package.uuid,
                location=self._location.name,
                root=catalogue.settings.home.relative(self._location.root),
                path=place.path,
                pointer=place.pointer,
            )
            if like.version != self._package.version and not like.replica_of:  # it has not been read
                replica.verified_at = replica.intact = None
            await (packages.save if same else packages.insert)(transaction, replica)


def copy_into_store(source: Path, pointer: Path | None, target: Path) -> None:
    """Put a package at a path that is no location's, verified and flushed before it gets its name."""
    uuid, document = recognition.uuid_in(source.name), pointer.read_bytes() if pointer else None
    store = store_named(Site(target.parent), "", str(target.parent))
    put(store, Place(target.name), Incoming(StoredPackage.at(source), target.name, uuid, 0, document))
