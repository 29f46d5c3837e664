"""Check the files against the depositor's checksum lists."""

from functools import partial

from amcp.formats.controlfiles.checksums import verify
from amcp.formats.controlfiles.folder import CHECKSUM_LISTS
from amcp.formats.controlfiles.unit import read_control_files, removed_files
from amcp.script import Task
from clientscripts.transfer.digests import PROGRAM, digests_of


def run(task: Task) -> None:
    data = read_control_files(task, removed=removed_files(task), wanted=CHECKSUM_LISTS.__contains__)
    right = verify(data.checksums, partial(digests_of, task), data.problems)
    data.problems.report(task, said=frozenset(task.warnings()))
    # A retry comes this way again if a control file was mended.
    recorded = {
        (history.file.uuid, event.note)
        for history in task.history()
        for event in history.events
        if event.type == "fixity check"
    }
    for checksum in right:
        note = f"{checksum.algorithm} {checksum.digest} matches {checksum.list_name}"
        if (checksum.file.uuid, note) not in recorded:
            task.event(checksum.file, "fixity check", detail=PROGRAM, outcome="pass", note=note)
