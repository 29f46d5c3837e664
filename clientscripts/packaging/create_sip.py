"""Make the transfer a SIP, with the transfer's metadata, documentation and logs filed under its name."""

import os

from amcp.script import Task, unit_directory_name
from amcp.unit import variables
from amcp.unit.folders import DOCUMENTATION, METADATA, free_path

_DELIVERED_DOCUMENTATION = "metadata/submissionDocumentation"


def run(task: Task) -> None:
    unit = task.unit
    uuid = task.derive_uuid("SIP")
    transfer = unit_directory_name(unit.short_name, unit.uuid)
    _move_files_out_of_the_way(task)

    if (unit.path / _DELIVERED_DOCUMENTATION).is_dir():
        task.move(_DELIVERED_DOCUMENTATION, free_path(unit, f"{DOCUMENTATION}/transfer-{transfer}"))
    metadata = free_path(unit, f"{METADATA}/transfers/{transfer}")
    if _has_metadata(task):
        task.move("metadata", metadata)
    variables.TRANSFER_METADATA.set(task, metadata)
    if (unit.path / "logs").is_dir():
        aside = free_path(unit, "logs.moving")
        task.move("logs", aside)
        task.move(aside, f"logs/transfers/{transfer}/logs")
    task.make_directory("metadata")
    task.make_directory("logs")

    task.become("SIP", uuid)
    task.relocate(unit.path.with_name(unit_directory_name(unit.short_name, uuid)))


def _has_metadata(task: Task) -> bool:
    folder = task.unit.path / "metadata"
    return folder.is_dir() and any(
        entry.name != "submissionDocumentation" or not entry.is_dir() for entry in folder.iterdir()
    )


def _move_files_out_of_the_way(task: Task) -> None:
    for path in (METADATA, f"{METADATA}/transfers", DOCUMENTATION):
        if os.path.isfile(task.unit.path / path):
            aside = free_path(task.unit, path)
            task.move(path, aside)
            task.warn(f"{path}: is kept as {aside}, because a folder of the AIP takes its name.")
