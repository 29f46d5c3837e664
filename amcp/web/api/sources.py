"""The API's way to name a path in a transfer source: Base64 of `LOCATION:PATH`."""

import asyncio
import base64
import os

from amcp.errors import NotFoundError, UsageError
from amcp.operations import browsing
from amcp.script.text import printable
from amcp.stores.sources import Source
from amcp.web.calls import Call
from amcp.workflow.presets import UUID


def encoded(name: str) -> str:
    return base64.b64encode(os.fsencode(name)).decode()


def decoded(text: str) -> str:
    """Also without padding, over several lines, or with the + that a query string turns into a space."""
    packed = "".join(text.replace(" ", "+").split()).rstrip("=")
    try:
        return os.fsdecode(base64.b64decode(packed + "=" * (-len(packed) % 4), b"-_", validate=True))
    except ValueError:
        raise UsageError(f'The path "{printable(text[:200])}" is not Base64.') from None


async def source_path(call: Call, text: str) -> Source:
    """Without a location's UUID in front, the path lies in the default source, and may hold colons."""
    whole = decoded(text)
    reference, colon, path = whole.partition(":")
    if not colon or not (UUID.fullmatch(reference) or not reference):
        reference, path = "", whole
    try:
        location = browsing.source_location(call.catalogue.site, reference.lower())
    except NotFoundError as error:
        raise UsageError(str(error)) from None
    if not path:
        raise UsageError("The path is empty.")
    return await asyncio.to_thread(browsing.inside, location, path)
