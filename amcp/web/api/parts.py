"""A deposit as Archivematica's API sees it: a transfer, and then a SIP."""

import os

from amcp.db.listings import Part, present_part
from amcp.db.units import Status, UnitRow
from amcp.script.disk import unit_directory_name
from amcp.web.calls import Call
from amcp.web.lookup import units_with

_STATUSES = {
    Status.PROCESSING: "PROCESSING",
    Status.WAITING: "USER_INPUT",
    Status.FAILED: "FAILED",
    Status.REJECTED: "REJECTED",
    Status.CANCELLED: "REJECTED",
}


def asked_for(call: Call) -> Part:
    return "Transfer" if call.request.scope["path"].startswith("/api/transfer/") else "SIP"


def uuid_of(unit: UnitRow, part: Part) -> str:
    return unit.uuid if part == "Transfer" else unit.sip_uuid or unit.uuid


async def find(call: Call, part: Part, uuid: str) -> UnitRow | None:
    for unit in reversed(await units_with(call, uuid)):
        has_part = part == "Transfer" or unit.sip_uuid or present_part(unit) == "SIP"
        if has_part and uuid_of(unit, part) == uuid.lower():
            return unit
    return None


def status_of(unit: UnitRow, part: Part) -> str:
    if part == "Transfer" and present_part(unit) == "SIP":
        return "COMPLETE"
    if part != present_part(unit) and unit.status is Status.WAITING:
        return "PROCESSING"  # the question is for the transfer of a full re-ingest
    return _STATUSES.get(unit.status, "COMPLETE")


def directory_of(unit: UnitRow, part: Part) -> str:
    if unit.path and part == present_part(unit):
        return os.path.basename(unit.path)
    return unit_directory_name(unit.name, uuid_of(unit, part))


def path_of(call: Call, unit: UnitRow) -> str:
    """Where its files are now, or last were."""
    home = call.instance.home
    path = home.path / unit.path if unit.path else home.processing / directory_of(unit, present_part(unit))
    return str(path) if path.is_file() else f"{path}/"
