"""A mapping kept in a temporary database, so that joining two streams takes no memory per file."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Generic, TypeVar

if TYPE_CHECKING:
    import sqlite3

Value = TypeVar("Value")


class Shelf(Generic[Value]):
    """A key can have several values, which keep their order. Until the first, it costs nothing."""

    def __init__(self) -> None:
        self._database: sqlite3.Connection | None = None

    def add(self, key: str, value: Value) -> None:
        import pickle

        if self._database is None:
            import sqlite3

            # With no name, SQLite uses a file that it has already unlinked, and only once its cache is full.
            self._database = sqlite3.connect("", check_same_thread=False)
            self._database.executescript(
                "PRAGMA journal_mode = OFF; PRAGMA cache_size = -16000;"
                "CREATE TABLE shelf (key BLOB, value BLOB); CREATE INDEX by_key ON shelf (key)"
            )
        self._database.execute("INSERT INTO shelf VALUES (?, ?)", (_encode(key), pickle.dumps(value)))

    def all(self, key: str) -> list[Value]:
        if self._database is None:
            return []
        import pickle

        rows = self._database.execute("SELECT value FROM shelf WHERE key = ? ORDER BY rowid", (_encode(key),))
        return [pickle.loads(value) for (value,) in rows]

    def get(self, key: str) -> Value | None:
        return next(iter(self.all(key)), None)

    def pop(self, key: str) -> Value | None:
        value = self.get(key)
        if self._database and value is not None:
            self._database.execute("DELETE FROM shelf WHERE key = ?", (_encode(key),))
        return value

    def values(self) -> Iterator[Value]:
        if self._database:
            import pickle

            for (value,) in self._database.execute("SELECT value FROM shelf ORDER BY rowid"):
                yield pickle.loads(value)

    def __del__(self) -> None:
        if self._database:
            self._database.close()


def _encode(key: str) -> bytes:
    return key.encode(errors="surrogateescape")
