"""Full-text search over stored files: FTS5 on SQLite, a GIN index on PostgreSQL."""

from collections.abc import Sequence
from os import fsdecode, fsencode
from typing import NamedTuple

from amcp.db import words
from amcp.db.connector import Reader, Transaction, placeholders
from amcp.script import SearchEntry
from amcp.script.text import storable

_EXCERPT = 300
_SHOWN = ("file_uuid", "path", "original", "use", "size", "checksum", "format_id", "format_name", "excerpt")
_MATCHES = {
    "sqlite": "SELECT rowid AS id FROM search_words WHERE search_words MATCH $1",
    "postgresql": (
        "SELECT id FROM search_entries WHERE array_to_tsvector(string_to_array(words, ' ')) @@ $1::text::tsquery"
    ),
}


class Hit(NamedTuple):
    """A stored file; or, with an empty path, a package that was found by its own name or description."""

    package: str
    package_type: str
    package_name: str
    file_uuid: str
    path: str
    """Inside the package, starting with `data/`."""
    original: str
    use: str
    size: int
    checksum: str
    format_id: str
    format_name: str
    excerpt: str
    """The start of its descriptive metadata or OCR text."""


async def add(transaction: Transaction, entries: Sequence[SearchEntry]) -> None:
    """Each entry belongs to the newest version of its package."""
    sql = "SELECT id FROM packages WHERE uuid = $1 ORDER BY version DESC LIMIT 1"
    ids = {uuid: await transaction.fetch_value(sql, uuid) for uuid in {entry.package for entry in entries}}
    rows = [
        (
            ids[entry.package],
            entry.file_uuid,
            fsencode(entry.path),
            fsencode(entry.original),
            *entry[4:9],
            entry.text and storable(" ".join(entry.text[:_EXCERPT].split())),
            words.of_entry(entry),
        )
        for entry in entries
    ]
    last = await transaction.fetch_value("SELECT max(id) FROM search_entries")
    await transaction.insert("search_entries", ("package_id", *_SHOWN, "words"), rows)
    if transaction.dialect == "sqlite":
        sql = "INSERT INTO search_words (rowid, words) SELECT id, words FROM search_entries WHERE id > $1"
        await transaction.execute(sql, last or 0)


async def forget(transaction: Transaction, package_id: int) -> None:
    if transaction.dialect == "sqlite":
        sql = """
            INSERT INTO search_words (search_words, rowid, words)
            SELECT 'delete', id, words FROM search_entries WHERE package_id = $1
        """
        await transaction.execute(sql, package_id)
    await transaction.execute("DELETE FROM search_entries WHERE package_id = $1", package_id)
