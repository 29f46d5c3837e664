"""Storing a DIP that was made outside amcp, as automation-tools' DIP upload asks for."""

import re
from pathlib import Path

from amcp.db import packages
from amcp.db.packages import PackageRow
from amcp.db.users import Role
from amcp.engine.notifications import queue_stored
from amcp.errors import AmcpError, ConflictError, UsageError
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue
from amcp.holdings.putting import put
from amcp.holdings.replication import replicate
from amcp.operations import activity, permission
from amcp.script import Location
from amcp.script.text import describe_os_error, printable
from amcp.stores import contents, quad, recognition
from amcp.stores.opening import store_of
from amcp.stores.package import StoredPackage
from amcp.stores.store import Incoming


async def store_dip(
    catalogue: Catalogue, source: Path, location: Location, uuid: str, name: str, aip: str = ""
) -> PackageRow:
    """Copy a folder or an archive under a name into a location for DIPs, and into its replicas."""
    permission.require(Role.ARCHIVIST, "store a DIP")
    if location.purpose != "dip":
        raise UsageError(f'"{location.name}" is not a location for DIPs.')
    for given in (uuid, aip or uuid):
        if not re.fullmatch(quad.UUID, given):
            raise UsageError(f'"{printable(given)}" is not a UUID.')
    if "/" in name or not contents.is_inside(name):
        raise UsageError(f'"{printable(name)}" cannot name a package.')
    store = store_of(catalogue.site, location)
    place = store.place_for("DIP", uuid, name)
    if location.path.is_relative_to(source):
        raise UsageError(f'{printable(str(source))} contains the location "{location.name}".')
    root = catalogue.settings.home.relative(location.root)
    row = PackageRow(
        uuid, "DIP", recognition.name_and_uuid(Path(name))[0], location.name, root, place.path, 0, 0
    )
    row.related = aip
    async with catalogue.locked(row):
        if await packages.versions(catalogue.database, uuid):
            raise ConflictError(f"There is a package {uuid} already.")
        try:
            row.files, row.size = (
                await in_background(contents.measure, source)
                if source.is_dir()
                else (1, source.stat().st_size)
            )
            await in_background(put, store, place, Incoming(StoredPackage.at(source), name, uuid, row.size))
        except OSError as error:
            raise AmcpError(f"The DIP cannot be stored ({describe_os_error(error)}).") from None
        async with catalogue.database.transaction() as transaction:
            await packages.insert(transaction, row)
            await activity.record(transaction, "stored the DIP", row)
            await queue_stored(transaction, catalogue.settings, uuid)
    async for made in replicate(catalogue, [uuid]):
        if made.error:
            raise AmcpError(f"The DIP is stored, but its replica in {made.path} was not made. {made.error}")
    return row
