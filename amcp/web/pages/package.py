"""One stored package: its page and downloads; checking, repairing, processing again and deleting it."""

from typing import Literal, NamedTuple

from fastapi import APIRouter, Response
from pydantic import BaseModel

from amcp.db import deletions, fixity_checks, inspection, packages, repairs, units
from amcp.db import search as entries
from amcp.db.packages import CURRENT, PackageFilter, PackageRow
from amcp.errors import NotFoundError
from amcp.holdings import backlog, deletion, downloads, openness, reingest
from amcp.holdings.catalogue import title_of, units_at_work
from amcp.operations import starting
from amcp.web.access import Visit
from amcp.web.calls import Call
from amcp.web.lookup import package_with
from amcp.web.pages.administration import configuration_choices
from amcp.web.pages.responses import Pager, page, redirect, redirect_with_result
from amcp.web.replies import resumable, streamed

router = APIRouter(prefix="/packages/{uuid}")

_CHECKS_SHOWN = 5


class Processing(BaseModel):
    kind: reingest.Kind = "metadata"
    configuration: str = ""


class Deletion(BaseModel):
    action: Literal["request", "approve", "refuse"]
    reason: str = ""


class Copy(NamedTuple):
    package: PackageRow
    place: str
    address: str
    is_unreachable: bool
    checks: list[fixity_checks.Check]
    """The newest first."""
    repairs: list[repairs.Repair]


async def _copies(call: Call, package: PackageRow) -> list[Copy]:
    """The newest version first, each before its replicas."""
    catalogue, found = call.catalogue, []
    troubles = await call.service.reachability.troubles(catalogue.site)
    for copy in sorted(await catalogue.copies_of(package), key=lambda copy: -copy.version):
        location = catalogue.location_of(copy)
        found.append(
            Copy(
                copy,
                location.description if location else copy.location or "A folder",
                str(catalogue.address_of(copy)),
                copy.location in troubles,
                (await fixity_checks.history(call.database, copy.id))[: -_CHECKS_SHOWN - 1 : -1],
                await repairs.history(call.database, copy.id),
            )
        )
    return found


@router.get("")
async def package_page(call: Visit, uuid: str) -> Response:
    package, database = await package_with(call, uuid), call.database
    pager = Pager(call.request, await inspection.indexed_files(database, package.id))
    files = await entries.files_of(database, package.id, limit=pager.size, offset=pager.offset)
    asked = await deletions.of_package(database, package.uuid)
    return await page(
        call.request,
        "package.html",
        package=package,
        unit=await units.get(database, package.unit_id) if package.unit_id else None,
        at_work=await units_at_work(database, package),
        dips=await packages.listed(database, PackageFilter(["DIP"], CURRENT, related=[package.uuid])),
        copies=await _copies(call, package),
        is_being_checked=package.uuid in call.service.upkeep.running,
        deletions=asked,
        needs_another=bool(asked)
        and deletion.needs_another_person(call.catalogue, asked[-1], call.user.name),
        files=await openness.without_closed_text(call.catalogue, files),
        is_open=await openness.may_open(call.catalogue, package),
        closed={hit.path for hit in files if not await openness.may_open(call.catalogue, package, hit.path)},
        pager=pager,
        configurations=await configuration_choices(call),
    )


async def _version_asked_for(call: Call, uuid: str) -> PackageRow:
    newest = await package_with(call, uuid)
    wanted = call.query.get("version", str(newest.version))
    for package in await packages.versions(call.database, newest.uuid):
        if str(package.version) == wanted:
            return package
    raise NotFoundError(f"{title_of(newest)} has no such version.")


@router.get("/download")
async def download_package(call: Visit, uuid: str) -> Response:
    prepare = downloads.as_delivered if "as_delivered" in call.query else downloads.package
    prepare = downloads.this_copy if "this_copy" in call.query else prepare
    return await resumable(call.request, await prepare(call.catalogue, await _version_asked_for(call, uuid)))


@router.get("/mets")
async def download_mets(call: Visit, uuid: str) -> Response:
    return streamed(call.request, await downloads.mets(call.catalogue, await _version_asked_for(call, uuid)))


@router.get("/file")
async def download_file(call: Visit, uuid: str) -> Response:
    package, path = await package_with(call, uuid), call.query.get("path", "")
    download = await downloads.member(call.catalogue, package, path)
    return await resumable(call.request, download._replace(name=download.delivered_name or download.name))


@router.post("/verify")
async def verify(call: Visit, uuid: str) -> Response:
    package = await package_with(call, uuid)
    result = await call.service.upkeep.verify(call.catalogue, package)
    meanwhile = "The check has begun; its result will appear here."
    return redirect_with_result(call.request, f"/packages/{package.uuid}", result, meanwhile)


@router.post("/repair")
async def repair(call: Visit, uuid: str) -> Response:
    package = await package_with(call, uuid)
    result = await call.service.upkeep.repair(call.catalogue, package)
    meanwhile = "The repair has begun; its result will appear here."
    return redirect_with_result(call.request, f"/packages/{package.uuid}", result, meanwhile)


@router.post("/reingest")
async def begin_reingest(call: Visit, uuid: str) -> Response:
    package, said = await package_with(call, uuid), await call.read(Processing)
    order = await call.order(said.configuration)
    unit = await reingest.start(call.instance, package, order, said.kind)
    await starting.until_it_waits(call.instance, unit)
    notice = "The re-ingest is ready. Add a description if you wish, then approve it."
    return redirect(call.request, f"/deposits/{unit.uuid}/description", notice)


@router.post("/ingest")
async def ingest_from_backlog(call: Visit, uuid: str) -> Response:
    package, said = await package_with(call, uuid), await call.read(Processing)
    unit = await backlog.ingest(call.instance, package, await call.order(said.configuration))
    return redirect(call.request, f"/deposits/{unit.uuid}", "The transfer is being made into an AIP.")


@router.post("/deletion")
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
