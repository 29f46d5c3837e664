"""Opening the database that the settings name."""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

from amcp.db.connector import Database, DatabaseUnavailableError
from amcp.db.migrations import migrate
from amcp.errors import UsageError
from amcp.settings import Settings

log = logging.getLogger("amcp.db")


@asynccontextmanager
async def open_database(settings: Settings) -> AsyncIterator[Database]:
    """Connected and migrated."""
    database = await _connect(settings)
    try:
        try:
            if database.dialect == "postgresql":
                await _check_encoding(database)
            if database.caution:
                _warn_once(database.caution)
            await migrate(database)
        except DatabaseUnavailableError as error:
            raise UsageError(str(error)) from None
        yield database
    finally:
        await database.close()


async def _connect(settings: Settings) -> Database:
    scheme, _, rest = (settings.database or "sqlite:///amcp.sqlite3").partition("://")
    try:
        if scheme in ("postgresql", "postgres"):
            from amcp.db.postgresql import PostgreSQL

            return await PostgreSQL.connect(settings.database)
        if scheme == "sqlite" and rest.startswith("/"):
            from amcp.db.sqlite import SQLite

            return await SQLite.connect(settings.resolve(rest[1:]))
    except DatabaseUnavailableError as error:
        raise UsageError(str(error)) from None
    except (ValueError, OverflowError):
        pass  # the message could quote a part of the password
    raise UsageError(
        "The database setting must be a URL such as postgresql://USER:PASSWORD@HOST:PORT/NAME or sqlite:///FILE."
    )


async def _check_encoding(database: Database) -> None:
    """Refuse an empty database that is not UTF-8. One that holds records must still open, with a caution."""
    sql = "SELECT current_setting('server_encoding'), to_regclass('schema_versions') IS NOT NULL"
    [(encoding, is_in_use)] = await database.fetch(sql)
    if encoding == "UTF8":
        return
    problem = f"The database {database.description} has the encoding {encoding}, and amcp needs UTF-8"
    command = "`createdb --encoding UTF8 --locale C --template template0`"
    if not is_in_use:
        raise UsageError(f"{problem}; make one with {command}.")
    database.caution = (
        f"{problem}: a deposit with other letters may fail. "
        f"Dump it, and restore it into one made with {command}."
    )


@cache
def _warn_once(caution: str) -> None:
    log.warning("%s", caution)
