"""Which deposit a request with an Idempotency-Key made."""

from typing import NamedTuple

from amcp.db.connector import Transaction


class Claim(NamedTuple):
    request_hash: str
    unit_uuid: str


async def claim(transaction: Transaction, user: str, key: str, wanted: Claim) -> Claim:
    """The first claim that this user made on this key, which is `wanted` if there was none."""
    sql = "INSERT INTO idempotency_keys VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING"
    await transaction.execute(sql, user, key, *wanted)
    sql = "SELECT request_hash, unit_uuid FROM idempotency_keys WHERE user_name = $1 AND key = $2"
    (row,) = await transaction.fetch(sql, user, key)
    return Claim(*row)
