"""From the query of GET file/ to a filter of the catalogue."""

from datetime import UTC, datetime, timedelta

from amcp.db import packages
from amcp.db.packages import PackageFilter, PackageRow, PackageStatus
from amcp.errors import UsageError
from amcp.web.api.listing import allowed_by, filters_on, uuid_in
from amcp.web.calls import Call

STATUSES = {
    PackageStatus.STORED: "UPLOADED",
    PackageStatus.DELETION_REQUESTED: "DEL_REQ",
    PackageStatus.DELETED: "DELETED",
    PackageStatus.INGESTED: "DELETED",
    PackageStatus.LOST: "FAIL",
}

_INSTANT = 1e-6


async def related_to(call: Call, package: PackageRow) -> list[str]:
    """A DIP's AIP, or an AIP's DIPs."""
    if package.type == "DIP":
        return [package.related] if package.related else []
    dips = await packages.listed(call.database, PackageFilter(types=["DIP"], related=[package.uuid]))
    return [dip.uuid for dip in dips]


async def wanted_packages(call: Call) -> PackageFilter | None:
    """None if nothing can match. Replicas are listed only when asked for by UUID or location."""
    types, codes = allowed_by(call, "package_type"), allowed_by(call, "status")
    statuses = None if codes is None else {status for status, code in STATUSES.items() if code in codes}
    uuids, places = _uuids(call, "uuid"), _uuids(call, "current_location")
    replicas = uuids is not None or places is not None
    names = None if places is None else {p.name for p in call.catalogue.site.locations if p.uuid in places}
    if (others := _uuids(call, "related_packages")) is not None:
        found = await packages.listed(call.database, PackageFilter(uuids=list(others))) if others else []
        related = {uuid for package in found for uuid in await related_to(call, package)}
        uuids = related if uuids is None else uuids & related
    if any(allowed is not None and not allowed for allowed in (types, statuses, uuids, names)):
        return None
    first, last = _period(call)
    return PackageFilter(
        types=list(types or ()),
        statuses=list(statuses or ()),
        uuids=list(uuids or ()),
        locations=list(names or ()),
        replicas=replicas,
        stored_from=first,
        stored_until=last,
    )


def _uuids(call: Call, field: str) -> set[str] | None:
    allowed = allowed_by(call, field)
    return None if allowed is None else set(map(uuid_in, allowed))


def _period(call: Call) -> tuple[float | None, float | None]:
    firsts, lasts = [], []
    for suffix, values in filters_on(call, "stored_date", ("exact", "gt", "gte", "lt", "lte", "range")):
        start, end = _span(values[0])[0], _span(values[-1])[1]
        if suffix not in ("lt", "lte"):
            firsts.append(end if suffix == "gt" else start)
        if suffix not in ("gt", "gte"):
            lasts.append((start if suffix == "lt" else end) - _INSTANT)
    return max(firsts, default=None), min(lasts, default=None)


def _span(text: str) -> tuple[float, float]:
    """A date stands for its whole day and a time for its second, in UTC unless it says otherwise."""
    try:
        start = datetime.fromisoformat(text)
        start = start if start.tzinfo else start.replace(tzinfo=UTC)
        length = timedelta(days=1) if len(text) <= len("2000-01-01") else timedelta(seconds=1)
        return start.timestamp(), (start + length).timestamp()
    except (ValueError, OverflowError):
        raise UsageError(f'"{text}" is not a date such as 2024-05-31 or 2024-05-31T14:30:00.') from None
