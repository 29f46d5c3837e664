"""The Storage Service's routes for stored packages."""

import asyncio
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from amcp.db import packages
from amcp.db.packages import PackageRow
from amcp.errors import ConflictError, UsageError
from amcp.holdings import deletion, downloads, reingest, uploads, verification
from amcp.holdings.catalogue import require_idle, title_of
from amcp.operations import browsing, starting
from amcp.operations.submitting import check_source
from amcp.script.text import printable
from amcp.stores.fixity import Fixity
from amcp.stores.locations import find_location
from amcp.stores.sources import on_this_machine
from amcp.web.access import ApiCall
from amcp.web.api.listing import Window, listed, uri, uuid_in
from amcp.web.api.package_filter import STATUSES, related_to, wanted_packages
from amcp.web.calls import Call
from amcp.web.fields import takes
from amcp.web.lookup import package_with
from amcp.web.replies import Json, resumable, streamed

router = APIRouter(prefix="/api/v2/file", tags=["Stored packages"])

_REINGEST_KINDS: dict[str, reingest.Kind] = {
    "full": "full",
    "objects": "objects",
    "metadata": "metadata",
    "metadata_only": "metadata",
}


class Member(BaseModel):
    relative_path_to_file: str = Field(min_length=1, description="Such as NAME-UUID/data/METS.UUID.xml.")


class Reingest(BaseModel):
    pipeline: str
    reingest_type: str = Field(description="full, objects or metadata.")
    processing_config: str = ""


class Deletion(BaseModel):
    pipeline: str
    event_reason: str
    user_id: int | str
    user_email: str


class NewDip(BaseModel):
    uuid: str
    package_type: str = Field(description="DIP.")
    origin_location: str = Field(description="The URI of a transfer source.")
    origin_path: str
    current_location: str = Field(description="The URI of a DIP store.")
    current_path: str = Field(description="Its last part names the stored DIP.")
    related_package_uuid: str = ""


async def _described(call: Call, package: PackageRow) -> dict[str, object]:
    location = call.catalogue.location_of(package)
    replicas = await packages.replicas(call.database, package.uuid)
    return {
        "uuid": package.uuid,
        "package_type": package.type,
        "status": STATUSES.get(package.status, "UPLOADED"),
        "size": package.size,
        "stored_date": datetime.fromtimestamp(package.stored_at, UTC).strftime("%Y-%m-%dT%H:%M:%S"),
        "current_path": package.path,
        "current_full_path": str(call.catalogue.address_of(package)),
        "current_location": location and uri("location", location.uuid),
        "origin_pipeline": uri("pipeline", call.service.pipeline_uuid),
        "related_packages": [uri("file", uuid) for uuid in await related_to(call, package)],
        "replicas": [uri("file", uuid) for uuid in dict.fromkeys(replica.uuid for replica in replicas)],
        "replicated_package": uri("file", package.replica_of) if package.replica_of else None,
        "encrypted": False,
        "misc_attributes": {},
        "resource_uri": uri("file", package.uuid),
    }


@router.get("", openapi_extra=takes(Window, "query"))
async def list_packages(call: ApiCall) -> Response:
    """Packages, oldest first.

    Filters: `package_type`, `uuid`, `status`, `current_location` and `related_packages`, each also with
    `__in`; `stored_date`, also with `__gt`, `__gte`, `__lt`, `__lte` and `__range`.
    """
    window, wanted = await call.read(Window), await wanted_packages(call)
    if wanted is None:
        return listed(call, window, 0, [])
    found = await packages.listed(call.database, wanted, limit=window.size, offset=window.offset)
    total = await packages.count(call.database, wanted)
    return listed(call, window, total, [await _described(call, package) for package in found])


@router.post("", status_code=201, openapi_extra=takes(NewDip, "json"))
async def store_dip(call: ApiCall) -> Response:
    """Copy a DIP that was made elsewhere from a transfer source into a DIP store."""
    said, site = await call.read(NewDip), call.catalogue.site
    origin = find_location(site, "source", uuid_in(said.origin_location))
    store = find_location(site, "dip", said.current_location)
    if said.package_type != "DIP" or not origin or not store:
        raise UsageError("Only a DIP can be added, from a transfer source (TS) to a DIP store (DS).")
    source = await asyncio.to_thread(browsing.inside, origin, said.origin_path)
    if isinstance(source, Path):
        await asyncio.to_thread(check_source, call.instance.home, source, store.path)
    name = said.current_path.rstrip("/").rpartition("/")[2]
    stack = ExitStack()
    try:
        here = await asyncio.to_thread(stack.enter_context, on_this_machine(site, source))
        package = await uploads.store_dip(
            call.catalogue, here, store, said.uuid, name, said.related_package_uuid
        )
    finally:
        await asyncio.to_thread(stack.close)
    return Json(await _described(call, package), 201)


@router.get("/{uuid}")
async def get_package(call: ApiCall, uuid: str) -> Response:
    """One package."""
    return Json(await _described(call, await package_with(call, uuid)))


@router.head("/{uuid}/download", include_in_schema=False)
@router.get("/{uuid}/download")
async def download_package(call: ApiCall, uuid: str) -> Response:
    """The package's bytes; a directory comes as a tar. HEAD works too."""
    return await resumable(
        call.request, await downloads.package(call.catalogue, await package_with(call, uuid))
    )


@router.head("/{uuid}/extract_file", include_in_schema=False)
@router.get("/{uuid}/extract_file", openapi_extra=takes(Member, "query"))
async def extract_file(call: ApiCall, uuid: str) -> Response:
    """One file of the package."""
    package, name = await package_with(call, uuid), (await call.read(Member)).relative_path_to_file
    return await resumable(call.request, await downloads.member(call.catalogue, package, name))


@router.get("/{uuid}/pointer_file")
async def pointer_file(call: ApiCall, uuid: str) -> Response:
    """The pointer file of a compressed AIP."""
    pointer = await downloads.pointer(call.catalogue, await package_with(call, uuid))
    return streamed(call.request, pointer._replace(media_type="application/xml"))


@router.get("/{uuid}/check_fixity")
async def check_fixity(call: ApiCall, uuid: str) -> Response:
    """Verify the package now. `success` is true, false, or null if it cannot be checked."""
    package = await package_with(call, uuid)
    if package.status.on_disk:
        found = await verification.verify(call.catalogue, package)
    else:
        found = Fixity(problems=[f"{title_of(package)} is no longer stored."], checked=False)
    changed = [
        {"path": path, "expected": expected, "actual": actual, "hash_type": algorithm}
        | {"message": f"{printable(path)} has changed."}
        for path, algorithm, expected, actual in found.changed
    ]
    missing = [{"path": path, "message": f"{printable(path)} is missing."} for path in found.missing]
    untracked = [{"path": path, "message": f"{printable(path)} is extra."} for path in found.extra]
    failures = {"files": {"missing": missing, "changed": changed, "untracked": untracked}}
    return Json({"success": found.intact, "message": found.message, "timestamp": None, "failures": failures})


@router.post("/{uuid}/reingest", status_code=202, openapi_extra=takes(Reingest, "json"))
async def reingest_package(call: ApiCall, uuid: str) -> Response:
    """Verify an AIP and begin its re-ingest, which then waits for approval as `reingest_uuid`."""
    package, said = await package_with(call, uuid), await call.read(Reingest)
    _require_this_pipeline(call, said.pipeline)
    kind = _REINGEST_KINDS.get(said.reingest_type.lower())
    if kind is None:
        raise UsageError(
            f'"{printable(said.reingest_type)}" is no reingest_type; use full, objects or metadata.'
        )
    reingest_uuid = await begin_reingest(call, package, kind, said.processing_config)
    message = f"The re-ingest of {title_of(package)} waits for approval."
    return Json({"error": False, "status_code": 202, "message": message, "reingest_uuid": reingest_uuid}, 202)


async def begin_reingest(call: Call, package: PackageRow, kind: reingest.Kind, configuration: str) -> str:
    """The UUID under which the client follows it."""
    if package.type != "AIP" or package.replica_of:
        raise HTTPException(405, f"{title_of(package)} is not an AIP, so it cannot be re-ingested.")
    order = await call.order(configuration)
    await require_idle(call.database, package)
    if (found := await verification.verify(call.catalogue, package)).unreachable:
        raise ConflictError(found.message)
    if found.intact is False:
        raise HTTPException(500, f"{title_of(package)} failed its fixity check. {found.message}")
    unit = await reingest.start(call.instance, package, order, kind)
    await starting.until_it_waits(call.instance, unit)
    return unit.uuid if kind == "full" else package.uuid


@router.post("/{uuid}/delete_aip", status_code=202, openapi_extra=takes(Deletion, "json"))
async def request_deletion(call: ApiCall, uuid: str) -> Response:
    """Ask for the package to be deleted. Nothing is, until someone approves in the dashboard or the CLI."""
    package, said = await package_with(call, uuid), await call.read(Deletion)
    if package.type == "DIP":
        raise HTTPException(405, "The deletion of a DIP cannot be requested through the API.")
    _require_this_pipeline(call, said.pipeline)
    asker = f"{call.user.name} for {said.user_email}" if said.user_email else call.user.name
    asked, is_new = await deletion.request(call.catalogue, package, said.event_reason, asker)
    if not is_new:
        return Json({"message": "A deletion request already exists for this AIP."})
    return Json({"message": "Delete request created successfully.", "id": asked.id}, 202)


def _require_this_pipeline(call: Call, reference: str) -> None:
    if uuid_in(reference) != call.service.pipeline_uuid:
        raise UsageError(
            f'There is no pipeline "{printable(reference)}"; this is {call.service.pipeline_uuid}.'
        )
