"""Give the unit's directory a safe name."""

from amcp.script import Task, unit_directory_name
from amcp.unit import variables
from amcp.unit.names import safe_name
from clientscripts.transfer.change_object_names import LOG, log_line


def run(task: Task) -> None:
    unit = task.unit
    name = safe_name(unit.short_name, keep=task.site.keep_names)
    directory = unit.path.with_name(unit_directory_name(name, unit.current_uuid))
    final = directory.name.removesuffix(f"-{unit.current_uuid}")
    if archive := variables.TRANSFER_ARCHIVE.of(unit):
        packed = "/".join(filter(None, [archive, variables.TRANSFER_FOLDER.of(unit)]))
        task.append(LOG, log_line(packed, final, "Unpacked the transfer"))
    if final != unit.name:
        task.append(LOG, log_line(unit.name, final, "Changed the transfer's name"))
    if directory != unit.path:
        task.relocate(directory)
