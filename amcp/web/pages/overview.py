"""The list of deposits, with those that need a person first."""

from typing import NamedTuple

from fastapi import APIRouter, Response

from amcp.db import deletions, listings, packages
from amcp.db.listings import Wanted
from amcp.db.packages import PackageFilter
from amcp.db.units import Status
from amcp.operations import administering
from amcp.web import views
from amcp.web.access import Visit
from amcp.web.calls import Call
from amcp.web.monitoring import unserved_scripts
from amcp.web.pages.responses import Pager, page

router = APIRouter()

_PAGE = 25
_AT_A_GLANCE = 5


class Group(NamedTuple):
    title: str
    statuses: tuple[Status, ...]


_GROUPS = {
    "waiting": Group("Waiting for a decision", (Status.WAITING,)),
    "failed": Group("Failed", (Status.FAILED,)),
    "processing": Group("In progress", (Status.PROCESSING,)),
    "finished": Group("Finished", tuple(s for s in Status if not s.active and s is not Status.FAILED)),
}


class Section(NamedTuple):
    key: str
    title: str
    total: int
    deposits: list[views.Deposit]
    pager: Pager | None


async def _section(call: Call, key: str, title: str, wanted: Wanted, total: int, *, paged: bool) -> Section:
    pager = Pager(call.request, total, _PAGE) if paged else None
    limit, offset = (pager.size, pager.offset) if pager else (_AT_A_GLANCE, 0)
    # What is under way is shown in the order in which it will be served.
    newest_first = key not in ("waiting", "processing")
    rows = (
        await listings.page(call.database, wanted, limit, offset, newest_first=newest_first) if total else []
    )
    return Section(key, title, total, await views.deposits_of(call.database, rows), pager)


@router.get("/")
async def deposits(call: Visit) -> Response:
    text, shown = call.query.get("q", "").strip(), call.query.get("show", "")
    wanted = {key: Wanted(group.statuses) for key, group in _GROUPS.items()}
    totals = {key: await listings.count(call.database, wanted[key]) for key in _GROUPS}
    if text or shown == "all":
        matching = Wanted(text=text, with_hidden=True)
        title, total = "Found" if text else "All deposits", await listings.count(call.database, matching)
        sections = [await _section(call, "found", title, matching, total, paged=True)]
    else:
        sections = [
            await _section(call, key, group.title, wanted[key], totals[key], paged=key in (shown, "finished"))
            for key, group in _GROUPS.items()
            if key == shown or (shown not in _GROUPS and totals[key])
        ]
    tiles = [(key, group.title, totals[key]) for key, group in _GROUPS.items()]
    damaged = sorted(await packages.damaged(call.database))
    context = {
        "text": text,
        "shown": shown,
        "deletions": len(await deletions.pending(call.database)),
        "damaged": await packages.listed(call.database, PackageFilter(uuids=damaged[:_AT_A_GLANCE]))
        if damaged
        else [],
        "damaged_total": len(damaged),
        "troubles": await call.service.reachability.troubles(call.catalogue.site),
        "is_unnamed": administering.is_unnamed(call.instance.settings),
        "unserved": unserved_scripts(call.instance),
    }
    return await page(call.request, "overview.html", status=200, tiles=tiles, sections=sections, **context)
