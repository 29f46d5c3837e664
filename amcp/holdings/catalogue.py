"""Finding a stored package: in the catalogue by what a person calls it, and then on disk."""

import asyncio
import os
import re
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from amcp.db import packages, units
from amcp.db.connector import Database, Reader, Transaction
from amcp.db.packages import PackageRow, PackageStatus
from amcp.db.reports import iso_time
from amcp.db.units import UnitRow
from amcp.errors import ConflictError, NotFoundError, UsageError
from amcp.script import Location
from amcp.script.text import printable
from amcp.settings import Settings
from amcp.stores import locks
from amcp.stores.medium import Address
from amcp.stores.opening import store_named
from amcp.stores.package import StoredPackage
from amcp.stores.quad import UUID
from amcp.stores.seal import Seal
from amcp.stores.store import Place, Store
from amcp.unit.origin import Origin

_PATIENCE_SECONDS = 10


class Catalogue:
    def __init__(self, settings: Settings, database: Database) -> None:
        self.settings = settings
        self.database = database
        self.site = settings.site()

    async def find(self, reference: str, package_type: str = "") -> PackageRow:
        """By UUID, by the start of one, or by name. Of several, one that is on disk and no DIP is meant."""
        found = await packages.named(self.database, reference)
        found = [package for package in found if package.type == package_type] or found
        found = [package for package in found if package.status.on_disk] or found
        found = [package for package in found if package.type != "DIP"] or found
        if not found:
            raise NotFoundError(f'There is no stored package "{printable(reference)}".')
        if len(found) > 1:
            uuids = ", ".join(package.uuid for package in found[:10])
            raise UsageError(
                f'{len(found)} packages answer to "{printable(reference)}"; give a UUID: {uuids}.'
            )
        return found[0]

    async def at_path(self, path: Path) -> PackageRow | None:
        uuids = re.findall(UUID, path.name)
        versions = await packages.versions(self.database, uuids[-1]) if uuids else []
        copies = await self.copies_of(versions[-1]) if versions else []
        return next(
            (row for row in copies if os.path.realpath(self.path_of(row)) == os.path.realpath(path)), None
        )

    def location_of(self, package: PackageRow) -> Location | None:
        return next((place for place in self.site.locations if place.name == package.location), None)

    def store_of(self, package: PackageRow) -> Store:
        """The settings come first, so that a location can be moved."""
        return store_named(self.site, package.location, package.root)

    def open(self, package: PackageRow) -> StoredPackage:
        """The package in its store, once that has proved to be there. This blocks."""
        store = self.store_of(package)
        store.presence.require()
        return store.open(place_of(package))

    def is_in_its_store(self, package: PackageRow) -> bool:
        """This blocks, and raises UnreachableError if the store is away."""
        return self.open(package).top is not None

    def address_of(self, package: PackageRow) -> Address:
        return self.store_of(package).medium.address(package.path)

    def addresses_of(self, package: PackageRow) -> list[Address]:
        """Its own, and its pointer file's if it has one."""
        return [self.store_of(package).medium.address(key) for key in (package.path, package.pointer) if key]

    # The same as paths, for a package that lies in a folder.

    def root_of(self, package: PackageRow) -> Path:
        return Path(self.store_of(package).medium.root)

    def path_of(self, package: PackageRow) -> Path:
        return Path(self.address_of(package))

    def pointer_of(self, package: PackageRow) -> Path | None:
        return self.root_of(package) / package.pointer if package.pointer else None

    def paths_of(self, package: PackageRow) -> list[Path]:
        return list(map(Path, self.addresses_of(package)))

    @asynccontextmanager
    async def locked(
        self, package: PackageRow, *, shared: bool = False, patient: bool = True
    ) -> AsyncIterator[None]:
        """Keep other commands off a package with all its copies; with `shared`, only those that change it.

        It waits for one that is at work, or unless it is `patient`, gives up after a few seconds.
        """
        lock = locks.Lock(self.site.home, package.replica_of or package.uuid, shared=shared)
        try:
            give_up = time.monotonic() + _PATIENCE_SECONDS
            while not lock.take(wait=False):
                if not patient and time.monotonic() > give_up:
                    raise ConflictError(
                        f"{title_of(package)} is being checked, copied or mended; try again later."
                    )
                await asyncio.sleep(0.1)
            yield
        finally:
            lock.close()

    async def original_of(self, package: PackageRow) -> PackageRow:
        """For a replica, the same version of what it copies, if the catalogue has that; else the package."""
        originals = await packages.versions(self.database, package.replica_of) if package.replica_of else []
        return next((row for row in originals if row.version == package.version), package)

    async def seal_of(self, package: PackageRow) -> Seal | None:
        """What a copy must match. For a replica it is its original's, so no other version passes for it."""
        rows = (await self.original_of(package), package)
        return next((Seal(row.algorithm, row.checksum) for row in rows if row.checksum), None)

    async def copies_of(self, package: PackageRow) -> list[PackageRow]:
        """All of it that is on disk: its versions, then their replicas."""
        rows = await packages.versions(self.database, package.uuid)
        rows += await packages.replicas(self.database, package.uuid)
        return [row for row in rows if row.status.on_disk]

    async def origin_of(self, package: PackageRow) -> Origin:
        """What a unit that is made from it must know."""
        copies = [copy for copy in await self.copies_of(package) if copy.status != PackageStatus.SUPERSEDED]
        relative = self.settings.home.relative
        paths = [relative(path) for copy in copies for path in self.addresses_of(copy)]
        path = relative(self.address_of(package))
        return Origin(
            package.uuid, package.type, package.version, path, package.algorithm, package.checksum, paths
        )

    def describe(self, package: PackageRow) -> dict[str, object]:
        """What `--json` prints."""
        path, *pointer = map(str, self.addresses_of(package))
        return {
            "uuid": package.uuid,
            "name": printable(package.name),
            "type": package.type,
            "status": package.status.value,
            "version": package.version,
            "location": package.location or None,
            "path": path,
            "pointer": pointer[0] if pointer else None,
            "size": package.size,
            "files": package.files,
            "related": package.related or None,
            "replica_of": package.replica_of or None,
            "stored_at": iso_time(package.stored_at),
            "verified_at": package.verified_at and iso_time(package.verified_at),
            "intact": package.intact,
            "given_name": printable(package.shown_name),
            "title": package.title or None,
            "accession": package.accession or None,
        }


def place_of(package: PackageRow) -> Place:
    return Place(package.path, package.pointer, package.version)


def title_of(package: PackageRow) -> str:
    """For messages."""
    return f"{printable(package.name)} ({package.uuid})"


def require_on_disk(package: PackageRow) -> None:
    if package.status in (PackageStatus.DELETED, PackageStatus.LOST):
        raise NotFoundError(f"{title_of(package)} has been deleted.")
    if package.status == PackageStatus.INGESTED:
        raise NotFoundError(f"{title_of(package)} has left the backlog: an AIP was made from it.")


async def units_at_work(reader: Reader, package: PackageRow) -> list[UnitRow]:
    """Those that are storing it, re-ingesting it, or taking it from the backlog."""
    found = await units.with_uuid(reader, package.replica_of or package.uuid)
    return [unit for unit in found if unit.status.active]


async def require_available(transaction: Transaction, package: PackageRow) -> None:
    """It is current and no unit is at work on it, and that stays so until the transaction ends."""
    now = await packages.get_to_change(transaction, package.id)
    require_on_disk(now)
    if now.status != PackageStatus.STORED:
        raise ConflictError(f'{title_of(package)} cannot be processed while its status is "{now.status}".')
    await require_idle(transaction, package)


async def require_idle(reader: Reader, package: PackageRow) -> None:
    if busy := await units_at_work(reader, package):
        raise ConflictError(
            f"{title_of(package)} is being processed, as the deposit {busy[0].uuid}; "
            "finish or cancel that first."
        )
