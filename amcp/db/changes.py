"""Changes on disk that are committed but perhaps not yet made."""

from collections.abc import Sequence
from os import fsdecode, fsencode
from typing import NamedTuple

from amcp.db.connector import Reader, Transaction
from amcp.script.records import Change

PAGE = 2000


class PlannedChange(NamedTuple):
    ordinal: int
    kind: Change
    source: str
    """For an append, the text."""
    target: str
    position: int | None = None
    """For an append, where in the file the text goes."""


async def add(transaction: Transaction, unit_id: int, changes: Sequence[PlannedChange]) -> None:
    rows = [(unit_id, c.ordinal, c.kind.value, fsencode(c.source), fsencode(c.target)) for c in changes]
    await transaction.insert("changes", ("unit_id", "ordinal", "kind", "source", "target"), rows)


async def pending(reader: Reader, unit_id: int) -> list[PlannedChange]:
    """The next page of them."""
    sql = "SELECT ordinal, kind, source, target, position FROM changes WHERE unit_id = $1 ORDER BY ordinal"
    return [
        PlannedChange(ordinal, Change(kind), fsdecode(source), fsdecode(target), position)
        for ordinal, kind, source, target, position in await reader.fetch(f"{sql} LIMIT {PAGE}", unit_id)
    ]


async def set_positions(transaction: Transaction, unit_id: int, changes: Sequence[PlannedChange]) -> None:
    sql = "UPDATE changes SET position = $3 WHERE unit_id = $1 AND ordinal = $2"
    await transaction.execute_many(sql, [(unit_id, change.ordinal, change.position) for change in changes])


async def done(transaction: Transaction, unit_id: int, up_to: int) -> None:
    await transaction.execute_many(
        "DELETE FROM changes WHERE unit_id = $1 AND ordinal <= $2", [(unit_id, up_to)]
    )
