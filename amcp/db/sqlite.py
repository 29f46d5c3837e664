"""SQLite through aiosqlite: one connection that writes and one that reads, over a write-ahead log."""

import asyncio
import fcntl
import os
import re
import sqlite3
import stat
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, Self

import aiosqlite

from amcp.db.connector import Database, DatabaseUnavailableError, DiskFullError, Row, Transaction, sql_log
from amcp.db.mounts import remote_file_system

_BUSY_SECONDS = 120
_ROWS_PER_INSERT = 100
_MOST_PUT_OFF = 8
_ENVIRONMENT_ERRORS = (
    "FULL",
    "IOERR",
    "BUSY",
    "CANTOPEN",
    "READONLY",
    "NOTADB",
    "CORRUPT",
    "PERM",
    "PROTOCOL",
)


@lru_cache(maxsize=512)
def _translate(sql: str) -> str:
    return re.sub(r"\$(?=\d)", "?", sql)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        name = getattr(error, "sqlite_errorname", "").removeprefix("SQLITE_")
        if name in ("FULL", "IOERR_SHMSIZE"):
            raise DiskFullError(f"The disk that holds {path} is full.") from None
        if name.startswith(_ENVIRONMENT_ERRORS):
            raise DatabaseUnavailableError(f"The database {path} cannot be used: {error}.") from None
        raise


class _Connection(sqlite3.Connection):
    """Runs the statements that were put off, ahead of the next one.

    Each trip to aiosqlite's thread costs more than a small statement does, and most need no answer.
    """

    def execute(self, sql: str, parameters: Any = (), /) -> sqlite3.Cursor:
        if isinstance(parameters, _AfterOthers):
            for earlier, rows in parameters.others:
                if rows is None:
                    super().execute(earlier)
                else:
                    self.executemany(earlier, rows)
            parameters = parameters.own
        return super().execute(sql, parameters)


class _AfterOthers(NamedTuple):
    others: list[tuple[str, Sequence[Row] | None]]
    own: Sequence[object]


class _Transaction(Transaction):
    dialect = "sqlite"

    def __init__(self, connection: aiosqlite.Connection, opening: Sequence[str]) -> None:
        self._connection = connection
        self._put_off: list[tuple[str, Sequence[Row] | None]] = [(sql, None) for sql in opening]

    def _with_put_off(self, sql: str, parameters: Sequence[object]) -> tuple[str, _AfterOthers]:
        sql_log.debug("%s", sql)
        others, self._put_off = self._put_off, []
        return _translate(sql), _AfterOthers(others, parameters)

    async def fetch(self, sql: str, *parameters: object) -> Sequence[Row]:
        return list(await self._connection.execute_fetchall(*self._with_put_off(sql, parameters)))

    async def execute(self, sql: str, *parameters: object) -> int:
        return (await self._connection.execute(*self._with_put_off(sql, parameters))).rowcount

    async def execute_many(self, sql: str, rows: Sequence[Row]) -> None:
        if rows:
            sql_log.debug("%s (%d times)", sql, len(rows))
            self._put_off.append((_translate(sql), rows))
            if len(self._put_off) > _MOST_PUT_OFF:  # or a million rows would wait in memory
                await self.fetch("SELECT 1")

    async def execute_script(self, script: str) -> None:
        # executescript() would commit first, and a migration must be all or nothing.
        statement = ""
        for line in script.splitlines(keepends=True):
            statement += line
            if sqlite3.complete_statement(statement):
                await self.execute(statement)
                statement = ""

    async def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row]) -> None:
        # Each statement gives up and takes back the interpreter's lock, so one carries many rows.
        head = f"INSERT INTO {table} ({', '.join(columns)}) VALUES "
        values = f"({','.join('?' * len(columns))})"
        whole = len(rows) - len(rows) % _ROWS_PER_INSERT
        groups = [
            tuple(chain.from_iterable(rows[start : start + _ROWS_PER_INSERT]))
            for start in range(0, whole, _ROWS_PER_INSERT)
        ]
        await self.execute_many(head + ",".join([values] * _ROWS_PER_INSERT), groups)
        await self.execute_many(head + values, rows[whole:])


def _locked(path: str) -> int:
    """Open and lock a file, and return its descriptor."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


def _keep_from_other_users(path: Path) -> None:
    """It holds passwords' hashes. A group keeps its access only if it may write, and so shares the home."""
    with suppress(OSError):  # opening a file that is there would drop this process's locks on it
        os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o660))
    for name in (path, f"{path}-wal", f"{path}-shm"):
        with suppress(OSError):  # it is not there, or is another user's
            mode = stat.S_IMODE(os.stat(name).st_mode)
            if mode != (wanted := mode & (0o770 if mode & stat.S_IWGRP else 0o700)):
                os.chmod(name, wanted)


class SQLite(Database):
    dialect = "sqlite"

    def __init__(self, path: Path, writer: aiosqlite.Connection, reader: aiosqlite.Connection) -> None:
        self.description = str(path)
        if kind := remote_file_system(path):
            self.caution = (
                f"The database {path} is on a network or FUSE mount ({kind}), where SQLite can corrupt it; "
                'move it to a local disk and set database = "sqlite:////ITS/PATH", or use PostgreSQL.'
            )
        self._path = path
        self._writer = writer
        self._reader = reader
        self._writing = asyncio.Lock()
        self._prepared = False
        self._lock_file: int | None = None

    @classmethod
    async def connect(cls, path: Path) -> Self:
        _keep_from_other_users(path)
        with _explained(path):
            sqlite3.connect(path).close()  # fails here, and not in a thread that would outlive the loop
            writer = await aiosqlite.connect(
                path, timeout=_BUSY_SECONDS, isolation_level=None, factory=_Connection
            )
            reader = await aiosqlite.connect(path, timeout=_BUSY_SECONDS, isolation_level=None)
        return cls(path, writer, reader)

    async def fetch(self, sql: str, *parameters: object) -> Sequence[Row]:
        with _explained(self._path):
            sql_log.debug("%s", sql)
            return list(await self._reader.execute_fetchall(_translate(sql), parameters))

    @asynccontextmanager
    async def transaction(self, *, durable: bool = True) -> AsyncIterator[Transaction]:
        async with self._writing:
            with _explained(self._path):
                if not self._prepared:
                    await self._prepare_to_write()
                    self._prepared = True
                opening = (f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}", "BEGIN IMMEDIATE")
                transaction = _Transaction(self._writer, opening)
                try:
                    yield transaction
                    await transaction.fetch("COMMIT")
                except BaseException:
                    await self._writer.rollback()
                    raise

    async def _prepare_to_write(self) -> None:
        """Not on connecting, so that a database that is too new is refused untouched."""
        for attempts_left in reversed(range(100)):
            try:
                await self._writer.execute_fetchall("PRAGMA journal_mode = WAL")
                break
            except sqlite3.OperationalError as error:  # this pragma does not wait for another process
                if not attempts_left or error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
                await asyncio.sleep(0.05)
        await self._writer.executescript(
            "PRAGMA foreign_keys = ON; PRAGMA cache_size = -32768;"
            "PRAGMA wal_autocheckpoint = 8192; PRAGMA journal_size_limit = 67108864"
        )

    async def try_lock(self) -> bool:
        if self._lock_file is None:
            try:
                self._lock_file = _locked(f"{self._path}.lock")
            except BlockingIOError:
                return False
            except OSError as error:  # such as NFS without its lock service
                raise DatabaseUnavailableError(
                    f"The database {self._path} cannot be locked: {error.strerror}."
                ) from None
        return True

    async def check(self) -> None:
        """A file has no connection to lose."""

    async def reconnect(self) -> None:
        """A file has no connection to lose."""

    async def close(self) -> None:
        await self._reader.close()
        await self._writer.close()
        if self._lock_file is not None:
            os.close(self._lock_file)
