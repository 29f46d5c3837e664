"""Fail if what has been unpacked takes the transfer past limits.files_per_transfer."""

from itertools import chain

from amcp.delivery.survey import refuse_too_many_unpacked
from amcp.formats.mets.folders import was_delivered
from amcp.script import Task


def run(task: Task) -> None:
    originals = (file for file in task.files() if file.use == "original")
    folders = (row for row in task.directories() if row.path.startswith("objects/") and was_delivered(row))
    refuse_too_many_unpacked(sum(1 for _ in chain(originals, folders)), task.site.limits)
