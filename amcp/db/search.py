"""Full-text search over stored files: FTS5 on SQLite, a GIN index on PostgreSQL."""

from collections.abc import Sequence
from os import fsdecode, fsencode
from typing import NamedTuple

from amcp.db import words
from amcp.db.connector import Reader, Row, Transaction
from amcp.script import SearchEntry
from amcp.script.text import storable

_EXCERPT = 300
_SHOWN = ("file_uuid", "path", "original", "use", "size", "checksum", "format_id", "format_name", "excerpt")
_HIT = ", ".join(
    [
        "packages.uuid, packages.type, packages.name",
        *(f"entry.{name}" for name in _SHOWN),
        "packages.given_name",
    ]
)
_MATCHES = {
    "sqlite": "SELECT rowid AS id FROM search_words WHERE search_words MATCH $1",
    "postgresql": (
        "SELECT id FROM search_entries "
        "WHERE array_to_tsvector(string_to_array(words, ' ')) @@ $1::text::tsquery"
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
    package_given_name: str = ""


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
    for own in (entry for entry in entries if not entry.path):
        sql = "UPDATE packages SET given_name = $2, title = $3, accession = $4 WHERE id = $1"
        await transaction.execute(
            sql, ids[own.package], fsencode(own.original), storable(own.title), storable(own.accession)
        )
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


async def is_complete(reader: Reader, package_id: int) -> bool:
    """Whether the package's own entry, which is added last, is there."""
    sql = "SELECT path FROM search_entries WHERE package_id = $1 ORDER BY id DESC LIMIT 1"
    return bool(await reader.fetch_value(sql, package_id) == b"")


async def find(
    reader: Reader, terms: Sequence[words.Term], package_type: str, package: str, limit: int, offset: int
) -> tuple[list[Hit], int]:
    """A page of the entries that have every word, from the newest package back, and how many there are."""
    # Materialized, so that the search starts from the index of words whatever the planner guesses.
    found = f"""
        WITH matches AS MATERIALIZED ({_MATCHES[reader.dialect]})
        SELECT {{}} FROM matches
        CROSS JOIN search_entries AS entry CROSS JOIN packages
        WHERE entry.id = matches.id AND packages.id = entry.package_id
        AND $2 IN ('', packages.type) AND $3 IN ('', packages.uuid)
    """
    parameters = (_expression(reader, terms), package_type, package)
    total = await reader.fetch_value(found.format("count(*)"), *parameters)
    page = f"ORDER BY entry.package_id DESC, entry.id LIMIT {limit:d} OFFSET {offset:d}"
    rows = await reader.fetch(f"{found.format(_HIT)} {page}", *parameters) if total else []
    return _hits(rows), total


async def files_of(reader: Reader, package_id: int, *, limit: int, offset: int = 0) -> list[Hit]:
    sql = f"""
        SELECT {_HIT} FROM search_entries AS entry JOIN packages ON packages.id = entry.package_id
        WHERE entry.package_id = $1 AND entry.file_uuid <> ''
        ORDER BY entry.id LIMIT {limit:d} OFFSET {offset:d}
    """
    return _hits(await reader.fetch(sql, package_id))


async def at_path(reader: Reader, package_id: int, path: str) -> Hit | None:
    sql = f"""
        SELECT {_HIT} FROM search_entries AS entry JOIN packages ON packages.id = entry.package_id
        WHERE entry.package_id = $1 AND entry.path = $2 LIMIT 1
    """
    return next(iter(_hits(await reader.fetch(sql, package_id, fsencode(path)))), None)


async def checksums(reader: Reader, package_id: int, after: int) -> list[tuple[int, str, str]]:
    """The id, path and checksum of a package's next few thousand files."""
    sql = """
        SELECT id, path, checksum FROM search_entries
        WHERE package_id = $1 AND id > $2 AND file_uuid <> '' AND checksum <> '' ORDER BY id LIMIT 5000
    """
    rows = await reader.fetch(sql, package_id, after)
    return [(entry_id, fsdecode(path), checksum) for entry_id, path, checksum in rows]


def _expression(reader: Reader, terms: Sequence[words.Term]) -> str:
    """A word holds only letters, digits and marks, so quotes keep it from being read as an operator."""
    if reader.dialect == "sqlite":
        return " ".join(f'"{word}"{"*" * is_prefix}' for word, is_prefix in terms)
    return " & ".join(f"'{word}'{':*' * is_prefix}" for word, is_prefix in terms)


def _hits(rows: Sequence[Row]) -> list[Hit]:
    return [
        Hit._make(fsdecode(value) if isinstance(value, bytes) else value for value in row) for row in rows
    ]
