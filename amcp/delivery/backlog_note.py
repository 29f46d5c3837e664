"""What a transfer takes into the backlog besides its METS, so that it comes out as it went in.

The METS has only the registered files. The rest would be known from the database alone, which can be lost.
The note is a log with a JSON array on each line: a kind, then its content.
"""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

from amcp.formats.controlfiles.unit import metadata_folders
from amcp.formats.mets.agents import Agents
from amcp.script import Agent, Event, File, History, Task
from amcp.unit import variables
from amcp.unit.folders import BACKLOG_NOTE

CARRIED = (variables.ACCESSION, variables.ACCESS_SYSTEM_ID, variables.TRANSFER_FOLDER)
"""The variables that later steps read."""

Kind = Literal["file", "directory", "removed"]


class Deposit(NamedTuple):
    uuid: str
    name: str
    variables: dict[str, str]


def write_note(task: Task, path: Path) -> None:
    """The script reads "history", "directories", "removed" and "warnings"."""
    with path.open("w", encoding="ascii") as stream:
        stream.writelines(f"{json.dumps(line)}\n" for line in _lines(task))


def _lines(task: Task) -> Iterator[tuple[object, ...]]:
    unit, agents = task.unit, Agents.of_task(task)

    def with_agents(events: Iterable[Event]) -> list[Event]:
        return [event._replace(agents=agents.behind(event)) for event in events]

    yield "deposit", unit.uuid, unit.name, {each.name: each.of(unit) for each in CARRIED}
    for file, events, _ in task.history():
        if not file.use and (events or file.original != file.path):
            yield "file", file, with_agents(events)
    yield from (("directory", row, []) for row in task.directories() if not row.path.startswith("objects"))
    yield from (("removed", file, with_agents(events)) for file, events, _ in task.removed())
    yield from (("answer", answer._asdict()) for answer in unit.answers)
    yield from (("warning", warning) for warning in task.warnings())


class Note:
    """A file that is missing, or that is not this transfer's note, says nothing."""

    def __init__(self, path: Path, transfer_uuid: str) -> None:
        self._path = path
        self.deposit: Deposit | None = None
        if path.is_file():
            with path.open("rb") as stream:
                if stream.read(100).startswith(json.dumps(["deposit", transfer_uuid])[:-1].encode()):
                    self.deposit = Deposit(*next(self._rows("deposit")))

    @classmethod
    def in_sip(cls, task: Task) -> "Note":
        transfer = metadata_folders(task)[0].rpartition("/")[2]
        return cls(task.unit.path / "logs/transfers" / transfer / BACKLOG_NOTE, task.unit.uuid)

    def histories(self, kind: Kind) -> Iterator[History]:
        for file, events in self._rows(kind) if self.deposit else ():
            told = [Event._make([*row[:-1], tuple(map(Agent._make, row[-1]))]) for row in events]
            yield History(File._make(file), told, {})

    def _rows(self, kind: str) -> Iterator[list[Any]]:
        with self._path.open(encoding="ascii") as stream:
            yield from (json.loads(line)[1:] for line in stream if line.startswith(f'["{kind}"'))
