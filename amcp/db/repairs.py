"""The history of repairs."""

import json
import time
from os import fsdecode, fsencode
from typing import NamedTuple

from amcp.db.connector import Reader, Transaction
from amcp.script.text import storable


class Repair(NamedTuple):
    begun_by: str
    begun_at: float
    finished_at: float | None
    """None if it was cut short."""
    mended: list[str]
    removed: list[str]
    """The extra files that were taken out."""
    set_aside: str
    """The folder with the bytes that were replaced or taken out, relative to the home."""


async def begin(transaction: Transaction, package_id: int, repair: Repair) -> int:
    sql = """
        INSERT INTO repairs (package_id, begun_by, begun_at, mended, removed, set_aside)
        VALUES ($1, $2, $3, $4, $5, $6) RETURNING id
    """
    values = (
        storable(repair.begun_by),
        repair.begun_at,
        json.dumps(repair.mended),
        json.dumps(repair.removed),
    )
    return int(await transaction.fetch_value(sql, package_id, *values, fsencode(repair.set_aside)))


async def finish(transaction: Transaction, repair_id: int) -> None:
    await transaction.execute("UPDATE repairs SET finished_at = $2 WHERE id = $1", repair_id, time.time())


async def history(reader: Reader, package_id: int) -> list[Repair]:
    """A package's repairs, oldest first."""
    sql = f"SELECT {', '.join(Repair._fields)} FROM repairs WHERE package_id = $1 ORDER BY id"
    return [
        Repair(user, begun, finished, json.loads(mended), json.loads(removed), fsdecode(folder))
        for user, begun, finished, mended, removed, folder in await reader.fetch(sql, package_id)
    ]
