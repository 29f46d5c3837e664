"""Fail if what has been unpacked takes the transfer past limits.files_per_transfer.

It also warns of control files among the members, which are not read.
"""

from itertools import chain

from amcp.delivery.misplaced import warn_of_packed
from amcp.delivery.survey import refuse_too_many_unpacked
from amcp.formats.mets.folders import was_delivered
from amcp.formats.problems import Problems
from amcp.script import Task
from amcp.unit import variables


def run(task: Task) -> None:
    originals = (file for file in task.files() if file.use == "original")
    folders = (row for row in task.directories() if row.path.startswith("objects/") and was_delivered(row))
    refuse_too_many_unpacked(sum(1 for _ in chain(originals, folders)), task.site.limits)
    delivered, problems = variables.EXTRACTION_ROUND.of(task.unit).delivered_last, Problems()
    warn_of_packed(
        (file for file in task.files() if file.number > delivered and file.use == "original"), problems
    )
    problems.report(task, said=frozenset(task.warnings() if problems.warnings else ()))
