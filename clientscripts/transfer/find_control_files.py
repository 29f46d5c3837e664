"""Say which control files there are, so that the links that read them run only if there is work."""

from amcp.formats.controlfiles.folder import CHECKSUM_LISTS
from amcp.formats.controlfiles.unit import find_control_files
from amcp.script import Task
from amcp.unit import variables


def run(task: Task) -> None:
    names = {name.lower() for found in find_control_files(task).values() for name in found}
    variables.HAS_CONTROL_FILES.set(task, bool(names))
    variables.HAS_CHECKSUM_LISTS.set(task, not names.isdisjoint(CHECKSUM_LISTS))
    variables.HAS_PREMIS_EVENTS.set(task, "premis.xml" in names)
