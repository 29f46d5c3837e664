"""The catalogue of stored packages."""

import time
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from os import fsdecode, fsencode
from pathlib import Path
from typing import Literal

from amcp.db import search
from amcp.db.connector import Reader, Row, Transaction, placeholders
from amcp.home import Home
from amcp.script import Package
from amcp.script.text import storable
from amcp.stores.quad import version_of, version_path

# The earlier versions of a deleted package are deleted too, so the status alone does not tell.
_IS_NEWEST = """status <> 'superseded' AND NOT EXISTS (
    SELECT 1 FROM packages AS later WHERE later.uuid = packages.uuid AND later.version > packages.version
)"""


class PackageStatus(StrEnum):
    STORED = "stored"
    DELETION_REQUESTED = "deletion requested"
    DELETED = "deleted"
    SUPERSEDED = "superseded"
    """An earlier version of a re-ingested AIP."""
    INGESTED = "ingested"
    """A transfer that left the backlog, because an AIP was made from it."""
    LOST = "lost"
    """A copy that could not be deleted with its package, because its store was gone for good."""

    @property
    def on_disk(self) -> bool:
        return self not in (PackageStatus.DELETED, PackageStatus.INGESTED, PackageStatus.LOST)


@dataclass
class PackageRow:
    uuid: str
    type: str
    name: str
    location: str
    """Empty for a folder that is no location of the settings."""
    root: str
    """Where the location or folder was, relative to the home if it lay inside."""
    path: str
    """Relative to the root, as is the pointer."""
    size: int
    files: int
    pointer: str = ""
    algorithm: str = ""
    checksum: str = ""
    related: str = ""
    """For a DIP, its AIP; for an AIP, the transfer in the backlog that it was made from."""
    replica_of: str = ""
    version: int = 1
    status: PackageStatus = PackageStatus.STORED
    unit_id: int | None = None
    stored_at: float = field(default_factory=time.time)
    verified_at: float | None = None
    intact: bool | None = None
    id: int = 0
    given_name: str = ""
    """The deposit's name as it was given, in any script."""
    title: str | None = None
    """Indexing writes this and the accession number. None until it has."""
    accession: str | None = None

    @property
    def shown_name(self) -> str:
        return self.given_name or self.name


@dataclass(frozen=True)
class PackageFilter:
    """An empty field allows anything, except that earlier versions are listed only by their status."""

    types: Sequence[str] = ()
    statuses: Sequence[PackageStatus] = ()
    uuids: Sequence[str] = ()
    locations: Sequence[str] = ()
    related: Sequence[str] = ()
    replicas: bool = False
    """List replicas too."""
    stored_from: float | None = None
    stored_until: float | None = None
    unverified_since: float | None = None
    """Neither stored nor verified since this time."""
    fixity: Literal["", "damaged", "unchecked"] = ""
    """`damaged` is true of a package if it is of any of its copies."""

    def condition(self) -> tuple[str, list[object]]:
        parts = [f"(status = 'superseded' OR {_IS_NEWEST})" if self.statuses else _IS_NEWEST]
        parts += [] if self.replicas else ["replica_of = ''"]
        parts += [_FIXITY[self.fixity]] if self.fixity else []
        parameters: list[object] = []
        lists = {
            "type": self.types,
            "status": [status.value for status in self.statuses],
            "uuid": self.uuids,
            "location": self.locations,
            "related": self.related,
        }
        for column, values in lists.items():
            if values:
                parts.append(f"{column} IN ({placeholders(len(values), len(parameters) + 1)})")
                parameters += values
        bounds = {
            "stored_at >=": self.stored_from,
            "stored_at <=": self.stored_until,
            "coalesce(verified_at, stored_at) <": self.unverified_since,
        }
        for comparison, bound in bounds.items():
            if bound is not None:
                parameters.append(bound)
                parts.append(f"{comparison} ${len(parameters)}")
        return " AND ".join(parts), parameters


Order = Literal["newest", "oldest", "name", "largest", "least recently checked"]

CURRENT = (PackageStatus.STORED, PackageStatus.DELETION_REQUESTED)
ON_DISK = tuple(status for status in PackageStatus if status.on_disk)

_IS_ON_DISK = f"status IN ({', '.join(repr(status.value) for status in ON_DISK)})"
_DAMAGED = f"""
    SELECT CASE WHEN replica_of = '' THEN uuid ELSE replica_of END
    FROM packages WHERE intact = 0 AND {_IS_ON_DISK}
"""
_FIXITY = {"damaged": f"uuid IN ({_DAMAGED})", "unchecked": "intact IS NULL"}
_ORDERS: dict[Order, str] = {
    "oldest": "id",
    "newest": "id DESC",
    "name": "lower({name}), id",
    "largest": "size DESC, id",
    "least recently checked": "coalesce(verified_at, stored_at), id",
}
_NAME_AS_TEXT = {"sqlite": "CAST(name AS TEXT)", "postgresql": "encode(name, 'escape')"}
_NAMES = [column.name for column in fields(PackageRow)]
_WRITTEN = [name for name in _NAMES if name not in ("id", "title", "accession")]
_PATHS = ("name", "given_name", "root", "path", "pointer")
_INSERT = f"INSERT INTO packages ({', '.join(_WRITTEN)}) VALUES ({placeholders(len(_WRITTEN))}) RETURNING id"
_SAVE = (
    f"UPDATE packages SET {', '.join(f'{name} = ${n}' for n, name in enumerate(_WRITTEN, 2))} WHERE id = $1"
)


def _from_row(row: Row) -> PackageRow:
    values = dict(zip(_NAMES, row, strict=True))
    values |= {name: fsdecode(values[name]) for name in _PATHS}
    values["status"] = PackageStatus(values["status"])
    values["intact"] = None if values["intact"] is None else bool(values["intact"])
    return PackageRow(**values)


def _values(package: PackageRow) -> list[object]:
    values = vars(package) | {name: fsencode(getattr(package, name)) for name in _PATHS}
    values |= {
        "status": package.status.value,
        "intact": None if package.intact is None else int(package.intact),
    }
    return [values[name] for name in _WRITTEN]


async def insert(transaction: Transaction, package: PackageRow) -> None:
    package.id = await transaction.fetch_value(_INSERT, *_values(package))


async def save(transaction: Transaction, package: PackageRow) -> None:
    await transaction.execute(_SAVE, package.id, *_values(package))


async def _select(reader: Reader, rest: str, *parameters: object) -> list[PackageRow]:
    rows: Sequence[Row] = await reader.fetch(f"SELECT {', '.join(_NAMES)} FROM packages {rest}", *parameters)
    return [_from_row(row) for row in rows]


async def listed(
    reader: Reader,
    wanted: PackageFilter,
    *,
    limit: int = 0,
    offset: int = 0,
    newest_first: bool = False,
    order: Order = "oldest",
) -> list[PackageRow]:
    condition, parameters = wanted.condition()
    by = _ORDERS["newest" if newest_first else order].format(name=_NAME_AS_TEXT[reader.dialect])
    page = f"LIMIT {limit or 1 << 62:d} OFFSET {offset:d}"
    return await _select(
        reader,
        f"WHERE {condition} ORDER BY {by} {page}",
        *parameters,
    )


async def in_turn(reader: Reader, wanted: PackageFilter) -> AsyncIterator[PackageRow]:
    """Yield the packages one by one, each read when its turn comes, for work that takes long."""
    condition, parameters = wanted.condition()
    rest = f"WHERE {condition} AND id > ${len(parameters) + 1} ORDER BY id LIMIT 1"
    last = 0
    while found := await _select(reader, rest, *parameters, last):
        last = found[0].id
        yield found[0]


async def count(reader: Reader, wanted: PackageFilter) -> int:
    condition, parameters = wanted.condition()
    return int(await reader.fetch_value(f"SELECT count(*) FROM packages WHERE {condition}", *parameters))


async def get(reader: Reader, package_id: int) -> PackageRow:
    (package,) = await _select(reader, "WHERE id = $1", package_id)
    return package


async def get_to_change(transaction: Transaction, package_id: int) -> PackageRow:
    """As `get`, and no other transaction changes the row until this one ends."""
    await transaction.execute("UPDATE packages SET status = status WHERE id = $1", package_id)
    return await get(transaction, package_id)


async def versions(reader: Reader, uuid: str) -> list[PackageRow]:
    """Oldest first."""
    return await _select(reader, "WHERE uuid = $1 ORDER BY version", uuid)


async def replicas(reader: Reader, uuid: str) -> list[PackageRow]:
    """Of every version."""
    return await _select(reader, "WHERE replica_of = $1 ORDER BY id", uuid)


async def replicas_without_original(reader: Reader) -> list[PackageRow]:
    """One for each version, the earliest first."""
    unknown = "NOT EXISTS (SELECT 1 FROM packages AS original WHERE original.uuid = packages.replica_of)"
    found = await _select(
        reader, f"WHERE replica_of <> '' AND {_IS_ON_DISK} AND {unknown} ORDER BY version, id"
    )
    return list({(row.replica_of, row.version): row for row in found}.values())


async def named(reader: Reader, reference: str) -> list[PackageRow]:
    """Current versions: by UUID, their own name or their deposit's, the start of a UUID, or the deposit's."""
    text = storable(reference).lower()
    of_deposit = """
        replica_of = '' AND uuid IN (
            SELECT made.uuid FROM packages AS made JOIN units ON units.id = made.unit_id WHERE units.{} = $1
        )
    """
    ways: list[tuple[str, object]] = [
        ("uuid = $1", text),
        (
            "(name = $1 OR (given_name = $1 AND length(given_name) > 0)) AND replica_of = ''",
            fsencode(reference),
        ),
        (of_deposit.format("name"), fsencode(reference)),
        ("substr(uuid, 1, length(CAST($1 AS TEXT))) = $1 AND $1 <> ''", text),
        (of_deposit.format("uuid"), text),
    ]
    for condition, value in ways:
        if found := await _select(reader, f"WHERE {_IS_NEWEST} AND {condition} ORDER BY id", value):
            return found
    return []


async def damaged(reader: Reader) -> set[str]:
    """The UUIDs of the packages of which a version or a replica failed its last check."""
    return {uuid for (uuid,) in await reader.fetch(_DAMAGED)}


async def statuses_of(reader: Reader, uuids: Sequence[str]) -> dict[str, PackageStatus]:
    """Of each one's newest version."""
    sql = f"SELECT uuid, status FROM packages WHERE uuid IN ({placeholders(len(uuids))}) ORDER BY version"
    return {uuid: PackageStatus(status) for uuid, status in await reader.fetch(sql, *uuids)} if uuids else {}


async def used_bytes(reader: Reader) -> dict[str, int]:
    """By the location's name."""
    condition, parameters = PackageFilter(statuses=ON_DISK, replicas=True).condition()
    sql = f"SELECT location, sum(size) FROM packages WHERE {condition} GROUP BY location"
    return {location: int(size) for location, size in await reader.fetch(sql, *parameters)}


async def locations_in_use(reader: Reader) -> list[str]:
    """The names of the locations that hold a package."""
    sql = f"SELECT DISTINCT location FROM packages WHERE location <> '' AND {_IS_ON_DISK}"
    return [name for (name,) in await reader.fetch(sql)]


async def some_paths_in(reader: Reader, location: str) -> list[str]:
    """Where in a location its newest few packages lie."""
    sql = f"SELECT path FROM packages WHERE location = $1 AND {_IS_ON_DISK} ORDER BY id DESC LIMIT 25"
    return [fsdecode(path) for (path,) in await reader.fetch(sql, location)]


async def set_status(transaction: Transaction, package: PackageRow, status: PackageStatus) -> None:
    """Save a new status. A package that is no longer current and in a store leaves the search index."""
    package.status = status
    await save(transaction, package)
    if status not in (PackageStatus.STORED, PackageStatus.DELETION_REQUESTED):
        await search.forget(transaction, package.id)


def row_for(home: Home, package: Package) -> PackageRow:
    inside = package.root.rstrip("/") + "/"
    return PackageRow(
        uuid=package.uuid,
        type=package.type,
        name=package.name,
        location=package.location,
        root=home.relative(package.root),
        path=package.path.removeprefix(inside),
        size=package.size,
        files=package.files,
        pointer=package.pointer.removeprefix(inside),
        algorithm=package.algorithm,
        checksum=package.checksum,
        related=package.related,
        replica_of=package.replica_of,
    )


async def record(transaction: Transaction, home: Home, unit_id: int, package: Package) -> None:
    """Enter what a script has stored. An original comes before its replicas."""
    row = row_for(home, package)
    row.unit_id = unit_id
    row.given_name = fsdecode(
        await transaction.fetch_value("SELECT name FROM units WHERE id = $1", unit_id) or b""
    )
    earlier = await versions(transaction, package.uuid)
    if package.replica_of:
        row.version = (await versions(transaction, package.replica_of))[-1].version
    elif earlier:
        row.version = earlier[-1].version + 1
        if earlier[-1].status == PackageStatus.DELETION_REQUESTED:  # while the re-ingest lay in failed/
            row.status = earlier[-1].status
    if earlier:
        row.related = row.related or earlier[-1].related
        if earlier[-1].version == row.version - 1 and version_of(Path(package.supersedes)) is not None:
            _follow_into_versions(earlier[-1])
        await supersede(transaction, earlier[-1])
    if package.supersedes and not package.replica_of:  # earlier deposits name the current version
        sql = "UPDATE units SET aip = $2 WHERE sip_uuid = $1 AND status = 'stored'"
        await transaction.execute(sql, package.uuid, fsencode(home.relative(package.path)))
    await insert(transaction, row)
    if package.type == "AIP" and package.related and not package.replica_of:
        for transfer in await versions(transaction, package.related) + await replicas(
            transaction, package.related
        ):
            await set_status(transaction, transfer, PackageStatus.INGESTED)


def _follow_into_versions(package: PackageRow) -> None:
    if package.status.on_disk and version_of(Path(package.path)) is None:
        package.path = str(version_path(Path(package.path), package.version))
        package.pointer = package.pointer and str(version_path(Path(package.pointer), package.version))


async def supersede(transaction: Transaction, package: PackageRow) -> None:
    """Mark a package as an earlier version, with its replicas, which stay where the catalogue has them."""
    copies = [] if package.replica_of else await replicas(transaction, package.uuid)
    for copy in (package, *copies):
        if copy.status.on_disk and copy.version <= package.version:
            await set_status(transaction, copy, PackageStatus.SUPERSEDED)
