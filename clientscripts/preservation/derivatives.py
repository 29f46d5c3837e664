"""Making a derivative with a command, and recording it."""

import os
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from amcp.policy.identification import Identification, identify
from amcp.policy.model import Command, CommandError, Policy, Rule
from amcp.policy.running import as_options, declared_detail, file_variables, run_for_task
from amcp.script import MIB, File, Format, Task, fill, remove_tree, shorten, walk
from amcp.unit.events import EventType, record_digest
from amcp.unit.facts import MADE_BY
from amcp.unit.made_files import place_file
from amcp.unit.variables import REINGEST
from clientscripts.preservation.identify import record_event
from clientscripts.preservation.rules import request_for, require_programs, with_kind
from clientscripts.tools import siegfried

# With a UUID and a hyphen, a stem and an extension of these sizes fit any file system.
_STEM_BYTES = 190
_EXTENSION_BYTES = 20
# What a built-in writes shows its format at its ends. Matching all of it would cost more than writing it.
_ENDS_OF_OWN_OUTPUT = MIB // 8


class Place(NamedTuple):
    """Where a derivative belongs in the unit, and what stands around its stem."""

    folder: str
    prefix: str = ""
    postfix: str = ""


class Product(NamedTuple):
    files: list[tuple[Path, str]]
    """Each temporary file, with its path in the unit."""
    detail: str

    def discard(self) -> None:
        for temporary, _ in self.files:
            temporary.unlink()


class Converted(NamedTuple):
    """What a built-in command that takes many files made of one."""

    path: Path
    result: str | CommandError
    """The event's detail, or why there is no file."""


def convert_together(tasks: Sequence[Task], policy: Policy, rule: Rule) -> list[Converted]:
    targets = [task.temporary_path() for task in tasks]
    results = policy.commands[rule.command].function()([request_for(task, rule) for task in tasks], targets)
    return list(map(Converted, targets, results))


def split_name(name: str) -> tuple[str, str]:
    stem, extension = os.path.splitext(name)
    return shorten(stem, _STEM_BYTES), shorten(extension, _EXTENSION_BYTES)


def make(
    task: Task, policy: Policy, rule: Rule, place: Place, source: str = "", ready: Converted | None = None
) -> Product:
    """Run the rule's command on the task's file, or on `source`. After a failure nothing is left.

    `ready` is what `convert_together` gave for the file.
    """
    command = policy.commands[rule.command]
    require_programs(command)
    folder = task.temporary_path()
    folder.mkdir()
    path = task.unit.path / source if source else task.path
    variables = _variables(task, path, folder, place, command)
    output = Path(os.path.normpath(variables["outputLocation"]))
    stray = not output.is_relative_to(folder)
    if stray:
        _clear_for(task, output)
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        if command.builtin and command.batch:
            converted, result = ready or convert_together([task], policy, rule)[0]
            if isinstance(result, CommandError):
                raise result
            detail = result
            shutil.move(converted, output)
        elif command.builtin:
            request = with_kind(request_for(task, rule), task, policy)
            detail = command.function()(request._replace(path=path), output)
            if not output.exists():  # it chose another format, and so another extension
                output = next((each for each in output.parent.iterdir() if each.stem == output.stem), output)
                variables["outputLocation"] = str(output)
        else:
            run_for_task(task, command, variables, as_options(variables))
            detail = declared_detail(command)
        detail = _verify(task, policy, command, variables) or detail
        if output.is_symlink() or not output.exists():
            raise CommandError(f"the command {command.name} left nothing at its output_location")
        finished = Path(shutil.move(output, folder / output.name)) if stray else output
        return Product(_files(finished, f"{place.folder}/{output.name}", command), detail)
    except BaseException:
        remove_tree(output)
        remove_tree(folder)
        raise


def add_derivative(
    task: Task, policy: Policy, rule: Rule, temporary: Path, path: str, *, uuid: str, use: str, event: str
) -> File:
    original = task.file.source_uuid or task.file.uuid  # a service file stands in for its original
    command = policy.commands[rule.command]
    found, declared = _identify(policy, command, temporary), command.output_format
    format = found.format if found.format.id else policy.formats.get(declared, Format(declared, declared))
    file = place_file(
        task,
        temporary,
        path,
        uuid=uuid,
        use=use,
        format=format,
        source_uuid=original,
        source_event=event,
    )
    task.fact(file, MADE_BY, rule.name)
    task.event(file, EventType.CREATION)
    record_digest(task, file)
    if found.detail:
        record_event(task, file, found)
    return file


def _identify(policy: Policy, command: Command, path: Path) -> Identification:
    if command.builtin and path.stat().st_size >= MIB:
        match = siegfried.identify_one(str(path), _ENDS_OF_OWN_OUTPUT)
        if match.output:
            return Identification(Format(match.output, match.name, match.version), match.detail)
    return identify(policy, [str(path)], [path.stat().st_size])[0]


def _variables(task: Task, path: Path, folder: Path, place: Place, command: Command) -> dict[str, str]:
    stem, extension = split_name(task.file.name)
    name = f"{place.prefix}{stem}{place.postfix}"
    variables = file_variables(task) | {
        **dict.fromkeys(("inputFile", "fileFullName", "relativeLocation", "currentLocation"), str(path)),
        "fileName": stem,
        "fileExtension": extension[1:],
        "fileExtensionWithDot": extension,
        "outputDirectory": f"{folder}/",
        "prefix": place.prefix,
        "postfix": place.postfix,
        "outputFileName": name,
        "outputFilePath": f"{folder}/{name}",
    }
    location = fill(command.output_location, variables.get)
    return variables | {"outputLocation": os.path.join(folder, location)}


def _clear_for(task: Task, output: Path) -> None:
    """Make way for an output outside %outputDirectory%, which needs a name that no other file can have."""
    if task.uuid not in output.name and task.file.uuid not in output.name:
        raise CommandError("an output_location outside %outputDirectory% needs %postfix% or %fileUUID%")
    if output == task.path:
        raise CommandError("its output_location is the file itself")
    if task.uuid not in output.name and REINGEST.of(task.unit) and output.exists():
        raise CommandError(f"its command would overwrite {output.name}, which is from an earlier ingest")
    remove_tree(output)  # left by a run of this task that was cut off


def _verify(task: Task, policy: Policy, command: Command, variables: dict[str, str]) -> str:
    """Run the verification command, and return what the event-detail command prints."""
    options = as_options(variables)
    if command.verification:
        run_for_task(task, policy.commands[command.verification], variables, options)
    if not command.event_detail:
        return ""
    return run_for_task(
        task, policy.commands[command.event_detail], variables, options, may_fail=True
    ).strip()


def _files(output: Path, path: str, command: Command) -> list[tuple[Path, str]]:
    if output.is_dir():
        inside = sorted(name for name, entry in walk(output) if entry.is_file(follow_symlinks=False))
        files = [(output / name, f"{path}/{name}") for name in inside]
    else:
        files = [(output, path)] if output.is_file() else []
    if not files:
        raise CommandError(f"the command {command.name} left no file at its output_location")
    return files
