"""Give safe names to everything below the directories in the arguments (by default, objects)."""

import json
import os
from unicodedata import normalize

from amcp.script import NAME_MAX, Task
from amcp.unit.events import PROGRAM, EventType
from amcp.unit.names import is_plain, numbered, safe_name

LOG = "logs/filenameChanges.log"
DETAIL = f"prohibited characters removed: {PROGRAM}"
LINES_PER_APPEND = 1000


def run(task: Task) -> None:
    roots = tuple(f"{root.strip('/')}/" for root in task.arguments or ["objects"])
    renamer = _Renamer(task)
    for directory in task.directories():
        if directory.path.startswith(roots) and not is_plain(directory.path):
            renamer.directory(directory.path)
    for file in task.files():
        if file.path.startswith(roots) and not is_plain(file.path):
            path = renamer.file(file.path)
            if path != file.path:
                note = f'Original name="{file.path}"; new name="{path}"'
                task.event(file, EventType.FILENAME_CHANGE, detail=DETAIL, note=note)
    renamer.write_log()


def log_line(old: str, new: str, what: str = "Changed name") -> str:
    """A line of the log of names. They are JSON strings, which give back every byte."""
    return f"{what}: {json.dumps(old)} -> {json.dumps(new)}\n"


class _Renamer:
    """Plans the moves, parents first. The disk is as it was until the task has ended."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.root = str(task.unit.path)
        self.directories = {"": ""}
        self.given_to_directories: set[str] = set()
        # Per directory that is still being listed: each new name, and the last number put on it.
        self.given: dict[str, dict[str, int]] = {}
        self.log: list[str] = []

    def directory(self, path: str) -> str:
        unplanned = []
        ancestor = path
        while ancestor not in self.directories:
            unplanned.append(ancestor)
            ancestor = ancestor.rpartition("/")[0]
        for old in reversed(unplanned):
            self.directories[old] = self._rename(old)
            self.given_to_directories.add(self.directories[old])
        return self.directories[path]

    def file(self, path: str) -> str:
        self.directory(path.rpartition("/")[0])
        return self._rename(path)

    def write_log(self) -> None:
        if self.log:
            self.task.append(LOG, "".join(self.log))
            self.log.clear()

    def _rename(self, path: str) -> str:
        parent, slash, name = path.rpartition("/")
        prefix = self.directories[parent] + slash
        # Transliteration lengthens names. Over a whole path it may add one name's worth, no more.
        grown = len(os.fsencode(self.directories[parent])) - len(os.fsencode(parent))
        limit = min(NAME_MAX, len(os.fsencode(name)) + max(0, NAME_MAX - grown))
        wanted = safe_name(name, keep=self.task.site.keep_names, limit=limit)
        # Readers of bags take composed and decomposed accents for the same name, so each stands for both.
        composed = normalize("NFC", wanted)
        if composed == name:
            return prefix + name
        free = self._free(parent, prefix, composed)
        if wanted == name and free == composed:
            return prefix + name
        new = prefix + free
        self.task.move(prefix + name, new)
        self.log.append(log_line(path, new))
        if len(self.log) >= LINES_PER_APPEND:
            self.write_log()
        return new

    def _free(self, parent: str, prefix: str, wanted: str) -> str:
        if parent not in self.given:  # paths come sorted, so only its ancestors can still get entries
            self.given = {key: names for key, names in self.given.items() if parent.startswith(key)}
        given = self.given.setdefault(parent, {})
        name, number = wanted, given.get(wanted, 0)
        while (
            name in given
            or prefix + name in self.given_to_directories
            or os.path.lexists(f"{self.root}/{parent}/{name}")
        ):
            number += 1
            name = numbered(wanted, number)
        given[name] = 0
        given[wanted] = number
        return name
