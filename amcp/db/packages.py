"""The catalogue of stored packages."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from os import fsdecode, fsencode
from pathlib import Path

from amcp.db.connector import Reader, Row, Transaction, placeholders
from amcp.home import Home
from amcp.script import Package


class PackageStatus(StrEnum):
    STORED = "stored"
    DELETION_REQUESTED = "deletion requested"
    DELETED = "deleted"
    SUPERSEDED = "superseded"
    """An earlier version of a re-ingested AIP."""
    INGESTED = "ingested"
    """A transfer that left the backlog, because an AIP was made from it."""

    @property
    def on_disk(self) -> bool:
        return self not in (PackageStatus.DELETED, PackageStatus.INGESTED)


@dataclass
class PackageRow:
    uuid: str
    type: str
    name: str
    location: str
    root: str
    path: str
    size: int
    files: int
    pointer: str = ""
    algorithm: str = ""
    checksum: str = ""
    related: str = ""
    replica_of: str = ""
    version: int = 1
    status: PackageStatus = PackageStatus.STORED
    unit_id: int | None = None
    stored_at: float = field(default_factory=time.time)
    verified_at: float | None = None
    intact: bool | None = None
    id: int = 0


_NAMES = [column.name for column in fields(PackageRow)]
_WRITTEN = _NAMES[:-1]
_PATHS = ("name", "root", "path", "pointer")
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


async def record(transaction: Transaction, home: Home, unit_id: int, package: Package) -> None:
    """Enter what a script has stored."""
    root = Path(package.path).parent
    row = PackageRow(
        uuid=package.uuid,
        type=package.type,
        name=package.name,
        location=package.location,
        root=home.relative(root),
        path=str(Path(package.path).relative_to(root)),
        size=package.size,
        files=package.files,
        pointer=package.pointer and str(Path(package.pointer).relative_to(root)),
        algorithm=package.algorithm,
        checksum=package.checksum,
        related=package.related,
        replica_of=package.replica_of,
        unit_id=unit_id,
    )
    await insert(transaction, row)
