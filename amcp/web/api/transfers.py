"""Starting and approving transfers and re-ingests, and adding metadata."""

import hashlib
import json

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from amcp.db import listings
from amcp.db.units import UnitRow
from amcp.engine.intake import Order
from amcp.errors import AmcpError, UsageError
from amcp.holdings.background import in_background
from amcp.operations import describing, starting, steering, uploads
from amcp.operations.instance import Instance
from amcp.operations.starting import TransferRequest
from amcp.script.text import printable
from amcp.stores.sources import Source
from amcp.unit import variables
from amcp.unit.transfer_types import TransferType
from amcp.web.access import ApiCall
from amcp.web.api import parts
from amcp.web.api.packages import begin_reingest
from amcp.web.api.sources import source_path
from amcp.web.calls import Call
from amcp.web.fields import takes
from amcp.web.lookup import package_with
from amcp.web.replies import Json

router = APIRouter(prefix="/api", tags=["Transfers"])

_SOURCE = "Base64 of LOCATION-UUID:PATH, or of a path in the default transfer source."


class Transfer(BaseModel):
    name: str
    type: str = Field("standard", description="standard, zipfile, unzipped bag or zipped bag.")
    accession: str = ""
    access_system_id: str = ""


class NewPackage(Transfer):
    path: str = Field(description=_SOURCE)
    processing_config: str = Field("", description="A configuration's name.")
    auto_approve: bool = True


class NewTransfers(Transfer):
    paths: list[str] = Field(alias="paths[]", min_length=1, description=_SOURCE)


class Approval(BaseModel):
    directory: str = Field(description="As transfer/unapproved lists it.")
    type: str = "standard"


class Reingest(BaseModel):
    uuid: str = Field(description="The AIP's UUID.")


class MetadataFiles(BaseModel):
    sip_uuid: str
    source_paths: list[str] = Field(alias="source_paths[]", min_length=1, description=_SOURCE)


def _application(order: Order, said: Transfer, name: str, approved_by: str = "") -> TransferRequest:
    return starting.request_transfer(
        order, name, said.type or "standard", said.accession, approved_by, said.access_system_id
    )


@router.post("/v2beta/package", status_code=202, openapi_extra=takes(NewPackage, "json"))
async def create_package(call: ApiCall) -> Response:
    """Start a transfer, and answer with its `id` before the copy begins.

    A request that repeats an Idempotency-Key header gets the same `id`, or 422 if it says something else.
    """
    said = await call.read(NewPackage)
    order = await call.order(said.processing_config)
    application = _application(order, said, said.name, call.user.name if said.auto_approve else "")
    key = None
    if header := call.request.headers.get("idempotency-key"):
        key = starting.IdempotencyKey(call.user.name, _digest(header), _digest(json.dumps(said.model_dump())))
    source = await source_path(call, said.path)
    try:
        return Json({"id": await starting.start_from_source(call.instance, application, source, key)}, 202)
    except starting.KeyReusedError as error:
        raise HTTPException(422, str(error)) from None


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


@router.get("/v2beta/package", include_in_schema=False)
async def list_packages() -> Response:
    raise HTTPException(501, "Deposits are listed at /api/deposits.")


@router.post("/transfer/start_transfer", openapi_extra=takes(NewTransfers, "form"))
async def start_transfer(call: ApiCall) -> Response:
    """Copy each path into a watched directory, as a transfer that waits for approval at `path`."""
    said, order = await call.read(NewTransfers), await call.order("")
    sources = [await source_path(call, path) for path in said.paths]
    names = [said.name, *(f"{said.name}_{number}" for number in range(2, len(sources) + 1))]
    applications = [_application(order, said, name) for name in names]
    for application, upload in zip(applications, await _copies(call.instance, sources), strict=True):
        unit = await uploads.start(call.instance, application, upload)
    await starting.until_it_waits(call.instance, unit)
    return Json({"message": "Copy successful.", "path": parts.path_of(call, unit)})


async def _copies(instance: Instance, sources: list[Source]) -> list[str]:
    """All or none, because a client that is refused sends every path again."""
    made = []
    try:
        for source in sources:
            made.append(await in_background(uploads.begin, instance.home))
            await in_background(uploads.copy_in, instance, made[-1], source)
    except AmcpError:
        for upload in made:
            await uploads.discard(instance.home, upload)
        raise
    return made


async def _unapproved(call: Call) -> list[UnitRow]:
    waiting = listings.waiting(call.database)
    return [
        unit
        async for unit in waiting
        if unit.type == "Transfer" and await steering.awaits_approval(call.instance, unit)
    ]


def _type_of(unit: UnitRow) -> str:
    return unit.state.variables.get(variables.TRANSFER_TYPE.name) or TransferType.STANDARD.value


@router.get("/transfer/unapproved")
async def unapproved_transfers(call: ApiCall) -> Response:
    """The transfers that wait for approval, each with `type`, `directory` and `uuid`."""
    results = [
        {"type": _type_of(unit), "directory": parts.directory_of(unit, "Transfer"), "uuid": unit.uuid}
        for unit in await _unapproved(call)
    ]
    return Json({"message": "Fetched unapproved transfers successfully.", "results": results})


@router.post("/transfer/approve", openapi_extra=takes(Approval, "form"))
async def approve_transfer(call: ApiCall) -> Response:
    """Approve a transfer, and answer with its `uuid`."""
    said = await call.read(Approval)
    directory = said.directory.rstrip("/")
    found = [unit for unit in await _unapproved(call) if parts.directory_of(unit, "Transfer") == directory]
    if not found:
        raise UsageError(f'No transfer in a directory "{printable(directory)}" waits for approval.')
    unit = next((unit for unit in found if _type_of(unit) == said.type), found[0])
    await steering.approve(call.instance, unit, call.user.name)
    return Json({"message": "Approval successful.", "uuid": unit.uuid})


@router.post("/ingest/reingest/approve", openapi_extra=takes(Reingest, "form"))
async def approve_reingest(call: ApiCall) -> Response:
    """Approve the re-ingest of an AIP."""
    await steering.approve(call.instance, await _sip(call, (await call.read(Reingest)).uuid), call.user.name)
    return Json({"message": "Approval successful."})


async def _sip(call: Call, uuid: str) -> UnitRow:
    if unit := await parts.find(call, "SIP", uuid):
        return unit
    raise UsageError(f"There is no SIP {printable(uuid)}.")


@router.post("/transfer/reingest", openapi_extra=takes(Reingest, "form"))
@router.post("/ingest/reingest", openapi_extra=takes(Reingest, "form"))
async def reingest(call: ApiCall) -> Response:
    """Begin a re-ingest from the store: a full one under transfer/, one of the objects under ingest/."""
    is_full = parts.asked_for(call) == "Transfer"
    package = await package_with(call, (await call.read(Reingest)).uuid)
    uuid = await begin_reingest(call, package, "full" if is_full else "objects", "")
    return Json({"message": "Approval is needed next.", "reingest_uuid": uuid})


@router.post("/ingest/copy_metadata_files", status_code=201, openapi_extra=takes(MetadataFiles, "form"))
async def copy_metadata_files(call: ApiCall) -> Response:
    """Copy files into the metadata folder of a SIP that waits for a decision; 409 at any other time."""
    said = await call.read(MetadataFiles)
    sources = [await source_path(call, path) for path in said.source_paths]
    await describing.add_files(call.instance, await _sip(call, said.sip_uuid), sources)
    return Json({"error": False, "message": "Metadata files added successfully."}, 201)
