"""Opening the database that the settings name."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from amcp.db.connector import Database, DatabaseUnavailableError
from amcp.db.migrations import migrate
from amcp.errors import UsageError
from amcp.settings import Settings


@asynccontextmanager
async def open_database(settings: Settings) -> AsyncIterator[Database]:
    """Connected and migrated."""
    database = await _connect(settings)
    try:
        try:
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
        pass  # the parser's message could quote a part of the password
    raise UsageError(
        "The database setting must be a URL such as postgresql://USER:PASSWORD@HOST:PORT/NAME or sqlite:///FILE."
    )
