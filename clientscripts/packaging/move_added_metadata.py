"""Move what was added to the SIP's metadata/ folder under objects/, and set `addedMetadata` to where."""

import os

from amcp.script import Task
from amcp.unit import variables
from amcp.unit.folders import DOCUMENTATION, METADATA, free_path

_OWN_FOLDERS = {"transfers", "OCRfiles"}


def run(task: Task) -> None:
    unit = task.unit
    added = _entries(task, "metadata")
    if "submissionDocumentation" in added and (unit.path / "metadata/submissionDocumentation").is_dir():
        added.remove("submissionDocumentation")
        if _entries(task, "metadata/submissionDocumentation"):
            task.move("metadata/submissionDocumentation", free_path(unit, f"{DOCUMENTATION}/added"))
    if not added:
        return
    folder = variables.ADDED_METADATA.of(unit) or _new_folder(task, added)
    for name in sorted(added):
        path = f"{folder}/{name}"
        if os.path.lexists(unit.path / path):
            aside = free_path(unit, path, lambda path: path.rpartition("/")[2] in added)
            task.move(path, aside)
            task.warn(f"{path}: was added again; the earlier one is kept as {aside}.")
        task.move(f"metadata/{name}", path)
    variables.ADDED_METADATA.set(task, folder)


def _new_folder(task: Task, added: set[str]) -> str:
    """Control files are found by their names, so they share no folder with content or older metadata."""
    if variables.REINGEST.of(task.unit) or added & _OWN_FOLDERS or _entries(task, METADATA) - _OWN_FOLDERS:
        return free_path(task.unit, f"{METADATA}/added")
    return METADATA


def _entries(task: Task, folder: str) -> set[str]:
    path = task.unit.path / folder
    return set(os.listdir(path)) if path.is_dir() else set()
