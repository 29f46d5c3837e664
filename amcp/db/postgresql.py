"""PostgreSQL through asyncpg: one connection that writes and holds the lock, and a pool that reads."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Self

import asyncpg

from amcp.db.connector import Database, DatabaseUnavailableError, Row, Transaction, placeholders, sql_log
from amcp.db.postgresql_sessions import LOST, explained, open_session
from amcp.db.postgresql_url import Target, parse_url

_ORCHESTRATOR_LOCK = 0x616D6370  # "amcp"
_COPY_FROM_ROWS = 50
_READERS = 4
_HEARTBEAT_SECONDS = 1.0
_SILENCE_SECONDS = 30.0


class _Transaction(Transaction):
    dialect = "postgresql"

    def __init__(self, connection: asyncpg.Connection, target: Target) -> None:
        self._connection = connection
        self._target = target

    async def fetch(self, sql: str, *parameters: object) -> Sequence[Row]:
        sql_log.debug("%s", sql)
        with explained(self._target):
            return list(await self._connection.fetch(sql, *parameters))

    async def execute(self, sql: str, *parameters: object) -> int:
        sql_log.debug("%s", sql)
        with explained(self._target):
            changed = (await self._connection.execute(sql, *parameters)).rpartition(" ")[2]
        return int(changed) if changed.isdecimal() else 0

    async def execute_many(self, sql: str, rows: Sequence[Row]) -> None:
        if rows:
            sql_log.debug("%s (%d times)", sql, len(rows))
            with explained(self._target):
                await self._connection.executemany(sql, rows)

    async def execute_script(self, script: str) -> None:
        await self.execute(script)

    async def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row]) -> None:
        if len(rows) < _COPY_FROM_ROWS:
            sql = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({placeholders(len(columns))})"
            await self.execute_many(sql, rows)
        else:
            sql_log.debug("COPY %s (%d rows)", table, len(rows))
            with explained(self._target):
                await self._connection.copy_records_to_table(table, columns=columns, records=rows)


class PostgreSQL(Database):
    dialect = "postgresql"

    def __init__(self, url: str, writer: asyncpg.Connection, readers: asyncpg.Pool) -> None:
        self._target = parse_url(url)
        self.description = self._target.description
        self._writer = writer
        self._readers = readers
        self._writing = asyncio.Lock()
        self._locked = False
        self._process_id = 0
        """Of the server's process that holds the lock."""
        self._heartbeat: asyncio.Task[None] | None = None

    @classmethod
    async def connect(cls, url: str) -> Self:
        target = parse_url(url)
        writer = await open_session(target, must_be_own=True)
        readers = await asyncpg.create_pool(
            min_size=0, max_size=_READERS, connect=lambda *_, **__: open_session(target), reset=_as_it_is
        )
        return cls(url, writer, readers)

    async def fetch(self, sql: str, *parameters: object) -> Sequence[Row]:
        sql_log.debug("%s", sql)
        with explained(self._target):
            try:
                return list(await self._readers.fetch(sql, *parameters))
            except LOST:  # a pooler or a firewall may have closed an idle reader, which costs no lock
                await self._readers.expire_connections()
                return list(await self._readers.fetch(sql, *parameters))

    @asynccontextmanager
    async def transaction(self, *, durable: bool = True) -> AsyncIterator[Transaction]:
        # Always durable: the server can restart while amcp runs on, and must not forget a commit then.
        async with self._writing:
            await self._revive()
            transaction = _Transaction(self._writer, self._target)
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
                with explained(self._target):
                    sql = "SELECT pg_try_advisory_lock($1), pg_backend_pid()"
                    self._locked, self._process_id = await self._writer.fetchrow(sql, _ORCHESTRATOR_LOCK)
        if self._locked and not self._heartbeat:
            self._heartbeat = asyncio.create_task(self._keep_the_lock())
        return self._locked

    async def _keep_the_lock(self) -> None:
        """Keep the lock's connection busy, since poolers close an idle one. `check` reports if it is lost."""
        while True:
            await asyncio.sleep(_HEARTBEAT_SECONDS)
            async with self._writing:
                if self._locked and not await self._is_in_the_locks_session():
                    self._writer.terminate()

    async def _is_in_the_locks_session(self) -> bool:
        """False if the server stays silent, or if a pooler whose mode was changed has given it another."""
        sql = f"SELECT WHERE pg_backend_pid() = {self._process_id:d}"
        try:
            async with asyncio.timeout(_SILENCE_SECONDS):
                return bool(await self._writer.execute(sql) == "SELECT 1")
        except (*LOST, asyncpg.PostgresError):
            return False

    async def check(self) -> None:
        if self._writer.is_closed():
            raise DatabaseUnavailableError(f"The connection to the database {self.description} was lost.")

    async def reconnect(self) -> None:
        async with self._writing:
            self._writer.terminate()
            self._writer = await open_session(self._target, must_be_own=True)
            self._locked = False
            await self._readers.expire_connections()

    async def _revive(self) -> None:
        """An orchestrator must not write on without its lock; anyone else may simply connect again."""
        if self._locked:
            await self.check()
        elif self._writer.is_closed():
            self._writer = await open_session(self._target, must_be_own=True)

    async def close(self) -> None:
        if self._heartbeat:
            self._heartbeat.cancel()
            await asyncio.wait([self._heartbeat])
        self._readers.terminate()
        with suppress(*LOST):
            await self._writer.close(timeout=2)


async def _as_it_is(connection: asyncpg.Connection) -> None:
    """Readers change no session state, so the pool's round trip to reset it is saved."""
