"""PostgreSQL through asyncpg: one connection that writes and holds the lock, and a pool that reads."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import Self
from urllib.parse import urlsplit

import asyncpg
from asyncpg import exceptions

from amcp.db.connector import Database, DatabaseUnavailableError, Row, Transaction, placeholders, sql_log

_ORCHESTRATOR_LOCK = 0x616D6370  # "amcp"
_COPY_FROM_ROWS = 50
_CONNECT_SECONDS = 10
_SESSION = {
    "application_name": "amcp",
    # A unit's rows arrive faster than statistics are gathered, and every query has an index meant for it.
    "enable_seqscan": "off",
    "enable_bitmapscan": "off",
    "enable_sort": "off",
    "jit": "off",
}
_LOST = (
    OSError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
    exceptions.PostgresConnectionError,
    exceptions.OperatorInterventionError,
    exceptions.InsufficientResourcesError,
    exceptions.InvalidAuthorizationSpecificationError,
    exceptions.InvalidCatalogNameError,
    exceptions.InsufficientPrivilegeError,
    exceptions.ReadOnlySQLTransactionError,
)


def _without_password(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


@contextmanager
def _explained(description: str) -> Iterator[None]:
    try:
        yield
    except _LOST as error:
        if isinstance(error, ValueError) and not isinstance(error, exceptions.ClientConfigurationError):
            raise  # a parameter of the wrong type is our fault, not the server's
        cause = "connection refused" if isinstance(error, ConnectionRefusedError) else str(error)
        cause = cause.partition("\n")[0] or "no answer"
        raise DatabaseUnavailableError(f"The database {description} cannot be reached: {cause}.") from None


class _Transaction(Transaction):
    dialect = "postgresql"

    def __init__(self, connection: asyncpg.Connection, description: str) -> None:
        self._connection = connection
        self._description = description

    async def fetch(self, sql: str, *parameters: object) -> Sequence[Row]:
        sql_log.debug("%s", sql)
        with _explained(self._description):
            return list(await self._connection.fetch(sql, *parameters))

    async def execute(self, sql: str, *parameters: object) -> int:
        sql_log.debug("%s", sql)
        with _explained(self._description):
            changed = (await self._connection.execute(sql, *parameters)).rpartition(" ")[2]
        return int(changed) if changed.isdecimal() else 0

    async def execute_many(self, sql: str, rows: Sequence[Row]) -> None:
        if rows:
            sql_log.debug("%s (%d times)", sql, len(rows))
            with _explained(self._description):
                await self._connection.executemany(sql, rows)

    async def execute_script(self, script: str) -> None:
        await self.execute(script)

    async def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row]) -> None:
        if len(rows) < _COPY_FROM_ROWS:
            sql = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({placeholders(len(columns))})"
            await self.execute_many(sql, rows)
        else:
            sql_log.debug("COPY %s (%d rows)", table, len(rows))
            with _explained(self._description):
                await self._connection.copy_records_to_table(table, columns=columns, records=rows)


class PostgreSQL(Database):
    dialect = "postgresql"

    def __init__(self, url: str, writer: asyncpg.Connection, readers: asyncpg.Pool) -> None:
        self.description = _without_password(url)
        self._url = url
        self._writer = writer
        self._readers = readers
        self._writing = asyncio.Lock()
        self._locked = False

    @classmethod
    async def connect(cls, url: str) -> Self:
        writer = await _connect(url)
        readers = await asyncpg.create_pool(
            url, min_size=0, max_size=4, timeout=_CONNECT_SECONDS, server_settings=_SESSION, reset=_as_it_is
        )
        return cls(url, writer, readers)

    async def fetch(self, sql: str, *parameters: object) -> Sequence[Row]:
        sql_log.debug("%s", sql)
        with _explained(self.description):
            return list(await self._readers.fetch(sql, *parameters))

    @asynccontextmanager
    async def transaction(self, *, durable: bool = True) -> AsyncIterator[Transaction]:
        # Always durable: the server can restart while amcp runs on, and must not forget a commit then.
        async with self._writing:
            await self._revive()
            transaction = _Transaction(self._writer, self.description)
            try:
                await transaction.execute("BEGIN")
                yield transaction
                await transaction.execute("COMMIT")
            except BaseException:
                with suppress(DatabaseUnavailableError):
                    await transaction.execute("ROLLBACK")
                raise

    async def try_lock(self) -> bool:
        async with self._writing:
            await self._revive()
            if not self._locked:
                with _explained(self.description):
                    sql = "SELECT pg_try_advisory_lock($1)"
                    self._locked = await self._writer.fetchval(sql, _ORCHESTRATOR_LOCK)
        return self._locked

    async def check(self) -> None:
        if self._writer.is_closed():
            raise DatabaseUnavailableError(f"The connection to the database {self.description} was lost.")

    async def reconnect(self) -> None:
        async with self._writing:
            self._writer.terminate()
            self._writer = await _connect(self._url)
            self._locked = False
            await self._readers.expire_connections()

    async def _revive(self) -> None:
        """An orchestrator must not write on without its lock; anyone else may simply connect again."""
        if self._locked:
            await self.check()
        elif self._writer.is_closed():
            self._writer = await _connect(self._url)

    async def close(self) -> None:
        self._readers.terminate()
        with suppress(*_LOST):
            await self._writer.close(timeout=2)


async def _connect(url: str) -> asyncpg.Connection:
    with _explained(_without_password(url)):
        return await asyncpg.connect(url, timeout=_CONNECT_SECONDS, server_settings=_SESSION)


async def _as_it_is(connection: asyncpg.Connection) -> None:
    """Readers change no session state, so the pool's round trip to reset it is saved."""
