"""Keeping a batch for another machine inside the shared directory."""

import re
from collections.abc import Iterator

from amcp.pool.messages import BatchRequest
from amcp.script import File
from amcp.script.variables import fill

_PATH = File._fields.index("path")
# An absolute path or a step upwards: alone, after `NAME=`, or joined to a one-letter option.
_LEAVES = re.compile(r"(?:^|=|^-\w)(?:/|\.\.(?:/|$))|[/%]\.\.(?:/|$)")


def path_outside(request: BatchRequest) -> str:
    """A path in the batch that may lie outside the home, wherever that is mounted; empty if there is none.

    Variables such as %SIPDirectory% stay unfilled here: the worker fills them from its own home.
    """
    for path in _relative_paths(request):
        if path.startswith("/") or "/../" in f"/{path}/":
            return path
    for word in (*request.arguments, request.stdout_file, request.stderr_file):
        if _LEAVES.search(filled := fill(word, request.unit["variables"].get)):
            return filled
    return ""


def _relative_paths(request: BatchRequest) -> Iterator[str]:
    yield from (request.unit["path"], request.workspace, *request.streams.values())
    yield from (file[_PATH] for file in request.files or ())
