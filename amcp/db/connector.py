"""What the queries need of a database. They are written with PostgreSQL's `$1` placeholders."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager
from typing import Any, Literal

from amcp.errors import AmcpError

Row = Sequence[Any]

sql_log = logging.getLogger("amcp.sql")


class DatabaseUnavailableError(AmcpError):
    """The database cannot be used now. What was committed is safe."""


class DiskFullError(DatabaseUnavailableError):
    """The disk that holds the database is full."""


class Reader(ABC):
    dialect: Literal["sqlite", "postgresql"]

    @abstractmethod
    async def fetch(self, sql: str, *parameters: object) -> Sequence[Row]: ...

    async def fetch_one(self, sql: str, *parameters: object) -> Row | None:
        rows = await self.fetch(sql, *parameters)
        return rows[0] if rows else None

    async def fetch_value(self, sql: str, *parameters: object) -> Any:
        row = await self.fetch_one(sql, *parameters)
        return None if row is None else row[0]


class Transaction(Reader):
    @abstractmethod
    async def execute(self, sql: str, *parameters: object) -> int:
        """Returns how many rows were changed."""

    @abstractmethod
    async def execute_many(self, sql: str, rows: Sequence[Row]) -> None:
        """The rows may be read, and an error raised, as late as the commit."""

    @abstractmethod
    async def execute_script(self, script: str) -> None: ...

    @abstractmethod
    async def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row]) -> None:
        """Add rows in the quickest way that the database has."""


class Database(Reader):
    """Reads see what is committed and never wait for a writer. One transaction runs at a time."""

    description: str
    """Names the database in messages, without its password."""
    caution: str = ""
    """A sentence on why it should not stay as it is, though it can be used."""

    @abstractmethod
    def transaction(self, *, durable: bool = True) -> AbstractAsyncContextManager[Transaction]:
        """With `durable=False` a power cut may undo the commit, and those after it, but never half of one."""

    @abstractmethod
    async def try_lock(self) -> bool:
        """Become this database's one orchestrator, until `close` or the process's end."""

    @abstractmethod
    async def check(self) -> None:
        """Raise DatabaseUnavailableError if the connection, and so the lock, was lost."""

    @abstractmethod
    async def reconnect(self) -> None:
        """Connect again after a loss. The lock must then be taken again."""

    @abstractmethod
    async def close(self) -> None: ...


def placeholders(count: int, first: int = 1) -> str:
    return ", ".join(f"${number}" for number in range(first, first + count))
