"""The API's OpenAPI document, and a page made from it."""

import asyncio
from typing import Any, NamedTuple

from fastapi import APIRouter, Response

from amcp.web.access import ApiCall
from amcp.web.calls import Call
from amcp.web.pages.responses import page
from amcp.web.replies import Json

router = APIRouter()

_SCHEMES = {
    "header": {"type": "apiKey", "in": "header", "name": "Authorization", "description": "ApiKey USER:KEY"},
    "username": {"type": "apiKey", "in": "query", "name": "username"},
    "api_key": {"type": "apiKey", "in": "query", "name": "api_key"},
}


class Parameter(NamedTuple):
    name: str
    place: str
    required: bool
    schema: dict[str, Any]


class Operation(NamedTuple):
    method: str
    path: str
    description: str
    parameters: list[Parameter]


async def _document(call: Call) -> dict[str, Any]:
    document: dict[str, Any] = await asyncio.to_thread(call.request.app.openapi)
    for operations in document["paths"].values():
        for operation in operations.values():
            operation["responses"].pop("422", None)  # FastAPI assumes that it checks the requests
    security: list[dict[str, list[str]]] = [{"header": []}, {"username": [], "api_key": []}]
    return document | {"components": {"securitySchemes": _SCHEMES}, "security": security}


@router.get("/openapi.json")
async def schema(call: ApiCall) -> Response:
    return Json(await _document(call))


@router.get("/docs")
async def reference(call: ApiCall) -> Response:
    groups: dict[str, list[Operation]] = {}
    for path, operations in (await _document(call))["paths"].items():
        for method, about in operations.items():
            operation = Operation(method.upper(), path, about["description"], _parameters(about))
            groups.setdefault(about["tags"][0], []).append(operation)
    return await page(call.request, "reference.html", groups=groups)


def _parameters(about: dict[str, Any]) -> list[Parameter]:
    found = [
        Parameter(each["name"], "query", each["required"], each["schema"])
        for each in about.get("parameters", ())
        if each["in"] == "query"
    ]
    for media_type, body in about.get("requestBody", {}).get("content", {}).items():
        place, required = "JSON" if "json" in media_type else "form", body["schema"].get("required", ())
        properties = body["schema"].get("properties", {})
        found += [Parameter(name, place, name in required, schema) for name, schema in properties.items()]
    return found
