"""Reading what a request says. Clients send JSON without a Content-Type, and names that are not UTF-8."""

import json
import os
from collections.abc import Mapping
from typing import Any, Literal, TypeVar, get_origin
from urllib.parse import parse_qsl

from fastapi import Request
from pydantic import BaseModel, ValidationError
from starlette.datastructures import ImmutableMultiDict

from amcp.errors import UsageError
from amcp.userfiles import describe_invalid

Model = TypeVar("Model", bound=BaseModel)

_MOST_FIELDS = 10_000
_MEDIA_TYPES = {"json": "application/json", "form": "application/x-www-form-urlencoded"}


def _pairs(encoded: bytes) -> ImmutableMultiDict[str, str]:
    text = encoded.decode(errors="surrogateescape")
    try:
        pairs = parse_qsl(text, keep_blank_values=True, errors="surrogateescape", max_num_fields=_MOST_FIELDS)
    except ValueError:
        raise UsageError(f"The request has more than {_MOST_FIELDS:,} fields.") from None
    return ImmutableMultiDict(pairs)


def of_query(request: Request) -> ImmutableMultiDict[str, str]:
    return _pairs(request.scope["query_string"])


async def of_form(request: Request) -> ImmutableMultiDict[str, str]:
    """The request remembers it, so that it can be shown again if it is refused."""
    form = request.state.form = await _form_in(request)
    return form


async def _form_in(request: Request) -> ImmutableMultiDict[str, str]:
    if request.headers.get("content-type", "").startswith("multipart/form-data"):
        items = (await request.form(max_files=0)).multi_items()
        return ImmutableMultiDict([(name, value) for name, value in items if isinstance(value, str)])
    return _pairs(await request.body())


async def _json_of(request: Request) -> dict[str, Any] | None:
    content_type = request.headers.get("content-type", "")
    if content_type.startswith("multipart/"):
        return None
    body = (await request.body()).removeprefix(b"\xef\xbb\xbf").strip()
    if not body or not (body.startswith((b"{", b"[")) or "json" in content_type):
        return None
    try:
        said = json.loads(body)
        os.fsencode(json.dumps(said, ensure_ascii=False))  # half a surrogate pair could not be stored
    except (ValueError, RecursionError):
        raise UsageError("The request's body is not valid JSON.") from None
    if not isinstance(said, dict):
        raise UsageError("The request's body must be a JSON object.")
    return {name: value for name, value in said.items() if value is not None}


async def read(request: Request, model: type[Model]) -> Model:
    """From the body, as JSON or a form, and from the query string."""
    said = await _json_of(request)
    form = await of_form(request) if said is None else ImmutableMultiDict()
    given = ImmutableMultiDict([*of_query(request).multi_items(), *form.multi_items()])
    values: dict[str, object] = {}
    for name, field in model.model_fields.items():
        if (key := field.alias or name) in given:
            values[key] = given.getlist(key) if get_origin(field.annotation) is list else given[key]
    return validated(model, values | (said or {}))


def validated(model: type[Model], values: Mapping[str, object]) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as invalid:
        first = invalid.errors()[0]
        raise UsageError(f"In the request, {describe_invalid(first, str(first['loc'][0]), [])}.") from None


def takes(model: type[BaseModel], where: Literal["query", "json", "form"]) -> dict[str, Any]:
    """For the OpenAPI document, which cannot see what `read` is given."""
    schema = model.model_json_schema()
    if where != "query":
        return {"requestBody": {"required": True, "content": {_MEDIA_TYPES[where]: {"schema": schema}}}}
    parameters = [
        {"name": name, "in": "query", "required": name in schema.get("required", ()), "schema": about}
        for name, about in schema["properties"].items()
    ]
    return {"parameters": parameters}
