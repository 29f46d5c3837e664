"""Validate a delivered bag, and record a fixity check of each payload file."""

import os

from amcp.formats.bagit.validation import BagCheck
from amcp.script import Task
from amcp.unit.events import record_fixity_check
from clientscripts.transfer.digests import digests_of


def run(task: Task) -> None:
    with BagCheck(task.unit.path, task.site.limits) as check:
        for file in task.files() if check.algorithms else ():
            if file.path.startswith("data/") and os.path.lexists(f"{task.unit.path}/{file.path}"):
                digests = dict(zip(check.algorithms, digests_of(task, file, check.algorithms), strict=True))
                manifests = ", ".join(check.see(file.path, file.size, digests))
                # If the bag turns out invalid the task fails, and none of these is kept.
                record_fixity_check(task, file, f"matches {manifests}")
        check.finish().problems.report(task)
