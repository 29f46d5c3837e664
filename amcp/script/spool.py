"""A unit's records as files that a worker can stream: lines of JSON, each a list of rows."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from amcp.script.model import Agent, Event, File, History
from amcp.script.wire import decode


def read_rows(path: Path) -> Iterator[Any]:
    with path.open("rb") as stream:
        for line in stream:
            yield from decode(line)


def read_files(path: Path) -> Iterator[File]:
    return map(File._make, read_rows(path))


def read_history(path: Path) -> Iterator[History]:
    for file, events, facts in read_rows(path):
        yield History(File._make(file), [_event(row) for row in events], facts)


def _event(row: list[Any]) -> Event:
    row[-1] = tuple(map(Agent._make, json.loads(row[-1]))) if row[-1] else ()
    return Event._make(row)
