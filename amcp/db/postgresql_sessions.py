"""Opening a session on a PostgreSQL server, directly or through a pooler, and wording why that fails."""

import asyncio
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import asyncpg
from asyncpg import exceptions

from amcp.db.connector import DatabaseUnavailableError
from amcp.db.postgresql_url import Keepalive, Target
from amcp.errors import AmcpError
from amcp.script.text import printable

_SETTINGS = {
    # A unit's rows arrive faster than statistics are gathered, and every query has an index meant for it.
    "enable_seqscan": "off",
    "enable_bitmapscan": "off",
    "enable_sort": "off",
    "jit": "off",
    # Work that a limit cuts short would be begun again, and cut short again, for ever.
    "idle_session_timeout": "0",
    "idle_in_transaction_session_timeout": "0",
    "transaction_timeout": "0",
    "statement_timeout": "0",
    "lock_timeout": "0",
    "default_transaction_isolation": "read committed",
}
# Older servers lack some of them, and what the URL's `options` set has the source "client".
_SET_WHERE_KNOWN = """
    SELECT set_config(name, value, false) FROM unnest($1::text[], $2::text[]) AS wanted (name, value)
    JOIN pg_settings USING (name) WHERE source <> 'client'
"""
_POOLER_ROUNDS = 4

LOST = (
    OSError,
    asyncpg.InterfaceError,
    asyncpg.InternalClientError,
    exceptions.PostgresConnectionError,
    exceptions.OperatorInterventionError,
    exceptions.InsufficientResourcesError,
    exceptions.InvalidAuthorizationSpecificationError,
    exceptions.InvalidCatalogNameError,
    exceptions.InvalidSchemaNameError,
    exceptions.InsufficientPrivilegeError,
    exceptions.ReadOnlySQLTransactionError,
    exceptions.IdleInTransactionSessionTimeoutError,
    # A pooler has put another session behind the connection.
    exceptions.InvalidSQLStatementNameError,
    exceptions.DuplicatePreparedStatementError,
)


@contextmanager
def explained(target: Target) -> Iterator[None]:
    """Turn what is the server's or the network's fault into a sentence."""
    try:
        yield
    except exceptions.UntranslatableCharacterError:
        raise AmcpError(
            f"The database {target.description} is not UTF-8, and cannot hold this text."
        ) from None
    except LOST as error:
        if isinstance(error, ValueError):
            raise  # a parameter of the wrong type is our fault, not the server's
        raise _unavailable(target, _cause(target, error)) from None


async def open_session(target: Target, *, must_be_own: bool = False) -> asyncpg.Connection:
    """A connection with amcp's settings, to the first of the URL's hosts that gives one.

    With `must_be_own`, it first makes sure that no pooler lends the session to others.
    """
    for url in target.urls[:-1]:
        with suppress(DatabaseUnavailableError):
            return await _open_at(target, url, must_be_own=must_be_own)
    return await _open_at(target, target.urls[-1], must_be_own=must_be_own)


async def _open_at(target: Target, url: str, *, must_be_own: bool) -> asyncpg.Connection:
    connection = await _log_in(target, url)
    try:
        async with asyncio.timeout(target.connect_seconds):
            # First, so that nothing is set or prepared in a session that belongs to others too.
            if must_be_own and await _is_shared(connection, target, url):
                raise DatabaseUnavailableError(
                    f"The database {target.description} is behind a pooler in transaction or statement mode, "
                    "and amcp needs a session of its own; set pool_mode = session, or connect directly."
                )
            await _configure(connection, target)
    except BaseException as error:
        connection.terminate()
        if isinstance(error, TimeoutError):
            cause = "it took the login but gave no session in time; if it is a pooler, raise its pool_size"
            raise _unavailable(target, cause) from None
        if isinstance(error, (*LOST, asyncpg.PostgresError)):
            raise _unavailable(target, _cause(target, error)) from None
        raise
    return connection


async def _log_in(target: Target, url: str) -> asyncpg.Connection:
    try:
        return await asyncpg.connect(
            url, timeout=target.connect_seconds, server_settings=target.login_settings
        )
    except (*LOST, asyncpg.PostgresError) as error:
        raise _unavailable(target, _cause(target, error)) from None
    except (ValueError, OverflowError):  # the message could quote the password
        raise _unavailable(target, "its URL or a PG variable has a value that is not valid") from None


async def _is_shared(connection: asyncpg.Connection, target: Target, url: str) -> bool:
    """Whether a pooler deals its server's sessions out by the transaction or the statement.

    A pooler that reuses the last free session gives two clients the same one, and one that takes them in
    turn gives one client two.
    """
    own = await _process_id(connection)
    if own == connection.get_server_pid():  # a pooler makes this number up
        return False
    other = await _log_in(target, url)
    try:
        for _ in range(_POOLER_ROUNDS):  # other clients may get in between
            if await _process_id(connection) != own or await _process_id(other) == own:
                return True
        return False
    finally:
        other.terminate()


async def _process_id(connection: asyncpg.Connection) -> int:
    """The server's process for this connection. COPY is the one way to read that prepares no statement."""
    answer = bytearray()

    async def receive(data: bytes) -> None:
        answer.extend(data)

    await connection.copy_from_query("SELECT pg_backend_pid()", output=receive)
    return int(answer)


async def _configure(connection: asyncpg.Connection, target: Target) -> None:
    """After the login and not with it, because PgBouncer refuses a login with settings."""
    settings, keepalive = _SETTINGS, target.keepalive
    if keepalive.enabled:
        _keep_alive(connection, keepalive)
        # The server probes too, or the lock of a machine that lost its power would stand for hours.
        names = ("tcp_keepalives_idle", "tcp_keepalives_interval", "tcp_keepalives_count", "tcp_user_timeout")
        settings = settings | dict(zip(names, map(str, keepalive[1:]), strict=True))
    await connection.execute(_SET_WHERE_KNOWN, list(settings), list(settings.values()))
    for name, value in target.session_settings.items():
        await connection.execute("SELECT set_config($1, $2, false)", name, value)


def _keep_alive(connection: asyncpg.Connection, keepalive: Keepalive) -> None:
    end = connection._transport.get_extra_info("socket")  # asyncpg has no public way to it
    if end.family != socket.AF_UNIX:
        end.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        options = (socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT, socket.TCP_USER_TIMEOUT)
        for option, value in zip(options, keepalive[1:], strict=True):
            if value:
                end.setsockopt(socket.IPPROTO_TCP, option, value)


def _cause(target: Target, error: BaseException) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
    missing = [file for file in target.files if not os.path.exists(file)]
    if isinstance(error, FileNotFoundError) and missing:
        return f"there is no file {missing[-1]}"
    return str(error).partition("\n")[0].rstrip(".") or "no answer"


def _unavailable(target: Target, cause: str) -> DatabaseUnavailableError:
    return DatabaseUnavailableError(
        f"The database {target.description} cannot be reached: {printable(cause)}."
    )
