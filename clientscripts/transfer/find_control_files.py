"""Say which control files there are, so that the links that read them run only if there is work."""

from amcp.formats.controlfiles.folder import CHECKSUM_LISTS
from amcp.formats.controlfiles.unit import find_control_files
from amcp.script import Task


def run(task: Task) -> None:
    names = {name.lower() for found in find_control_files(task).values() for name in found}
    task.set_variable("hasControlFiles", "yes" if names else "")
    task.set_variable("hasChecksumLists", "yes" if names.intersection(CHECKSUM_LISTS) else "")
    task.set_variable("hasPremisEvents", "yes" if "premis.xml" in names else "")
