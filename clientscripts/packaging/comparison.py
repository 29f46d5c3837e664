"""Comparing what is on disk with what is known, in one pass over both."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

from amcp.script import File, Task, printable

Found = Literal["file", "directory", "other", "nothing"]

CHANGED = "has changed since its checksum was taken"
MISSING = "is missing"
EXTRA = "is in the bag but not in its manifest"

_NAMED_IN_A_FAILURE = 10


def disk_and_records(root: Path, files: Iterable[File]) -> Iterator[tuple[str, Found, File | None]]:
    """Each path that is on disk or among the files (which come in byte order), with what is there."""
    known = iter(files)
    file = next(known, None)
    for path, found in _sorted_walk(root):
        if found == "directory":
            yield path, found, None
            continue
        while file and file.path != path and os.fsencode(file.path) < os.fsencode(path):
            yield file.path, "nothing", file
            file = next(known, None)
        if file and file.path == path:
            yield path, found, file
            file = next(known, None)
        else:
            yield path, found, None
    while file:
        yield file.path, "nothing", file
        file = next(known, None)


def _sorted_walk(root: Path) -> Iterator[tuple[str, Found]]:
    pending = [("", _listing(f"{root}/"))]
    while pending:
        prefix, (names, others) = pending[-1]
        for name in names:
            path = prefix + name
            if name[-1] == "/":
                yield path[:-1], "directory"
                pending.append((path, _listing(f"{root}/{path}")))
                break
            yield path, "other" if name in others else "file"
        else:
            pending.pop()


def _listing(directory: str) -> tuple[Iterator[str], set[str]]:
    """The names in order, and those that are neither file nor directory."""
    names, others = [], set()
    with os.scandir(directory) as entries:
        for entry in entries:
            if entry.is_file(follow_symlinks=False):
                names.append(entry.name)
            elif entry.is_dir(follow_symlinks=False):
                names.append(entry.name + "/")  # sorts where the paths below it do
            else:
                names.append(entry.name)
                others.add(entry.name)
    names.sort(key=None if all(map(str.isascii, names)) else os.fsencode)
    return iter(names), others


class Faults:
    """Differences that fail a unit. The task's output has them all, and its error the first few."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._first: list[str] = []
        self.count = 0

    def add(self, path: str, fault: str) -> None:
        clause = printable(f"{path} {fault}")
        self._task.write(clause + "\n")
        self.count += 1
        if self.count <= _NAMED_IN_A_FAILURE:
            self._first.append(clause)

    def __str__(self) -> str:
        more = self.count - len(self._first)
        return "; ".join(self._first) + (f"; and {more:,} more" if more else "")
