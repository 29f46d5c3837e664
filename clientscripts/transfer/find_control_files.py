"""Say which control files there are, so that the links that read them run only if there is work."""

from functools import partial

from amcp.formats.controlfiles.folder import CHECKSUM_LISTS
from amcp.formats.controlfiles.found_checksums import may_hold_checksums
from amcp.formats.controlfiles.unit import find_control_files
from amcp.formats.text import peek
from amcp.script import Task, walk
from amcp.unit import variables


def run(task: Task) -> None:
    names = {name.lower() for found in find_control_files(task).values() for name in found}
    variables.HAS_CONTROL_FILES.set(task, bool(names))
    variables.HAS_CHECKSUM_LISTS.set(task, not names.isdisjoint(CHECKSUM_LISTS) or _has_other_lists(task))
    variables.HAS_PREMIS_EVENTS.set(task, "premis.xml" in names)


def _has_other_lists(task: Task) -> bool:
    """Listing the transfer is far cheaper than reading its records, which verifying has to do."""
    return task.unit.type == "Transfer" and any(
        entry.is_file(follow_symlinks=False) and may_hold_checksums(path, partial(peek, entry.path))
        for path, entry in walk(task.unit.path)
    )
