"""Finding the deposit or package that an address names. Only a whole UUID will do."""

from amcp.db import packages, units
from amcp.db.packages import PackageRow
from amcp.db.units import UnitRow
from amcp.errors import NotFoundError
from amcp.script.text import printable
from amcp.web.calls import Call
from amcp.workflow.presets import UUID


async def units_with(call: Call, uuid: str) -> list[UnitRow]:
    """Oldest first: a re-ingest shares its AIP's UUID with earlier units."""
    return await units.with_uuid(call.database, uuid.lower()) if UUID.fullmatch(uuid) else []


async def unit_with(call: Call, uuid: str) -> UnitRow:
    """By the transfer's UUID, or the newest with this SIP UUID."""
    if found := await units_with(call, uuid):
        return next((unit for unit in found if unit.uuid == uuid.lower()), found[-1])
    raise NotFoundError(f"There is no deposit {printable(uuid)}.")


async def package_with(call: Call, uuid: str) -> PackageRow:
    """Its newest version."""
    if UUID.fullmatch(uuid) and (versions := await packages.versions(call.database, uuid.lower())):
        return versions[-1]
    raise NotFoundError(f"There is no package {printable(uuid)}.")
