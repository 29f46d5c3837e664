"""Read every control file, and report all that is wrong with them at once."""

from amcp.formats.controlfiles.folder import CHECKSUM_LISTS
from amcp.formats.controlfiles.unit import read_control_files, removed_files
from amcp.script import Task


def run(task: Task) -> None:
    # Checksum lists speak of the transfer as it arrived, before extraction and normalization added to it.
    skipped = ("bag-info.txt", *(CHECKSUM_LISTS if "--without-checksum-lists" in task.arguments else ()))
    data = read_control_files(task, removed=removed_files(task), wanted=lambda name: name not in skipped)
    data.problems.report(task, said=frozenset(task.warnings()))
