"""Check the files against every checksum that came with them.

With `--unpacked`, only against the lists that were inside archive files.
"""

from functools import partial

from amcp.formats.controlfiles.checksums import compare
from amcp.formats.controlfiles.folder import CHECKSUM_LISTS
from amcp.formats.controlfiles.found_checksums import find_checksum_lists, read_found_lists
from amcp.formats.controlfiles.model import ControlData
from amcp.formats.controlfiles.unit import contents_of, read_control_files, removed_files
from amcp.script import Shelf, Task
from amcp.unit import variables
from amcp.unit.events import FAIL, PROGRAM, EventType, record_fixity_check
from clientscripts.transfer.digests import digests_of


def run(task: Task) -> None:
    data = _expected(task)
    # A retry comes this way again if a control file was mended.
    recorded: Shelf[str] = Shelf()
    for history in task.history() if data.checksums else ():
        for event in history.events:
            if event.type == EventType.FIXITY_CHECK:
                recorded.add(history.file.uuid, event.note)
    for compared in compare(data.checksums, partial(digests_of, task), data.problems):
        file, algorithm, digest, list_name, *_ = compared.expected
        verdict = "matches" if compared.matches else f"is not the {digest} of"
        note = f"{algorithm} {compared.actual} {verdict} {list_name}"
        if note in recorded.all(file.uuid):
            continue
        recorded.add(file.uuid, note)
        if compared.matches:
            record_fixity_check(task, file, note)
        else:
            task.event(file, EventType.FIXITY_CHECK, detail=PROGRAM, outcome=FAIL, note=note)
    data.problems.report(task, said=frozenset(task.warnings()))


def _expected(task: Task) -> ControlData:
    contents, metadata = (
        contents_of(task, removed=removed_files(task)),
        variables.TRANSFER_METADATA.of(task.unit),
    )
    lists = find_checksum_lists(contents, metadata)
    if "--unpacked" in task.arguments:
        data, delivered = ControlData(), variables.EXTRACTION_ROUND.of(task.unit).delivered_last
        lists = (file for file in lists if file.number > delivered)
    else:
        data = read_control_files(task, removed=removed_files(task), wanted=CHECKSUM_LISTS.__contains__)
    read_found_lists(lists, task.site, contents, data, metadata)
    return data
