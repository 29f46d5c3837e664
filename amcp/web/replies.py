"""Replies that pages and the API share: JSON, and downloads."""

import json
import os
import re
from urllib.parse import quote

from fastapi import Request, Response
from starlette.responses import JSONResponse, StreamingResponse

from amcp.holdings.downloads import Download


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


def streamed(request: Request, download: Download) -> Response:
    headers = attachment(download.name)
    if download.size is not None:
        headers["Content-Length"] = str(download.size)
    chunks = iter(()) if request.method == "HEAD" else download.chunks
    return StreamingResponse(chunks, headers=headers, media_type=download.media_type)
