"""The Storage Service's way with lists: `meta` and `objects`, filters with suffixes, and URIs."""

from collections.abc import Collection, Iterator, Sequence
from urllib.parse import urlencode

from pydantic import BaseModel, Field

from amcp.errors import UsageError
from amcp.script.text import printable, storable
from amcp.web.calls import Call
from amcp.web.replies import Json

_MOST = 1000


class Window(BaseModel):
    limit: int = Field(20, ge=0, description=f"At most {_MOST}, which 0 also means.")
    offset: int = Field(0, ge=0, lt=1 << 62)

    @property
    def size(self) -> int:
        return min(self.limit or _MOST, _MOST)


def uri(kind: str, uuid: str) -> str:
    return f"/api/v2/{kind}/{uuid}/"


def uuid_in(reference: str) -> str:
    """From a URI, or a UUID itself."""
    return reference.rstrip("/").rpartition("/")[2].lower()


def listed(call: Call, window: Window, total: int, objects: Sequence[object]) -> Json:
    def link(offset: int) -> str:
        # With the username and api_key, if they came in the query: amclient adds none.
        others = [pair for pair in call.query.multi_items() if pair[0] not in ("limit", "offset")]
        query = urlencode([*others, ("limit", window.size), ("offset", offset)], errors="surrogateescape")
        return f"{call.request.scope['path']}/?{query}"

    after = window.offset + window.size
    meta = {
        "limit": window.size,
        "offset": window.offset,
        "next": link(after) if after < total else None,
        "previous": link(max(0, window.offset - window.size)) if window.offset else None,
        "total_count": total,
    }
    return Json({"meta": meta, "objects": objects})


def filters_on(call: Call, field: str, suffixes: Collection[str]) -> Iterator[tuple[str, list[str]]]:
    """Each suffix that the query uses with a field, and its values. An unknown one is not passed over."""
    for key in call.query:
        name, *rest = key.split("__")
        if name != field:
            continue
        suffix = "__".join(word for word in rest if word != "uuid") or "exact"
        if suffix not in suffixes:
            raise UsageError(f'"{printable(key)}" is not a filter; {field} takes {", ".join(suffixes)}.')
        values = [storable(value) for value in call.query.getlist(key)]
        yield suffix, ",".join(values).split(",") if suffix in ("in", "range") else values[-1:]


def allowed_by(call: Call, field: str) -> set[str] | None:
    """The values that the query allows for a field; None if it allows any."""
    sets = [set(values) for _, values in filters_on(call, field, ("exact", "in"))]
    return set.intersection(*sets) if sets else None
