"""A unit's files and directories, with their events and facts."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from os import fsdecode, fsencode
from typing import Any

from amcp.db.connector import Reader, Row, Transaction, placeholders
from amcp.script import Event, File
from amcp.script.task import UPDATABLE

PAGE = 1000
COLUMNS = ", ".join(File._fields)
_PAST_EVERY_PATH = b"\xff" * 256


class FileState(IntEnum):
    PRESENT = 0
    REMOVED = 1
    EXPORTED = 2
    REPLACED = 3


@dataclass(frozen=True)
class Selection:
    """Which files a job visits."""

    unit_id: int
    last_file: int
    subdir: str = ""
    uses: Sequence[str] | None = None
    formats: Sequence[str] | None = None
    without_event: str = ""
    done_in: int = 0
    """Leave out files that this job has a task for..."""
    succeeded_in: Sequence[int] = ()
    """...and those that went well in one of these."""

    def condition(self) -> tuple[str, list[object]]:
        parameters: list[object] = []

        def bind(*values: object) -> str:
            parameters.extend(values)
            return placeholders(len(values), len(parameters) - len(values) + 1)

        # "state + 0" keeps the planner off the index of paths; pages follow the primary key.
        parts = [f"unit_id = {bind(self.unit_id)} AND number <= {bind(self.last_file)}"]
        parts.append("state + 0 = 0 AND is_directory = 0")
        if self.subdir:
            low, high = _below(self.subdir)
            parts.append(f"path >= {bind(low)} AND path < {bind(high)}")
        if self.uses is not None:
            parts.append(f"use IN ({bind(*self.uses)})" if self.uses else "FALSE")
        if self.formats is not None:
            parts.append(f"format_id IN ({bind(*self.formats)})" if self.formats else "FALSE")
        # OFFSET 0 makes PostgreSQL look each file up by key instead of joining whole tables for each page.
        absent = "NOT EXISTS (SELECT 1 FROM {} AND file_number = files.number LIMIT 1 OFFSET 0)".format
        if self.without_event:
            parts.append(absent(f"events WHERE events.unit_id = $1 AND type = {bind(self.without_event)}"))
        if self.done_in:
            parts.append(absent(f"tasks WHERE job_id = {bind(self.done_in)}"))
        if self.succeeded_in:
            parts.append(absent(f"tasks WHERE job_id IN ({bind(*self.succeeded_in)}) AND exit_code = 0"))
        return " AND ".join(parts), parameters


def _below(path: str) -> tuple[bytes, bytes]:
    """The range of paths inside a directory: "0" is the byte after "/"."""
    return (fsencode(path) + b"/", fsencode(path) + b"0") if path else (b"", _PAST_EVERY_PATH)


def from_rows(rows: Sequence[Row]) -> list[File]:
    # As File._make and os.fsdecode, without their Python frames: every file passes here about ten times.
    new, how = tuple.__new__, ("utf-8", "surrogateescape")
    return [new(File, (row[0], row[1], row[2].decode(*how), row[3].decode(*how), *row[4:])) for row in rows]


async def measure(reader: Reader, selection: Selection) -> tuple[int, int]:
    """How many files, and how many bytes."""
    condition, parameters = selection.condition()
    (row,) = await reader.fetch(f"SELECT count(*), sum(size) FROM files WHERE {condition}", *parameters)
    return row[0], int(row[1] or 0)


async def selected(reader: Reader, selection: Selection) -> AsyncIterator[list[File]]:
    condition, parameters = selection.condition()
    after = f"${len(parameters) + 1}"
    sql = f"SELECT {COLUMNS} FROM files WHERE {condition} AND number > {after} ORDER BY number LIMIT {PAGE}"
    number = 0
    while rows := await reader.fetch(sql, *parameters, number):
        yield from_rows(rows)
        if len(rows) < PAGE:
            return
        number = rows[-1][0]


async def in_path_order(reader: Reader, unit_id: int, *, directories: bool) -> AsyncIterator[list[File]]:
    sql = f"""
        SELECT {COLUMNS} FROM files WHERE unit_id = $1 AND state = 0 AND path > $2 AND is_directory = $3
        ORDER BY path LIMIT {PAGE}
    """
    path = b""
    while rows := await reader.fetch(sql, unit_id, path, int(directories)):
        yield from_rows(rows)
        if len(rows) < PAGE:
            return
        path = rows[-1][2]


async def removed(reader: Reader, unit_id: int) -> AsyncIterator[list[File]]:
    sql = f"""
        SELECT {COLUMNS} FROM files WHERE unit_id = $1 AND number > $2 AND state = 1 AND is_directory = 0
        ORDER BY number LIMIT {PAGE}
    """
    number = 0
    while rows := await reader.fetch(sql, unit_id, number):
        yield from_rows(rows)
        number = rows[-1][0]


def _by_path(reader: Reader) -> str:
    """Given a long list of paths, SQLite would rather read all of the unit's rows than use their index."""
    return "files INDEXED BY files_by_path" if reader.dialect == "sqlite" else "files"


async def known_paths(reader: Reader, unit_id: int, paths: Sequence[str]) -> set[str]:
    listed = placeholders(len(paths), 2)
    sql = f"SELECT path FROM {_by_path(reader)} WHERE unit_id = $1 AND state = 0 AND path IN ({listed})"
    return {fsdecode(path) for (path,) in await reader.fetch(sql, unit_id, *map(fsencode, paths))}


async def events_of(reader: Reader, unit_id: int, numbers: Sequence[int]) -> dict[int, list[Row]]:
    """Rows with the fields of Event, oldest first; the agents are still JSON."""
    sql = f"""
        SELECT file_number, {", ".join(Event._fields)} FROM events
        WHERE unit_id = $1 AND file_number IN ({placeholders(len(numbers), 2)}) ORDER BY file_number, ordinal
    """
    events: dict[int, list[Row]] = {number: [] for number in numbers}
    for row in await reader.fetch(sql, unit_id, *numbers):
        events[row[0]].append(row[1:])
    return events


async def facts_of(reader: Reader, unit_id: int, numbers: Sequence[int]) -> dict[int, dict[str, str]]:
    sql = f"""
        SELECT file_number, key, value FROM facts
        WHERE unit_id = $1 AND file_number IN ({placeholders(len(numbers), 2)}) ORDER BY file_number, key
    """
    facts: dict[int, dict[str, str]] = {}
    for number, key, value in await reader.fetch(sql, unit_id, *numbers):
        facts.setdefault(number, {})[key] = value
    return facts


async def add(transaction: Transaction, unit_id: int, rows: Sequence[Row], *, replace: bool) -> None:
    """Rows have the fields of File, then whether it is a directory."""
    encoded = [(unit_id, row[0], row[1], fsencode(row[2]), fsencode(row[3]), *row[4:]) for row in rows]
    for start in range(0, len(encoded) if replace else 0, PAGE):
        paths = [row[3] for row in encoded[start : start + PAGE]]
        listed = placeholders(len(paths), 2)
        sql = f"""
            UPDATE {_by_path(transaction)} SET state = 3
            WHERE unit_id = $1 AND state = 0 AND path IN ({listed})
        """
        await transaction.execute_many(sql, [(unit_id, *paths)])
    await transaction.insert("files", ("unit_id", *File._fields, "is_directory"), encoded)


async def update(transaction: Transaction, unit_id: int, names: list[str], rows: list[list[Any]]) -> None:
    """Rows hold a file's number, then a value for each name."""
    if not UPDATABLE.issuperset(names):
        raise ValueError(f"files have no fields {names}")
    if "original" in names:
        column = names.index("original") + 1
        for row in rows:
            row[column] = fsencode(row[column])
    assignments = ", ".join(f"{name} = ${n}" for n, name in enumerate(names, 2))
    sql = f"UPDATE files SET {assignments} WHERE unit_id = {unit_id:d} AND number = $1"
    await transaction.execute_many(sql, rows)


async def move(transaction: Transaction, unit_id: int, moves: Sequence[tuple[str, str]]) -> None:
    """Each path, and everything below it, in order."""
    rest = "$2 || substr(path, $3)"
    if transaction.dialect == "sqlite":  # its || gives text
        rest = f"CAST({rest} AS BLOB)"
    # The range also holds siblings such as "a.txt" beside "a/", which the last test leaves out.
    sql = f"""
        UPDATE files SET path = {rest}
        WHERE unit_id = {unit_id:d} AND state = 0 AND path >= $1 AND path < $5 AND (path = $1 OR path >= $4)
    """
    rows = [(fsencode(old), fsencode(new), len(fsencode(old)) + 1, *_below(old)) for old, new in moves]
    await transaction.execute_many(sql, rows)


async def set_state(transaction: Transaction, unit_id: int, paths: Sequence[str], state: FileState) -> None:
    """Each path, and everything below it."""
    sql = f"""
        UPDATE files SET state = {state:d}
        WHERE unit_id = {unit_id:d} AND state = 0 AND path >= $1 AND path < $3 AND (path = $1 OR path >= $2)
    """
    await transaction.execute_many(sql, [(fsencode(path), *_below(path)) for path in paths])


async def add_events(transaction: Transaction, rows: Sequence[Row]) -> None:
    await transaction.insert("events", ("unit_id", "ordinal", "file_number", *Event._fields), rows)


async def retract_events(transaction: Transaction, rows: Sequence[Row]) -> None:
    await transaction.execute_many(
        "DELETE FROM events WHERE unit_id = $1 AND file_number = $2 AND uuid = $3", rows
    )


async def set_facts(transaction: Transaction, rows: Sequence[Row]) -> None:
    sql = """
        INSERT INTO facts (unit_id, file_number, key, value) VALUES ($1, $2, $3, $4)
        ON CONFLICT (unit_id, file_number, key) DO UPDATE SET value = excluded.value
    """
    await transaction.execute_many(sql, rows)
