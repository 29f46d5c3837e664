"""Archival storage and the backlog: listing, searching, downloading, verifying and processing again."""

import asyncio
import logging
from typing import Literal

from fastapi import APIRouter, Response
from pydantic import BaseModel

from amcp.db import deletions, fixity_checks, inspection, packages, units
from amcp.db import search as entries
from amcp.db.packages import PackageFilter, PackageRow, PackageStatus
from amcp.errors import AmcpError
from amcp.holdings import backlog, deletion, downloads, reingest, search, verification
from amcp.holdings.catalogue import units_at_work
from amcp.operations import starting
from amcp.script.text import storable
from amcp.web.access import Visit
from amcp.web.calls import Call
from amcp.web.lookup import package_with
from amcp.web.pages.administration import configuration_choices
from amcp.web.pages.responses import Pager, page, page_asked_for, redirect
from amcp.web.replies import streamed

log = logging.getLogger("amcp.web")

router = APIRouter()

_CURRENT = (PackageStatus.STORED, PackageStatus.DELETION_REQUESTED)
_PAGE = 50
_CHECKS_SHOWN = 10
_QUICK_CHECK_SECONDS = 2


class Processing(BaseModel):
    kind: reingest.Kind = "metadata"
    configuration: str = ""


class Deletion(BaseModel):
    action: Literal["request", "approve", "refuse"]
    reason: str = ""


async def _shelf(call: Call, template: str, package_type: str, **context: object) -> Response:
    wanted = PackageFilter([package_type], _CURRENT)
    pager = Pager(call.request, await packages.count(call.database, wanted))
    found = await packages.listed(
        call.database, wanted, limit=pager.size, offset=pager.offset, newest_first=True
    )
    return await page(
        call.request, template, status=200, packages=found, pager=pager, type=package_type, **context
    )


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
        used=await packages.used_bytes(call.database),
    )


@router.get("/backlog")
async def transfer_backlog(call: Visit) -> Response:
    return await _shelf(call, "backlog.html", "transfer")


@router.get("/search")
async def search_files(call: Visit) -> Response:
    text, package_type = (storable(call.query.get(name, "")).strip() for name in ("q", "type"))
    offset = (page_asked_for(call.request) - 1) * _PAGE
    hits, total = await search.find(
        call.catalogue, text, package_type=package_type, limit=_PAGE, offset=offset
    )
    pager = Pager(call.request, total, _PAGE)
    return await page(call.request, "search.html", text=text, type=package_type, hits=hits, pager=pager)


@router.get("/packages/{uuid}")
async def package_page(call: Visit, uuid: str) -> Response:
    package, database = await package_with(call, uuid), call.database
    pager = Pager(call.request, await inspection.indexed_files(database, package.id))
    dips = await packages.listed(database, PackageFilter(["DIP"], _CURRENT, related=[package.uuid]))
    copies = [copy for copy in await call.catalogue.copies_of(package) if copy.id != package.id]
    return await page(
        call.request,
        "package.html",
        package=package,
        path=str(call.catalogue.address_of(package)),
        location=call.catalogue.location_of(package),
        unit=await units.get(database, package.unit_id) if package.unit_id else None,
        at_work=await units_at_work(database, package),
        dips=dips,
        copies=[(copy, str(call.catalogue.address_of(copy))) for copy in copies],
        checks=(await fixity_checks.history(database, package.id))[: -_CHECKS_SHOWN - 1 : -1],
        verifying=package.uuid in call.service.verifications,
        deletions=await deletions.of_package(database, package.uuid),
        files=await entries.files_of(database, package.id, limit=pager.size, offset=pager.offset),
        pager=pager,
        configurations=await configuration_choices(call),
    )


@router.get("/packages/{uuid}/download")
async def download_package(call: Visit, uuid: str) -> Response:
    return streamed(call.request, await downloads.package(call.catalogue, await package_with(call, uuid)))


@router.get("/packages/{uuid}/mets")
async def download_mets(call: Visit, uuid: str) -> Response:
    return streamed(call.request, await downloads.mets(call.catalogue, await package_with(call, uuid)))


@router.get("/packages/{uuid}/file")
async def download_file(call: Visit, uuid: str) -> Response:
    package = await package_with(call, uuid)
    return streamed(call.request, await downloads.member(call.catalogue, package, call.query.get("path", "")))


@router.post("/packages/{uuid}/verify")
async def verify(call: Visit, uuid: str) -> Response:
    """A large package takes hours, so the check goes on without the browser."""
    package, running = await package_with(call, uuid), call.service.verifications
    if package.uuid not in running:
        running[package.uuid] = asyncio.create_task(_verdict_on(call, package))
    done, _ = await asyncio.wait([running[package.uuid]], timeout=_QUICK_CHECK_SECONDS)
    problem = done.pop().result() if done else None
    notice = "The check has begun; its result will appear here." if problem is None else problem
    return redirect(
        call.request, f"/packages/{package.uuid}", notice or "Every file is intact.", failed=bool(problem)
    )


async def _verdict_on(call: Call, package: PackageRow) -> str:
    """Empty if it is intact."""
    try:
        return (await verification.verify(call.catalogue, package)).message
    except AmcpError as error:
        log.warning("%s", error)
        return str(error)
    finally:
        del call.service.verifications[package.uuid]


@router.post("/packages/{uuid}/reingest")
async def begin_reingest(call: Visit, uuid: str) -> Response:
    package, said = await package_with(call, uuid), await call.read(Processing)
    order = await call.order(said.configuration)
    unit = await reingest.start(call.instance, package, order, said.kind)
    await starting.until_it_waits(call.instance, unit)
    notice = "The re-ingest is ready. Add a description if you wish, then approve it."
    return redirect(call.request, f"/deposits/{unit.uuid}/description", notice)


@router.post("/packages/{uuid}/ingest")
async def ingest_from_backlog(call: Visit, uuid: str) -> Response:
    package, said = await package_with(call, uuid), await call.read(Processing)
    unit = await backlog.ingest(call.instance, package, await call.order(said.configuration))
    return redirect(call.request, f"/deposits/{unit.uuid}", "The transfer is being made into an AIP.")


@router.post("/packages/{uuid}/deletion")
async def decide_deletion(call: Visit, uuid: str) -> Response:
    package, said = await package_with(call, uuid), await call.read(Deletion)
    if said.action == "request":
        await deletion.request(call.catalogue, package, said.reason, call.user.name)
        notice = "The deletion is requested. Nothing is deleted until it is approved."
    elif said.action == "approve":
        remarks = await deletion.approve(call.catalogue, package, call.user.name, said.reason)
        notice = " ".join(["The package is deleted.", *remarks])
    else:
        await deletion.refuse(call.catalogue, package, call.user.name, said.reason)
        notice = "The package is kept."
    return redirect(call.request, f"/packages/{package.uuid}", notice)
