"""Archival storage and the backlog: their lists, the search, and the log of deletions."""

from typing import Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel

from amcp.db import deletions, packages
from amcp.db.packages import CURRENT, PackageFilter
from amcp.holdings import search
from amcp.script.text import storable
from amcp.web.access import Visit
from amcp.web.calls import Call
from amcp.web.lookup import package_with
from amcp.web.pages.responses import Pager, page, page_asked_for

router = APIRouter()

_PAGE = 50


class Shelf(BaseModel):
    type: str = "AIP"
    location: str = ""
    fixity: Literal["", "damaged", "unchecked"] = ""
    order: packages.Order = "newest"


async def _shelf(call: Call, template: str, package_type: str, **context: object) -> Response:
    said = await call.read(Shelf)
    locations = [storable(said.location)] if said.location else []
    wanted = PackageFilter([package_type], CURRENT, locations=locations, fixity=said.fixity)
    pager = Pager(call.request, await packages.count(call.database, wanted))
    found = await packages.listed(
        call.database, wanted, limit=pager.size, offset=pager.offset, order=said.order
    )
    context |= {"packages": found, "damaged": await packages.damaged(call.database), "said": said}
    return await page(call.request, template, status=200, pager=pager, type=package_type, **context)


@router.get("/storage")
async def archival_storage(call: Visit) -> Response:
    asked = [
        (each, await package_with(call, each.package_uuid)) for each in await deletions.pending(call.database)
    ]
    return await _shelf(
        call,
        "storage.html",
        "DIP" if call.query.get("type") == "DIP" else "AIP",
        deletions=asked,
        locations=[place for place in call.catalogue.site.locations if place.purpose != "source"],
        troubles=await call.service.reachability.troubles(call.catalogue.site),
        used=await packages.used_bytes(call.database),
    )


@router.get("/backlog")
async def transfer_backlog(call: Visit) -> Response:
    return await _shelf(call, "backlog.html", "transfer")


@router.get("/deletions")
async def log_of_deletions(call: Visit) -> Response:
    pager = Pager(call.request, await deletions.count(call.database))
    found = await deletions.page(call.database, pager.size, pager.offset)
    requests = [(asked, await package_with(call, asked.package_uuid)) for asked in found]
    return await page(call.request, "deletions.html", requests=requests, pager=pager)


@router.get("/search")
async def search_files(call: Visit) -> Response:
    text, package_type = (storable(call.query.get(name, "")).strip() for name in ("q", "type"))
    offset = (page_asked_for(call.request) - 1) * _PAGE
    hits, total = await search.find(
        call.catalogue, text, package_type=package_type, limit=_PAGE, offset=offset
    )
    pager = Pager(call.request, total, _PAGE)
    return await page(call.request, "search.html", text=text, type=package_type, hits=hits, pager=pager)
