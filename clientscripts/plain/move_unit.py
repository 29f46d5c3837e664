"""moveTransfer and moveSIP: move the unit into a folder, under a name that ends in its UUID."""

import os
from pathlib import Path

from amcp.script import Failure, Task, place_for_unit, unit_directory_name


def run(task: Task) -> None:
    """Takes `FOLDER`, or Archivematica's `UNIT DESTINATION UUID SHARED-DIRECTORY`."""
    if not task.arguments:
        raise Failure("Moving a unit needs the folder to move it to as an argument.")
    unit, uuid = task.unit, task.unit.current_uuid
    destination = task.arguments[len(task.arguments) > 1]
    target = Path(os.path.normpath(task.site.home / destination))
    if not target.is_relative_to(task.site.home):
        raise Failure(f"A unit cannot be moved to {target}, which is outside the home.")
    if not os.path.lexists(unit.path):
        return  # there is nothing to move, and the step that needs the files says so
    if uuid in target.name and not destination.endswith(("/", "/.")):
        task.relocate(target)
    elif unit.path.is_file():
        task.relocate(target / unit_directory_name(unit.name, uuid))
    else:
        task.relocate(place_for_unit(target, unit.path, uuid))
