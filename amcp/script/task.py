"""One run of a script: what it is given, and the records that it returns."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from amcp.script import spool
from amcp.script.command import CappedOutput
from amcp.script.definition import Stream
from amcp.script.identifiers import derive_uuid
from amcp.script.model import Agent, File, Format, History, Package, SearchEntry, Unit
from amcp.script.records import SPILL_AFTER, Change, Kind, Row, spill
from amcp.script.settings import Site
from amcp.script.text import printable, storable

UPDATABLE = frozenset(File._fields) - {"number", "path"}
NO_FORMAT = Format()
BESIDE = ".beside"
STAGED = ".staged"


class Failure(Exception):
    """Raise this to fail the task with one sentence that names the file and the cause.

    Of the task's records, only its warnings are kept.
    """

    def __init__(self, message: str, exit_code: int = 1) -> None:
        super().__init__(message)
        self.exit_code = exit_code


class Batch:
    """What the tasks of one run of one batch share."""

    def __init__(self, unit: Unit, site: Site, workspace: Path, streams: dict[str, Path]) -> None:
        self.unit = unit
        self.site = site
        self.streams = streams
        self.workspace = workspace
        # A name of its own for each run keeps two runs of one batch out of each other's way.
        self.scratch = workspace / os.urandom(8).hex()
        self.new_file_numbers = count(-1, -1)
        self._names = count()

    def temporary_path(self, suffix: str = "") -> Path:
        number = next(self._names)
        if number == 0:
            self.scratch.mkdir()
        return self.scratch / f"{number}{suffix}"


class Task:
    """A script reads the unit, writes only to paths that it gets from here, and reports the rest.

    Moves, removals and outputs are not made when they are called for. The orchestrator commits them
    with the other records and then makes them, in order, so every script can be run again safely.
    Paths are relative to the unit's directory; only a `local` script may use absolute ones.
    """

    def __init__(self, batch: Batch, uuid: str, file: File | None, facts: dict[str, str] | None = None):
        self._batch = batch
        self._file = file
        self.uuid = uuid
        self.unit = batch.unit
        self.site = batch.site
        self.facts = facts or {}
        self.arguments: list[str] = []
        self.exit_code = 0
        self.error = ""
        self.records: list[tuple[Kind, Row]] = []
        self.spill_path: Path | None = None
        self.stdout: CappedOutput | None = None
        self.stderr: CappedOutput | None = None
        self.output_was_cut = False
        self._events = 0

    # What it is given

    @property
    def has_file(self) -> bool:
        return self._file is not None

    @property
    def file(self) -> File:
        if self._file is None:
            raise Failure("This script works on one file at a time, so its link must use for_each_file.")
        return self._file

    @property
    def path(self) -> Path:
        """The absolute path of the task's file."""
        return self.unit.path / self.file.path

    def files(self) -> Iterator[File]:
        """The unit's known files, in the byte order of their paths."""
        return spool.read_files(self._stream("files"))

    def directories(self) -> Iterator[File]:
        """The unit's known directories, in the same order."""
        return spool.read_files(self._stream("directories"))

    def history(self) -> Iterator[History]:
        """As `files`, each with its events (oldest first) and facts."""
        return spool.read_history(self._stream("history"))

    def removed(self) -> Iterator[History]:
        """As `history`, for the files that were removed."""
        return spool.read_history(self._stream("removed"))

    def warnings(self) -> Iterator[str]:
        return spool.read_rows(self._stream("warnings"))

    def derive_uuid(self, name: str) -> str:
        """A UUID that is the same each time this task runs."""
        return derive_uuid(self.uuid, name)

    # What it says

    def write(self, text: str, *, error: bool = False) -> None:
        """Add to the task's stdout or stderr. In a script that takes one task, `print` does the same."""
        output = (self.stderr if error else self.stdout) or CappedOutput(self.site.limits.task_output_bytes)
        if error:
            self.stderr = output
        else:
            self.stdout = output
        try:
            output.write(text.encode(errors="surrogateescape"))
        except UnicodeEncodeError:
            output.write(storable(text).encode())
        self.output_was_cut |= output.dropped > 0

    def fail(self, sentence: str, exit_code: int = 1) -> None:
        """Fail, but keep the task's records, such as the event of a virus check that found something."""
        self.exit_code = exit_code
        self.error = printable(sentence)
        self.write(self.error + "\n", error=True)

    def warn(self, sentence: str, group: str = "") -> None:
        """Tell the user. Warnings of one group (by default, of one link) are capped together in reports."""
        self._add(Kind.WARNING, (group, printable(sentence)))

    def notify(self, message: str) -> None:
        """Send a message to the log and to the site's notification channels."""
        self._add(Kind.NOTICE, (printable(message),))

    def set_variable(self, name: str, value: str) -> None:
        self._add(Kind.VARIABLE, (name, value))

    # What it records about files

    def add_file(
        self,
        path: str,
        *,
        uuid: str = "",
        original: str = "",
        use: str = "",
        size: int = 0,
        modified: int = 0,
        algorithm: str = "",
        checksum: str = "",
        format: Format = NO_FORMAT,
        source_uuid: str = "",
        source_event: str = "",
        directory: bool = False,
    ) -> File:
        """Make a file known, at the path that it has after the task's moves. It replaces one known there."""
        file = File(
            next(self._batch.new_file_numbers),
            uuid or derive_uuid(self.uuid, path),
            path,
            original or path,
            use,
            size,
            modified,
            algorithm,
            checksum,
            *format,
            source_uuid,
            source_event,
        )
        self._add(Kind.FILE, (*file, int(directory)))
        return file

    def update(self, file: File, **fields: str | int) -> None:
        """Change fields of a known file, other than its number and path."""
        if not UPDATABLE.issuperset(fields):
            raise ValueError(f"a file has no field {sorted(fields.keys() - UPDATABLE)} that can be updated")
        self._add(Kind.UPDATE, (",".join(fields), file.number, *fields.values()))

    def event(
        self,
        file: File,
        type: str,
        *,
        detail: str = "",
        outcome: str = "",
        note: str = "",
        time: str = "",
        uuid: str = "",
        agents: Sequence[Agent] = (),
    ) -> str:
        """Record a PREMIS event and return its UUID. The last three arguments are for imported events."""
        self._events += 1
        uuid = uuid or derive_uuid(self.uuid, f"event {self._events}")
        self._add(
            Kind.EVENT,
            (
                file.number,
                uuid,
                type,
                time or datetime.now(UTC).isoformat(timespec="microseconds"),
                detail and storable(detail),
                outcome and storable(outcome),
                note and storable(note),
                json.dumps(agents) if agents else "",
            ),
        )
        return uuid

    def retract_event(self, file: File, uuid: str) -> None:
        """Take back an event whose result is being discarded, as when normalization is redone."""
        self._add(Kind.RETRACTION, (file.number, uuid))

    def fact(self, file: File, key: str, value: str) -> None:
        """Keep text with a file for later scripts, replacing any under the same key."""
        self._add(Kind.FACT, (file.number, key, storable(value)))

    # What it has done on disk

    def temporary_path(self, suffix: str = "") -> Path:
        """A new path on the unit's file system, cleared away with the unit's other temporary files."""
        return self._batch.temporary_path(suffix)

    def temporary_beside(self, path: Path) -> Path:
        """For a `local` script, a name to write under beside a path outside the home.

        What is left under it when the unit ends is removed, even if the task never finished.
        """
        draft = path.with_name(f".{path.name}.part")
        (self._batch.workspace / f"{os.urandom(8).hex()}{BESIDE}").symlink_to(draft)
        return draft

    def place(self, temporary: Path, path: str) -> None:
        """Put a finished file or directory from `temporary_path` in the unit. It replaces a file there."""
        self._add(Kind.CHANGE, (Change.PLACE, str(temporary.relative_to(self._batch.workspace)), path))

    def move(self, path: str, to: str) -> None:
        """Rename a file or directory, making parents; known files follow. Nothing is ever overwritten."""
        self._add(Kind.CHANGE, (Change.MOVE, path, to))

    def remove(self, path: str) -> None:
        """Delete a file or a whole directory; known files are marked as removed and keep their history."""
        self._add(Kind.CHANGE, (Change.REMOVE, path, ""))

    def make_directory(self, path: str) -> None:
        self._add(Kind.CHANGE, (Change.MAKE_DIRECTORY, "", path))

    def append(self, path: str, text: str) -> None:
        """Add to a file, such as a log, exactly once and never mixed with another task's text."""
        self._add(Kind.CHANGE, (Change.APPEND, text, path))

    def relocate(self, to: Path) -> None:
        """Move the whole unit to this path in the home. A single file becomes a directory that holds it."""
        inside = to.is_relative_to(self.site.home)
        self._add(Kind.CHANGE, (Change.RELOCATE, "", str(to.relative_to(self.site.home) if inside else to)))

    def change_store(self, change: Change, description: str) -> None:
        """Plan a change in a store, for a `local` script. `amcp.stores.staging` calls this."""
        self._add(Kind.CHANGE, (change, description, ""))

    def note_staging(self, description: str) -> None:
        """Have what is staged in a store discarded when the unit ends, even if this task never finishes."""
        (self._batch.workspace / f"{os.urandom(8).hex()}{STAGED}").write_text(description)

    # What it records about the unit

    def become(self, type: str, uuid: str) -> None:
        """Make the unit a SIP or DIP with this UUID. Its files, events and variables stay."""
        self._add(Kind.IDENTITY, (type, uuid))

    def rename(self, name: str) -> None:
        """Give the deposit the name that it was delivered under. Its directory keeps its own."""
        self._add(Kind.NAME, (name,))

    def stored(self, package: Package) -> None:
        """Enter a package that is in place and flushed to disk in the catalogue."""
        self._add(Kind.PACKAGE, package)

    def index(self, entry: SearchEntry) -> None:
        self._add(Kind.SEARCH, entry)

    def _stream(self, name: Stream) -> Path:
        if name not in self._batch.streams:
            raise Failure(f"To read the unit's {name}, the script must be registered with reads=({name!r},).")
        return self._batch.streams[name]

    def _add(self, kind: Kind, row: Row) -> None:
        self.records.append((kind, row))
        if len(self.records) >= SPILL_AFTER:
            self.spill_records()

    def spill_records(self) -> None:
        self.spill_path = self.spill_path or self.temporary_path(".records")
        spill(self.records, self.spill_path)
        self.records.clear()
