"""The Storage Service's routes for locations and the pipeline."""

import asyncio
from collections.abc import Callable

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field
from starlette.responses import RedirectResponse

from amcp.db import packages
from amcp.errors import NotFoundError, UsageError
from amcp.holdings import managing_locations
from amcp.operations import browsing
from amcp.script import Location
from amcp.script.identifiers import derive_uuid
from amcp.script.text import printable
from amcp.stores.locations import PURPOSE_CODES, find_location, location_uri
from amcp.web.access import ApiCall
from amcp.web.api.listing import Window, filters_on, listed, uri, uuid_in
from amcp.web.api.sources import decoded, encoded
from amcp.web.calls import Call
from amcp.web.fields import takes
from amcp.web.replies import Json

router = APIRouter(prefix="/api/v2", tags=["Locations"])

_PURPOSES = {code: purpose for purpose, code in PURPOSE_CODES.items()}
_TESTS: dict[str, Callable[[str, str], bool]] = {
    "exact": str.__eq__,
    "in": str.__eq__,
    "iexact": lambda text, value: text.casefold() == value.casefold(),
    "contains": str.__contains__,
    "icontains": lambda text, value: value.casefold() in text.casefold(),
    "startswith": str.startswith,
    "endswith": str.endswith,
}


class Folder(BaseModel):
    path: str = Field("", description="Base64 of a path in the location.")


class NewLocation(BaseModel):
    purpose: str = Field(description=f"{', '.join(_PURPOSES)}.")
    relative_path: str = Field(description="It is made under locations/ in amcp's home.")
    description: str = ""
    default: bool = False


def _described(call: Call, location: Location, used: dict[str, int]) -> dict[str, object]:
    pipeline = call.service.pipeline_uuid
    return {
        "uuid": location.uuid,
        "purpose": PURPOSE_CODES[location.purpose],
        "description": location.description,
        "path": location.root,
        "relative_path": call.instance.home.relative(location.root).removeprefix("locations/").lstrip("/"),
        "enabled": True,
        "quota": None,
        "used": used.get(location.name, 0),
        "space": uri("space", derive_uuid(pipeline, "space")),
        "pipeline": [uri("pipeline", pipeline)],
        "resource_uri": location_uri(location),
    }


def _passes(call: Call, about: dict[str, object], fields: tuple[str, ...]) -> bool:
    return all(
        any(_TESTS[suffix](str(about[field]), value) for value in values)
        for field in fields
        for suffix, values in filters_on(call, field, _TESTS)
    )


async def _listed(call: Call, objects: list[dict[str, object]]) -> Response:
    window = await call.read(Window)
    return listed(call, window, len(objects), objects[window.offset : window.offset + window.size])


def _location(call: Call, uuid: str) -> Location:
    for location in call.catalogue.site.locations:
        if location.uuid == uuid.lower():
            return location
    raise NotFoundError(f"There is no location {printable(uuid)}.")


@router.get("/location", openapi_extra=takes(Window, "query"))
async def list_locations(call: ApiCall) -> Response:
    """Locations. Filters: `purpose`, `uuid`, `description`, `relative_path` and `pipeline__uuid`."""
    used = await packages.used_bytes(call.database)
    found = [_described(call, location, used) for location in call.catalogue.site.locations]
    pipelines = (map(uuid_in, values) for _, values in filters_on(call, "pipeline", ("exact", "in")))
    is_ours = all(call.service.pipeline_uuid in uuids for uuids in pipelines)
    fields = ("purpose", "uuid", "description", "relative_path")
    return await _listed(call, [about for about in found if is_ours and _passes(call, about, fields)])


@router.post("/location", status_code=201, openapi_extra=takes(NewLocation, "json"))
async def create_location(call: ApiCall) -> Response:
    """Add a location to the settings, in a folder of the home."""
    said = await call.read(NewLocation)
    purpose = _PURPOSES.get(said.purpose.upper())
    if purpose is None:
        raise UsageError(
            f'amcp has no locations for "{printable(said.purpose)}"; use {", ".join(_PURPOSES)}.'
        )
    async with call.service.editing_settings:
        location = await managing_locations.add(
            call.instance,
            purpose,
            said.relative_path.lstrip("/"),
            description=said.description,
            default=said.default,
        )
    return Json(_described(call, location, {}), 201)


@router.get("/location/default/{purpose}", status_code=302)
async def default_location(call: ApiCall, purpose: str) -> Response:
    """A redirect to the default location for a purpose such as TS or AS."""
    location = find_location(call.catalogue.site, _PURPOSES[purpose], "") if purpose in _PURPOSES else None
    if location is None:
        raise NotFoundError(f'There is no default location for "{printable(purpose)}".')
    query = call.request.url.query  # so that a key in it still counts after the redirect
    return RedirectResponse(location_uri(location) + (query and f"?{query}"), 302)


@router.get("/location/{uuid}")
async def get_location(call: ApiCall, uuid: str) -> Response:
    """One location."""
    return Json(_described(call, _location(call, uuid), await packages.used_bytes(call.database)))


@router.get("/location/{uuid}/browse", openapi_extra=takes(Folder, "query"))
async def browse_location(call: ApiCall, uuid: str) -> Response:
    """A folder's `entries`, `directories` and `properties`, with every name in Base64."""
    location, path = _location(call, uuid), decoded((await call.read(Folder)).path)
    return await asyncio.to_thread(_browse, location, path)


def _browse(location: Location, path: str) -> Json:
    folder, entries = browsing.list_folder(location, path)
    extents = ((entry, browsing.extent(folder, entry)) for entry in entries)
    properties = {
        encoded(entry.name): {}
        if extent is None
        else {"object count" if entry.is_directory else "size": extent}
        for entry, extent in extents
    }
    directories = [encoded(entry.name) for entry in entries if entry.is_directory]
    return Json({"entries": list(properties), "directories": directories, "properties": properties})


def _pipeline(call: Call) -> dict[str, object]:
    return {
        "uuid": call.service.pipeline_uuid,
        "description": call.instance.settings.organization,
        "remote_name": str(call.request.base_url).rstrip("/"),
        "resource_uri": uri("pipeline", call.service.pipeline_uuid),
    }


@router.get("/pipeline", openapi_extra=takes(Window, "query"))
async def list_pipelines(call: ApiCall) -> Response:
    """The one pipeline that this server is."""
    about = _pipeline(call)
    return await _listed(call, [about] if _passes(call, about, ("uuid", "description")) else [])


@router.get("/pipeline/{uuid}")
async def get_pipeline(call: ApiCall, uuid: str) -> Response:
    """The pipeline."""
    if uuid.lower() != call.service.pipeline_uuid:
        raise NotFoundError(f"There is no pipeline {printable(uuid)}.")
    return Json(_pipeline(call))
