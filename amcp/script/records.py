"""The records that tasks return, on their way to the orchestrator."""

from enum import StrEnum
from pathlib import Path
from typing import Any

from amcp.script.wire import encode

Row = tuple[Any, ...]

SPILL_AFTER = 2000


class Kind(StrEnum):
    CHANGE = "change"
    FILE = "file"
    UPDATE = "update"
    EVENT = "event"
    RETRACTION = "retraction"
    FACT = "fact"
    WARNING = "warning"
    NOTICE = "notice"
    VARIABLE = "variable"
    IDENTITY = "identity"
    NAME = "name"
    PACKAGE = "package"
    SEARCH = "search"


class Change(StrEnum):
    """A change on disk that is planned with the task's records, and made once they are committed."""

    MOVE = "move"
    PLACE = "place"
    REMOVE = "remove"
    MAKE_DIRECTORY = "mkdir"
    APPEND = "append"
    RELOCATE = "relocate"
    PUBLISH = "publish"
    """A package that waits at a store's door becomes part of it. The source describes it."""
    UNSTORE = "unstore"
    """A package is deleted from its store."""

    @property
    def is_in_a_store(self) -> bool:
        return self in (Change.PUBLISH, Change.UNSTORE)


def group(records: list[tuple[Kind, Row]], into: dict[str, list[Row]]) -> dict[str, list[Row]]:
    for kind, row in records:
        into.setdefault(kind, []).append(row)
    return into


def spill(records: list[tuple[Kind, Row]], path: Path) -> None:
    """Append to a file, so that a task with a million records holds few. A line is `kind<TAB>rows`."""
    with path.open("ab") as stream:
        for kind, rows in group(records, {}).items():
            stream.write(b"%s\t%s\n" % (kind.encode(), encode(rows, len(rows))))
