"""Processing configurations, and the validator of rights.csv."""

import asyncio

from fastapi import APIRouter, Response
from starlette.exceptions import HTTPException

from amcp.errors import NotFoundError, UsageError
from amcp.formats.controlfiles.rights import validate_rights
from amcp.operations import activity, configuring
from amcp.script.text import printable
from amcp.web.access import ApiCall
from amcp.web.replies import Json
from amcp.workflow.configurations import configuration_names

router = APIRouter(prefix="/api", tags=["Configurations"])

_REASONS_GIVEN = 20
_TAKES_CSV = {"requestBody": {"required": True, "content": {"text/csv": {"schema": {"type": "string"}}}}}


@router.get("/processing-configuration")
async def list_configurations(call: ApiCall) -> Response:
    """The names of the processing configurations."""
    return Json(
        {"processing_configurations": await asyncio.to_thread(configuration_names, call.instance.home)}
    )


@router.get("/processing-configuration/{name}")
async def get_configuration(call: ApiCall, name: str) -> Response:
    """One configuration as a processingMCP.xml."""
    accepted = call.request.headers.get("accept", "*/*")
    if "*/*" not in accepted and "xml" not in accepted:
        raise HTTPException(415, "A processing configuration is served only as XML.")
    try:
        return Response(
            await asyncio.to_thread(configuring.xml_of, call.instance, name), media_type="text/xml"
        )
    except NotFoundError as error:
        return Json({"success": False, "error": str(error)}, 404)


@router.delete("/processing-configuration/{name}")
async def delete_configuration(call: ApiCall, name: str) -> Response:
    """Remove a configuration. A built-in one goes back to how it was shipped."""
    try:
        await asyncio.to_thread(configuring.remove, call.instance, name)
    except NotFoundError as error:
        return Json({"success": False, "error": str(error)}, 404)
    await activity.record(call.database, "removed the configuration", name)
    return Json({"success": True})


@router.post("/v2beta/validate/{validator}", openapi_extra=_TAKES_CSV)
async def validate_csv(call: ApiCall, validator: str) -> Response:
    """Check a rights.csv with the validator `rights`: `valid`, or 400 with a `reason`."""
    if validator != "rights":
        raise NotFoundError(f'There is no validator "{printable(validator)}"; amcp has only "rights".')
    if call.request.headers.get("content-type", "").partition(";")[0].strip().lower() != "text/csv":
        raise UsageError('The Content-Type must be "text/csv; charset=utf-8".')
    limits = call.instance.settings.limits
    call.request.state.body_limit = limits.control_file_bytes
    if problems := await asyncio.to_thread(
        validate_rights, await call.request.body(), limits, call.instance.settings.site()
    ):
        return Json({"valid": False, "reason": " ".join(map(str, problems[:_REASONS_GIVEN]))}, 400)
    return Json({"valid": True})
