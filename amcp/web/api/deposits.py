"""amcp's own routes: deposits as `amcp status --json` prints them, steering them, and search."""

from typing import Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from amcp.db import listings, reports, units
from amcp.db.units import Status, UnitRow
from amcp.holdings import search
from amcp.operations import steering
from amcp.script.text import storable
from amcp.web.access import ApiCall
from amcp.web.api.listing import Window, listed
from amcp.web.calls import Call
from amcp.web.fields import takes
from amcp.web.lookup import unit_with
from amcp.web.replies import Json

router = APIRouter(prefix="/api", tags=["Deposits"])


class DepositFilter(Window):
    status: str = Field("", pattern=f"^({'|'.join(Status)})?$", description=f"{', '.join(Status)}.")


class Choice(BaseModel):
    option: str = Field(description="An option's name or label, or Archivematica's UUID for it.")
    decision: str = Field("", description="The decision's id: 409 if the deposit now waits at another.")


class Search(Window):
    q: str = Field(description="Words that must all occur.")
    type: Literal["", "AIP", "transfer"] = ""


@router.get("/deposits", openapi_extra=takes(DepositFilter, "query"))
async def list_deposits(call: ApiCall) -> Response:
    """Deposits, newest first."""
    said = await call.read(DepositFilter)
    wanted = listings.Wanted([Status(said.status)] if said.status else list(Status), with_hidden=True)
    found = await listings.page(call.database, wanted, said.size, said.offset)
    objects = [await reports.report(call.database, call.instance.home, unit) for unit in found]
    return listed(call, said, await listings.count(call.database, wanted), objects)


@router.get("/deposits/{uuid}")
async def get_deposit(call: ApiCall, uuid: str) -> Response:
    """One deposit, by its transfer's or SIP's UUID, with its `warnings` and `decision`."""
    return await _report(call, await unit_with(call, uuid))


@router.post("/deposits/{uuid}/decide", openapi_extra=takes(Choice, "json"))
async def decide(call: ApiCall, uuid: str) -> Response:
    """Answer the question at which a deposit waits. The AIP names the user as an agent."""
    unit, said = await unit_with(call, uuid), await call.read(Choice)
    await steering.decide(call.instance, unit, said.option, call.user.name, said.decision)
    return await _report(call, unit)


@router.post("/deposits/{uuid}/retry")
async def retry(call: ApiCall, uuid: str) -> Response:
    """Take a failed or cancelled deposit up again at the step where it stopped."""
    await steering.retry(call.instance, unit := await unit_with(call, uuid))
    return await _report(call, unit)


@router.post("/deposits/{uuid}/cancel")
async def cancel(call: ApiCall, uuid: str) -> Response:
    """Stop a deposit and put it aside."""
    unit = await unit_with(call, uuid)
    await steering.cancel(call.instance, unit, f"The deposit was cancelled by {call.user.name}.")
    return await _report(call, unit)


async def _report(call: Call, unit: UnitRow) -> Response:
    now = await units.get(call.database, unit.id)
    return Json(await reports.report(call.database, call.instance.home, now))


@router.get("/search", openapi_extra=takes(Search, "query"))
async def search_files(call: ApiCall) -> Response:
    """Stored and backlog files, by name, format, checksum, descriptive metadata or OCR text."""
    said = await call.read(Search)
    hits, total = await search.find(
        call.catalogue, storable(said.q), package_type=said.type, limit=said.size, offset=said.offset
    )
    return listed(call, said, total, [hit._asdict() for hit in hits])
