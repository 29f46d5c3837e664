"""Put the derivatives that came ready-made in their places: beside the original, or in the DIP."""

import os

from amcp.delivery.pairing import Pair, is_table
from amcp.formats.problems import Problems
from amcp.script import File, Task, walk
from amcp.unit import variables
from amcp.unit.events import MANUAL_DETAIL, EventType
from amcp.unit.facts import MADE_BY, Outcome
from amcp.unit.folders import ACCESS, DIP_OBJECTS, MANUAL, METADATA, is_ready_made
from amcp.unit.names import free_name
from clientscripts.preservation.derivatives import split_name
from clientscripts.preservation.manual_access import record_manual_access, withhold_relatives
from clientscripts.preservation.pairing import find_pairs


def run(task: Task) -> None:
    ready_made = [file for file in task.files() if is_ready_made(file)]
    delivered = [file for file in ready_made if file.use == "original"]
    problems = Problems()
    pairs = find_pairs(task, delivered, problems)
    problems.report(task)
    moves: dict[str, str] = {}
    for pair in pairs:
        _adopt(task, pair, moves)
    withhold_relatives(task, [pair.original for pair in pairs if pair.use == "access" and _differs(pair)])
    _spare_service_files(task, pairs, [file for file in ready_made if file.use == "service"])
    for table in filter(is_table, delivered):
        task.update(table, use="metadata")
        _move(task, table, METADATA, table.name, moves)
    _remove_emptied_folders(task, set(moves.values()))
    formats = {pair.original.format_id or "unknown" for pair in pairs if pair.use == "preservation"}
    formats.update(variables.MANUAL_FORMATS.of(task.unit))
    variables.MANUAL_FORMATS.set(task, sorted(formats))
    if any(pair.use == "access" for pair in pairs):
        variables.HAS_DIP.set(task, True)


def _differs(pair: Pair) -> bool:
    return pair.derivative.checksum != pair.original.checksum


def _adopt(task: Task, pair: Pair, moves: dict[str, str]) -> None:
    original, derivative, use = pair
    stem, extension = split_name(derivative.name)
    event = ""
    if use == "preservation":
        folder = original.path.rpartition("/")[0]
        path = _move(task, derivative, folder, f"{stem}-{derivative.uuid}{extension}", moves)
        event = task.event(original, EventType.NORMALIZATION, detail=MANUAL_DETAIL, note=path)
    elif use == "access":
        path = _move(task, derivative, DIP_OBJECTS, f"{original.uuid}-{stem}{extension}", moves)
        record_manual_access(task, original, derivative)
    task.update(derivative, use=use, source_uuid=original.uuid, source_event=event)
    task.fact(derivative, MADE_BY, "")
    if use != "service":
        Outcome("manual", "", derivative.uuid, "", path, derivative.format_id).record(task, original, use)


def _spare_service_files(task: Task, pairs: list[Pair], paired_before: list[File]) -> None:
    """An original with a ready-made access copy needs none from its service file either."""
    copies = {pair.original.uuid: pair.derivative.uuid for pair in pairs if pair.use == "access"}
    services = [(pair.derivative, pair.original.uuid) for pair in pairs if pair.use == "service"]
    for file, original in services + [(file, file.source_uuid) for file in paired_before]:
        if original in copies:
            Outcome("manual", derivative=copies[original]).record(task, file, "access")


def _move(task: Task, file: File, folder: str, name: str, moves: dict[str, str]) -> str:
    """Move a file to a free name in a folder, and return its new path.

    `moves` holds each new path so far, with the old one.
    """

    def taken(name: str) -> bool:
        return f"{folder}/{name}" in moves or os.path.lexists(task.unit.path / folder / name)

    path = f"{folder}/{free_name(name, taken)}"
    moves[path] = file.path
    task.move(file.path, path)
    return path


def _remove_emptied_folders(task: Task, moved: set[str]) -> None:
    for folder in (ACCESS, f"{MANUAL}/access", f"{MANUAL}/preservation", MANUAL):
        if any(path.startswith(f"{folder}/") for path in moved) and all(
            entry.is_dir(follow_symlinks=False) or f"{folder}/{path}" in moved
            for path, entry in walk(task.unit.path / folder)
        ):
            task.remove(folder)
