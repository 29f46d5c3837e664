"""How transfers and SIPs stand, and hiding the finished ones."""

from fastapi import APIRouter, Response

from amcp.db import inspection, listings
from amcp.db.listings import present_part
from amcp.db.units import Status
from amcp.operations import steering
from amcp.script.text import printable
from amcp.web.access import ApiCall
from amcp.web.api import parts
from amcp.web.replies import Json

router = APIRouter(prefix="/api", tags=["Status"])


@router.get("/transfer/status/{uuid}")
@router.get("/ingest/status/{uuid}")
async def unit_status(call: ApiCall, uuid: str) -> Response:
    """The `status` of a transfer or SIP: PROCESSING, USER_INPUT, COMPLETE, FAILED or REJECTED.

    A complete transfer has a `sip_uuid`, which is BACKLOG if it went there. An unknown UUID gives 400.
    """
    part = parts.asked_for(call)
    type_name = "transfer" if part == "Transfer" else "SIP"
    unit = await parts.find(call, part, uuid)
    if unit is None:
        message = f"Cannot fetch unit{part} with UUID {printable(uuid)}"
        return Json({"error": True, "message": message, "type": type_name}, 400)
    status = parts.status_of(unit, part)
    about = {
        "uuid": parts.uuid_of(unit, part),
        "type": type_name,
        "name": unit.name,
        "status": status,
        "directory": parts.directory_of(unit, part),
        "path": parts.path_of(call, unit),
        "microservice": await inspection.last_job_name(
            call.database, unit.id, as_transfer=part == "Transfer"
        ),
        "message": (status != "COMPLETE" and unit.error) or f"Fetched status for {uuid} successfully.",
    }
    if part == "Transfer" and present_part(unit) == "SIP":
        about["sip_uuid"] = parts.uuid_of(unit, "SIP")
    elif part == "Transfer" and unit.status is Status.BACKLOG:
        about["sip_uuid"] = "BACKLOG"
    return Json(about)


@router.get("/ingest/waiting")
async def waiting_units(call: ApiCall) -> Response:
    """The transfers and SIPs that wait for a decision."""
    results = [
        {
            "sip_directory": parts.directory_of(unit, present_part(unit)),
            "sip_uuid": parts.uuid_of(unit, present_part(unit)),
            "sip_name": unit.name,
            "microservice": unit.decision.question if unit.decision else "",
        }
        async for unit in listings.waiting(call.database)
    ]
    return Json({"message": "Fetched units successfully.", "results": results})


@router.get("/transfer/completed")
@router.get("/ingest/completed")
async def completed_units(call: ApiCall) -> Response:
    """The UUIDs of each transfer or SIP that is complete and not hidden."""
    found = await listings.completed(call.database, parts.asked_for(call))
    return Json({"message": "Fetched completed units successfully.", "results": list(found.values())})


@router.delete("/transfer/{uuid}/delete")
@router.delete("/ingest/{uuid}/delete")
async def hide_unit(call: ApiCall, uuid: str) -> Response:
    """Hide a complete transfer or SIP; nothing is deleted. Any other gives 409."""
    part = parts.asked_for(call)
    unit = await parts.find(call, part, uuid)
    found = await steering.hide_completed(call.instance, part, unit) if unit else []
    return Json({"removed": bool(found)}, 200 if found else 409)


@router.delete("/transfer/delete")
@router.delete("/ingest/delete")
async def hide_completed_units(call: ApiCall) -> Response:
    """Hide each transfer or SIP that is complete, and list their UUIDs."""
    return Json({"removed": await steering.hide_completed(call.instance, parts.asked_for(call))})
