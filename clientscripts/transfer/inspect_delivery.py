"""Tell what kind of transfer this is. A watched one also gets the checks that a copy had on its way in."""

from amcp.delivery import kinds
from amcp.delivery.restructuring import listing_of
from amcp.delivery.survey import survey
from amcp.formats.problems import Problems
from amcp.script import Task


def run(task: Task) -> None:
    variables = task.unit.variables
    declared = kinds.declared_type(variables.get("transferType", ""))
    if not variables.get("sourceCopied"):
        problems = Problems()
        for entry in survey(task.unit.path, task.site.limits, problems):
            if not entry.is_file and not entry.is_directory:
                task.remove(entry.path)
        problems.report(task)
    top = listing_of(task.unit.path)("")
    if archive := kinds.archive_in(declared, top, single=variables.get("deliveredAs") == "file"):
        task.set_variable("transferArchive", archive)
    else:
        task.set_variable("transferType", kinds.transfer_type(declared, top, packed=False))
