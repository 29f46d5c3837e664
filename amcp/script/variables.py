"""Replacement variables. A command is split into words first, and each word is filled in once."""

import os
import re
from collections.abc import Callable
from datetime import UTC, datetime

from amcp.script.task import Task

VARIABLE = re.compile(r"%([A-Za-z_][\w:.-]*)%")

_Value = Callable[[Task], str]


def _in_home(folder: str) -> _Value:
    return lambda task: f"{task.site.home}/{folder}"


def _unit_directory(task: Task) -> str:
    return str(task.unit.path) if task.unit.path.is_file() else f"{task.unit.path}/"


def _file_path(task: Task) -> str:
    return str(task.path)


def _original_location(task: Task) -> str:
    file = task.file
    return file.original if file.use else f"%transferDirectory%{file.original}"


UNIT_VARIABLES: dict[str, _Value] = {
    "sharedPath": _in_home(""),
    "processingDirectory": _in_home("currentlyProcessing/"),
    "watchDirectoryPath": _in_home("watchedDirectories/"),
    "rejectedDirectory": _in_home("rejected/"),
    "tmpDirectory": _in_home("tmp/"),
    "clientScriptsDirectory": _in_home("scripts/"),
    "clientAssetsDirectory": _in_home("assets/"),
    "SIPUUID": lambda task: task.unit.current_uuid,
    "SIPName": lambda task: task.unit.short_name,
    "SIPDirectoryBasename": lambda task: task.unit.path.name,
    "SIPLogsDirectory": lambda task: f"{task.unit.path}/logs/",
    "SIPObjectsDirectory": lambda task: f"{task.unit.path}/objects/",
    "SIPDirectory": _unit_directory,
    "transferDirectory": _unit_directory,
    "currentPath": _unit_directory,
    "relativeLocation": _unit_directory,
    "unitType": lambda task: task.unit.type,
    "taskUUID": lambda task: task.uuid,
    "date": lambda _: datetime.now(UTC).isoformat(timespec="microseconds"),
}

FILE_VARIABLES: dict[str, _Value] = {
    "relativeLocation": _file_path,
    "currentLocation": _file_path,
    "inputFile": _file_path,
    "fileFullName": _file_path,
    "originalLocation": _original_location,
    "fileDirectory": lambda task: str(task.path.parent),
    "fileUUID": lambda task: task.file.uuid,
    "fileGrpUse": lambda task: task.file.use,
    "fileName": lambda task: os.path.splitext(task.file.name)[0],
    "fileExtension": lambda task: os.path.splitext(task.file.name)[1][1:],
    "fileExtensionWithDot": lambda task: os.path.splitext(task.file.name)[1],
}


def lookup(task: Task, name: str) -> str | None:
    """The file's variables win over those from decisions and scripts, and these over the unit's."""
    if task.has_file and name in FILE_VARIABLES:
        return FILE_VARIABLES[name](task)
    if name in task.unit.variables:
        return task.unit.variables[name]
    return UNIT_VARIABLES[name](task) if name in UNIT_VARIABLES else None


def fill(word: str, value_of: Callable[[str], str | None]) -> str:
    """Replace each known `%name%`. A value is never read again, and an unknown name stays as it is."""
    pieces = []
    position = 0
    while match := VARIABLE.search(word, position):
        value = value_of(match.group(1))
        if value is None:  # its closing % may open a real variable
            pieces.append(word[position : match.end() - 1])
            position = match.end() - 1
        else:
            pieces += [word[position : match.start()], value]
            position = match.end()
    return "".join(pieces) + word[position:]


def expand(word: str, task: Task) -> str:
    return fill(word, lambda name: lookup(task, name)) if "%" in word else word
