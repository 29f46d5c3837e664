"""The log of who did what."""

from typing import Literal, NamedTuple

from amcp.db.connector import Reader, Transaction, placeholders
from amcp.script.text import storable

SubjectType = Literal["deposit", "package", "other"]


class Entry(NamedTuple):
    done_at: float
    user_name: str
    deed: str
    """What was done, in words that the subject's name follows: `cancelled the deposit`."""
    subject_type: SubjectType
    subject_uuid: str
    subject_name: str
    detail: str


_BY_USER = "FROM activity WHERE $1 IN ('', user_name)"


async def add(transaction: Transaction, entry: Entry) -> None:
    sql = f"INSERT INTO activity ({', '.join(Entry._fields)}) VALUES ({placeholders(len(entry))})"
    await transaction.execute(sql, entry.done_at, *map(storable, entry[1:]))


async def count(reader: Reader, user: str) -> int:
    return int(await reader.fetch_value(f"SELECT count(*) {_BY_USER}", storable(user)))


async def page(reader: Reader, user: str, limit: int, offset: int) -> list[Entry]:
    """Newest first. An empty `user` stands for everyone."""
    sql = f"SELECT {', '.join(Entry._fields)} {_BY_USER} ORDER BY id DESC LIMIT {limit:d} OFFSET {offset:d}"
    return [Entry(*row) for row in await reader.fetch(sql, storable(user))]
