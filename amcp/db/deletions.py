"""Requests to delete a package, and what became of them."""

import time
from typing import Literal, NamedTuple

from amcp.db.connector import Reader, Transaction
from amcp.script.text import storable

RequestStatus = Literal["pending", "refused", "approved", "done"]


class DeletionRequest(NamedTuple):
    id: int
    package_uuid: str
    status: RequestStatus
    """It is `approved` only while the files are being deleted."""
    reason: str
    requested_by: str
    requested_at: float
    decided_by: str
    decided_at: float | None
    note: str


_SELECT = f"SELECT {', '.join(DeletionRequest._fields)} FROM deletion_requests"


async def add(transaction: Transaction, package_uuid: str, reason: str, user: str) -> None:
    sql = """
        INSERT INTO deletion_requests
            (package_uuid, status, reason, requested_by, requested_at, decided_by, note)
        VALUES ($1, 'pending', $2, $3, $4, '', '')
    """
    await transaction.execute(sql, package_uuid, storable(reason), storable(user), time.time())


async def decide(
    transaction: Transaction, request_id: int, status: RequestStatus, user: str, note: str
) -> None:
    sql = (
        "UPDATE deletion_requests SET status = $2, decided_by = $3, decided_at = $4, note = $5 WHERE id = $1"
    )
    await transaction.execute(sql, request_id, status, storable(user), time.time(), storable(note))


async def finish(transaction: Transaction, request_id: int) -> None:
    await transaction.execute("UPDATE deletion_requests SET status = 'done' WHERE id = $1", request_id)


async def of_package(reader: Reader, package_uuid: str) -> list[DeletionRequest]:
    """Oldest first."""
    rows = await reader.fetch(f"{_SELECT} WHERE package_uuid = $1 ORDER BY id", package_uuid)
    return [DeletionRequest(*row) for row in rows]


async def pending(reader: Reader) -> list[DeletionRequest]:
    sql = f"""
        {_SELECT} WHERE status IN ('pending', 'approved')
        AND package_uuid IN (SELECT uuid FROM packages WHERE status = 'deletion requested') ORDER BY id
    """
    return [DeletionRequest(*row) for row in await reader.fetch(sql)]


async def page(reader: Reader, limit: int, offset: int) -> list[DeletionRequest]:
    """Newest first."""
    rows = await reader.fetch(f"{_SELECT} ORDER BY id DESC LIMIT {limit:d} OFFSET {offset:d}")
    return [DeletionRequest(*row) for row in rows]


async def count(reader: Reader) -> int:
    return int(await reader.fetch_value("SELECT count(*) FROM deletion_requests"))
