"""Read every control file, and report all that is wrong with them at once."""

from amcp.formats.controlfiles.folder import CHECKSUM_LISTS
from amcp.formats.controlfiles.lookalikes import is_named_as_checksum_list
from amcp.formats.controlfiles.unit import find_control_files, read_control_files, removed_files
from amcp.script import Task
from amcp.unit import variables


def run(task: Task) -> None:
    # Checksum lists speak of the transfer as it arrived, before extraction and normalization added to it.
    skipped = ("bag-info.txt", *(CHECKSUM_LISTS if "--without-checksum-lists" in task.arguments else ()))
    data = read_control_files(task, removed=removed_files(task), wanted=lambda name: name not in skipped)
    added = variables.ADDED_METADATA.of(task.unit)
    for name in (
        find_control_files(task).get(added, ()) if "--without-checksum-lists" in task.arguments else ()
    ):
        if is_named_as_checksum_list(name):
            data.problems.warning(
                f"{added}/{name}", "is kept but not read: checksums are verified on arrival"
            )
    data.problems.report(task, said=frozenset(task.warnings()))
