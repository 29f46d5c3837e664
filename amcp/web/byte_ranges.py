"""Reading a `Range` header. Several ranges at once get the whole, which the standard allows."""

import re
from collections.abc import Iterator

from starlette.exceptions import HTTPException

_ONE_RANGE = re.compile(r"bytes=\s*([0-9]{0,20})-([0-9]{0,20})\s*", re.I)


def asked_for(header: str, size: int) -> range | None:
    """None if all is to be sent."""
    found = _ONE_RANGE.fullmatch(header)
    first, last = found.groups() if found else ("", "")
    if not (first or last) or (first and last and int(first) > int(last)):
        return None
    if first:
        wanted = range(int(first), min(int(last) + 1, size) if last else size)
    else:
        wanted = range(max(size - int(last), 0), size)
    if not wanted:
        raise HTTPException(416, "The file has no such bytes.", {"Content-Range": f"bytes */{size}"})
    return wanted


def at_most(chunks: Iterator[bytes], count: int) -> Iterator[bytes]:
    for data in chunks:
        yield data[:count]
        count -= len(data)
        if count <= 0:
            return
