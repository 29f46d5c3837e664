"""One XML module, the workflow format of 2010."""

import posixpath
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from amcp.archivematica.json_file import split_arguments
from amcp.errors import UsageError
from amcp.formats.processing_xml import parse_root
from amcp.userfiles import suggestion
from amcp.workflow.model import Filter

WATCHED = "watchedDirectories/"

_MODULE = (
    *("requiresUserApproval", "descriptionForApproval", "directories", "commands", "notificationStarted"),
    *("notificationCompletedWithoutErrors", "notificationCompletedWithErrors"),
)
_DIRECTORIES = ("watchDirectory", "processingDirectory", "successDirectory", "failureDirectory")
_COMMANDS = ("exeCommand", "verificationCommand", "cleanupSuccessfulCommand", "cleanupUnsuccessfulCommand")
_COMMAND = (
    *("descriptionWhileExecuting", "skip", "filterFileStart", "filterFileEnd", "filterSubDir"),
    *("requiresOutputLock", "standardIn", "standardOut", "standardError", "failureNotification"),
    *("execute", "arguments", "executeOnEachFile"),
)
_IN_HOME = {
    "%sharedPath%": "",
    "%watchDirectoryPath%": WATCHED,
    "%processingDirectory%": "currentlyProcessing/",
    "%rejectedDirectory%": "rejected/",
}
_SHARED_DIRECTORY = re.compile(r"^/(?:.*?/)?(?:sharedDirectory(?:/|$)|(?=watchedDirectories/))")


class Command(NamedTuple):
    origin: str
    description: str
    script: str
    arguments: list[str]
    for_each_file: bool
    filter: Filter
    skip: bool
    stdout_file: str
    stderr_file: str
    failure_notice: str


class Module(NamedTuple):
    path: Path
    origin: str
    question: str
    """Empty if it needs no approval."""
    started_notice: str
    success_notice: str
    failure_notice: str
    watched: str
    """This and the other directories are relative to the home, if they are known to lie in it."""
    processing: str
    success: str
    failure: str
    execute: Command | None
    verify: Command | None
    after_success: Command | None
    after_failure: Command | None


class _Parts:
    """An element's children by name, in any letter case."""

    def __init__(self, path: Path, element: etree._Element, known: Sequence[str]) -> None:
        self._path = path
        self.origin = self._origin(element)
        self._children: dict[str, etree._Element] = {}
        self._adopt(element, known)

    def _adopt(self, element: etree._Element, known: Sequence[str]) -> None:
        spellings = {name.lower(): name for name in known}
        for child in element:
            tag = etree.QName(child).localname
            if tag.lower() not in spellings:
                raise UsageError(f"{self._origin(child)}: unknown element <{tag}>{suggestion(tag, known)}.")
            if self._children.setdefault(spellings[tag.lower()], child) is not child:
                raise UsageError(f"{self._origin(child)}: the element <{tag}> stands twice.")

    def _origin(self, element: etree._Element) -> str:
        return f"{self._path}, line {element.sourceline}"

    def origin_of(self, name: str) -> str:
        return self._origin(self._children[name]) if name in self._children else self.origin

    def inside(self, name: str, known: Sequence[str]) -> "_Parts | None":
        return _Parts(self._path, self._children[name], known) if name in self._children else None

    def unwrap(self, name: str, known: Sequence[str]) -> None:
        """Take in the children of this child, as if they stood beside it."""
        if name in self._children:
            self._adopt(self._children.pop(name), known)

    def text(self, name: str) -> str:
        return (self._children[name].text or "").strip() if name in self._children else ""

    def sentence(self, name: str) -> str:
        return " ".join(self.text(name).split())

    def flag(self, name: str) -> bool:
        word = self.text(name)
        if word.lower() not in ("yes", "no", "true", "false", ""):
            raise UsageError(f'{self.origin_of(name)}: <{name}> must be Yes or No, not "{word}".')
        return word.lower() in ("yes", "true")


def read_module(path: Path) -> Module:
    try:
        root = parse_root(path.read_bytes(), str(path))
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}.") from None
    if etree.QName(root).localname.lower() != "module":
        raise UsageError(f"{path}, line {root.sourceline}: the root element is not <module>.")
    module = _Parts(path, root, _MODULE)
    directories = module.inside("directories", _DIRECTORIES) or module
    for name in ("watchDirectory", "successDirectory"):
        if not directories.text(name):
            raise UsageError(f"{directories.origin}: the module needs a <{name}> in <directories>.")
    watched, processing, success, failure = (_directory(directories, name) for name in _DIRECTORIES)
    if watched.startswith(("/", "%")) or watched in (".", WATCHED.rstrip("/")):
        raise UsageError(
            f"{directories.origin_of('watchDirectory')}: amcp watches only folders in the home's "
            "watchedDirectories; write %watchDirectoryPath%NAME."
        )
    commands = module.inside("commands", _COMMANDS) or module
    question = module.sentence("descriptionForApproval") or f"Run {path.stem}?"
    return Module(
        path,
        directories.origin_of("watchDirectory"),
        question if module.flag("requiresUserApproval") else "",
        module.sentence("notificationStarted"),
        module.sentence("notificationCompletedWithoutErrors"),
        module.sentence("notificationCompletedWithErrors"),
        watched,
        processing or "currentlyProcessing",
        success,
        failure or "failed",
        *(_command(commands.inside(name, (*_COMMAND, "command"))) for name in _COMMANDS),
    )


def _directory(directories: _Parts, name: str) -> str:
    text = directories.text(name).replace("%%", "%")
    for variable, folder in _IN_HOME.items():
        if text.startswith(variable):
            text = folder + text.removeprefix(variable).lstrip("/") or "."
    path = text and posixpath.normpath(_SHARED_DIRECTORY.sub("", text))
    if path.split("/")[0] == "..":
        raise UsageError(f"{directories.origin_of(name)}: <{name}> lies outside the shared directory.")
    return path


def _command(parts: _Parts | None) -> Command | None:
    if not parts:
        return None
    parts.unwrap("command", _COMMAND)
    if not parts.text("execute"):
        if parts.text("arguments") and not parts.flag("skip"):
            raise UsageError(f"{parts.origin}: the command has <arguments>, but nothing to <execute>.")
        return None
    try:
        arguments = split_arguments(parts.text("arguments"))
    except ValueError as error:
        raise UsageError(f"{parts.origin_of('arguments')}: {error}.") from None
    return Command(
        origin=parts.origin_of("execute"),
        description=parts.sentence("descriptionWhileExecuting"),
        script=parts.text("execute"),
        arguments=arguments,
        for_each_file=parts.flag("executeOnEachFile"),
        filter=Filter(
            subdir=parts.text("filterSubDir"),
            name_start=parts.text("filterFileStart"),
            name_end=parts.text("filterFileEnd"),
        ),
        skip=parts.flag("skip"),
        stdout_file=parts.text("standardOut"),
        stderr_file=parts.text("standardError"),
        failure_notice=parts.sentence("failureNotification"),
    )
