"""Check the files against the depositor's checksum lists."""

from functools import partial

from amcp.formats.controlfiles.checksums import verify
from amcp.formats.controlfiles.folder import CHECKSUM_LISTS
from amcp.formats.controlfiles.unit import read_control_files, removed_files
from amcp.script import Task
from amcp.unit.events import EventType, record_fixity_check
from clientscripts.transfer.digests import digests_of


def run(task: Task) -> None:
    data = read_control_files(task, removed=removed_files(task), wanted=CHECKSUM_LISTS.__contains__)
    right = verify(data.checksums, partial(digests_of, task), data.problems)
    data.problems.report(task, said=frozenset(task.warnings()))
    # A retry comes this way again if a control file was mended.
    recorded = {
        (history.file.uuid, event.note)
        for history in task.history()
        for event in history.events
        if event.type == EventType.FIXITY_CHECK
    }
    for checksum in right:
        note = f"{checksum.algorithm} {checksum.digest} matches {checksum.list_name}"
        if (checksum.file.uuid, note) not in recorded:
            record_fixity_check(task, checksum.file, note)
