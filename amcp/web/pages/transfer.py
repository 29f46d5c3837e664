"""Starting a transfer: choosing or uploading it, seeing what `check` finds, and naming it."""

import asyncio

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from amcp.engine.intake import name_of
from amcp.operations import browsing, checking, starting, uploads
from amcp.stores import sources
from amcp.unit.transfer_types import OFFERED, TransferType
from amcp.web import fields
from amcp.web.access import Visit
from amcp.web.calls import Call
from amcp.web.pages.administration import configuration_choices
from amcp.web.pages.responses import Pager, page, redirect
from amcp.web.replies import Json

router = APIRouter()


class Source(BaseModel):
    """Either a path in a location, or an upload."""

    location: str = ""
    path: str = ""
    upload: str = ""
    type: str = ""


class NewTransfer(Source):
    name: str = ""
    accession: str = ""
    configuration: str = ""


class UploadedFile(BaseModel):
    path: str
    modified: float | None = Field(None, ge=0, lt=1e11)


@router.get("/transfers/new")
async def choose(call: Visit) -> Response:
    said, site = await call.read(Source), call.catalogue.site
    location = browsing.source_location(site, said.location)
    folder, entries = await asyncio.to_thread(browsing.list_folder, location, said.path)
    pager = Pager(call.request, len(entries))
    entries = sorted(entries, key=lambda entry: not entry.is_directory)[
        pager.offset : pager.offset + pager.size
    ]
    extents = await asyncio.to_thread(lambda: [browsing.extent(folder, entry) for entry in entries])
    return await page(
        call.request,
        "transfer_new.html",
        location=location,
        locations=[place for place in site.locations if place.purpose == "source"],
        steps=browsing.steps_to(location, folder),
        entries=list(zip(entries, extents, strict=True)),
        counted_up_to=browsing.COUNTED_UP_TO,
        pager=pager,
    )


def _path_of(call: Call, said: Source) -> sources.Source:
    if said.upload:
        return uploads.delivery_of(call.instance.home, said.upload)
    return browsing.inside(browsing.source_location(call.catalogue.site, said.location), said.path)


@router.get("/transfers/check")
async def check(call: Visit) -> Response:
    said = await call.read(Source)
    source = await asyncio.to_thread(_path_of, call, said)
    transfer_type = TransferType.parse(said.type)
    return await page(
        call.request,
        "transfer_check.html",
        said=said,
        name=await asyncio.to_thread(name_of, source),
        checked=await checking.check(call.instance.home, source, transfer_type),
        types=OFFERED,
        configurations=await configuration_choices(call),
    )


@router.post("/transfers/start")
async def start(call: Visit) -> Response:
    said = await call.read(NewTransfer)
    order = await call.order(said.configuration)
    application = starting.request_transfer(
        order, said.name.strip(), said.type, said.accession.strip(), call.user.name
    )
    if said.upload:
        uuid = (await uploads.start(call.instance, application, said.upload)).uuid
    else:
        source = await asyncio.to_thread(_path_of, call, said)
        uuid = await starting.start_from_source(call.instance, application, source)
    return redirect(call.request, f"/deposits/{uuid}", "The transfer has started.")


@router.post("/transfers/discard")
async def discard(call: Visit) -> Response:
    await uploads.discard(call.instance.home, (await call.read(Source)).upload)
    return redirect(call.request, "/transfers/new", "The upload is discarded.")


@router.post("/uploads")
async def begin_upload(call: Visit) -> Response:
    return Json({"upload": await asyncio.to_thread(uploads.begin, call.instance.home)}, 201)


@router.put("/uploads/{upload}")
async def upload_file(call: Visit, upload: str) -> Response:
    said = fields.validated(UploadedFile, dict(call.query))
    length = call.request.headers.get("content-length", "")
    if not length.isdecimal():
        raise HTTPException(411, "An upload must say how long it is.")
    call.request.state.body_limit = int(length)
    await uploads.receive(call.instance, upload, said.path, int(length), said.modified, call.request.stream())
    return Json({"path": said.path}, 201)
