"""Replies that pages and the API share: JSON, and downloads."""

import json
import os
import re
from urllib.parse import quote

from fastapi import Request, Response
from starlette.responses import JSONResponse, StreamingResponse

from amcp.holdings.background import in_background
from amcp.holdings.downloads import Download
from amcp.web import byte_ranges


class Json(JSONResponse):
    def render(self, content: object) -> bytes:
        """In ASCII, so that a name's stray bytes travel as `\\udcNN`, as they do in `--json`."""
        return json.dumps(content).encode()


def attachment(name: str) -> dict[str, str]:
    """amclient saves under the quoted name, so that one is plain ASCII; browsers take the exact one."""
    plain = re.sub(r'[^ -~]|["\\/%;]', "_", name)
    exact = quote(os.fsencode(name).decode(errors="replace"), safe="")
    header = f'attachment; filename="{plain}"'
    return {"Content-Disposition": header if plain == name else f"{header}; filename*=UTF-8''{exact}"}


def streamed(request: Request, download: Download, headers: dict[str, str] | None = None) -> Response:
    """All of it, as an attachment unless `headers` say otherwise."""
    headers = attachment(download.name) | (headers or {})
    if download.size is not None:
        headers["Content-Length"] = str(download.size)
    if download.from_byte:
        headers |= {"Accept-Ranges": "bytes", "ETag": f'"{download.tag}"'}
    chunks = iter(()) if request.method == "HEAD" else download.chunks
    return StreamingResponse(chunks, headers=headers, media_type=download.media_type)


async def resumable(request: Request, download: Download, headers: dict[str, str] | None = None) -> Response:
    """As `streamed`; or the part that a `Range` asks for."""
    wanted, size, tag = request.headers.get("range"), download.size, f'"{download.tag}"'
    if (
        not wanted
        or request.method != "GET"
        or not download.from_byte
        or request.headers.get("if-range", tag) != tag
    ):
        return streamed(request, download, headers)
    if download.measure:
        size = await in_background(download.measure)
    if size is None or (part := byte_ranges.asked_for(wanted, size)) is None:
        return streamed(request, download, headers)
    chunks = byte_ranges.at_most(await in_background(download.from_byte, part.start), len(part))
    reply = streamed(request, download._replace(size=len(part), chunks=chunks), headers)
    reply.status_code, reply.headers["Content-Range"] = 206, f"bytes {part.start}-{part[-1]}/{size}"
    return reply
