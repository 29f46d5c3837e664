"""The outbox: notifications that are still to be sent, one row for each channel."""

import json
import time
from collections.abc import AsyncIterator, Sequence
from typing import NamedTuple

from amcp.db.connector import Reader, Transaction
from amcp.notify.news import News

_PAGE = 50


class Pending(NamedTuple):
    id: int
    news: News
    settled: list[str]
    """The recipients of a mail who have it already, or never will."""
    attempts: int
    created_at: float
    due_at: float


async def add(transaction: Transaction, channels: Sequence[str], news: News) -> None:
    now, text = time.time(), json.dumps(news)
    columns = ("channel", "news", "settled", "attempts", "created_at", "due_at")
    await transaction.insert("outbox", columns, [(channel, text, "[]", 0, now, now) for channel in channels])


async def channels_due(reader: Reader, by: float) -> set[str]:
    return {
        name for (name,) in await reader.fetch("SELECT DISTINCT channel FROM outbox WHERE due_at <= $1", by)
    }


async def due(reader: Reader, channel: str, by: float) -> AsyncIterator[Pending]:
    """Oldest first."""
    sql = f"""
        SELECT id, news, settled, attempts, created_at, due_at FROM outbox
        WHERE channel = $1 AND id > $2 AND due_at <= $3 ORDER BY id LIMIT {_PAGE}
    """
    after = 0
    while page := await reader.fetch(sql, channel, after, by):
        for number, news, settled, *rest in page:
            yield Pending(number, json.loads(news), json.loads(settled), *rest)
        after = page[-1][0]


async def claim(transaction: Transaction, pending: Pending, until: float) -> bool:
    """Keep other processes from sending it for a while. Returns False if one of them was first."""
    sql = "UPDATE outbox SET due_at = $3 WHERE id = $1 AND due_at = $2"
    return bool(await transaction.execute(sql, pending.id, pending.due_at, until))


async def put_off(transaction: Transaction, pending: Pending, until: float, settled: Sequence[str]) -> None:
    sql = "UPDATE outbox SET attempts = attempts + 1, due_at = $2, settled = $3 WHERE id = $1"
    await transaction.execute(sql, pending.id, until, json.dumps([*pending.settled, *settled]))


async def remove(transaction: Transaction, pending: Pending) -> None:
    await transaction.execute("DELETE FROM outbox WHERE id = $1", pending.id)
