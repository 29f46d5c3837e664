"""Tell what kind of transfer this is. A watched one also gets the checks that a copy had on its way in."""

from amcp.delivery import kinds
from amcp.delivery.restructuring import listing_of
from amcp.delivery.survey import survey
from amcp.formats.problems import Problems
from amcp.script import Task, flush_tree, make_writable
from amcp.unit import variables


def run(task: Task) -> None:
    declared = variables.TRANSFER_TYPE.of(task.unit)
    kinds.refuse_lacking(declared)
    if not variables.SOURCE_COPIED.of(task.unit):
        make_writable(task.unit.path)
        problems = Problems()
        for entry in survey(task.unit.path, task.site.limits, problems):
            if not entry.is_file and not entry.is_directory:
                task.remove(entry.path)
        problems.report(task)
    # Before any file is trusted: a power cut must not empty one whose checksum is on record.
    flush_tree(task.unit.path)
    top = listing_of(task.unit.path)("")
    single = variables.DELIVERED_AS_FILE.of(task.unit)
    if archive := kinds.archive_in(declared, top, single, task.site.processing_xml_file):
        variables.TRANSFER_ARCHIVE.set(task, archive)
    else:
        variables.TRANSFER_TYPE.set(task, kinds.transfer_type(declared, top, packed=False))
