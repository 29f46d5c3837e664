"""Put a folder's or a bag's entries into objects/, metadata/ and logs/."""

import os

from amcp.script import Task
from clientscripts.delivery.layout import STRUCTURE, plan_layout
from clientscripts.delivery.problems import Problems


def run(task: Task) -> None:
    def listing(path: str) -> dict[str, bool]:
        with os.scandir(task.unit.path / path) as entries:
            return {entry.name: entry.is_dir(follow_symlinks=False) for entry in entries}

    problems = Problems()
    is_bag = task.unit.variables.get("transferType", "").endswith("bag")
    for move in plan_layout(listing, is_bag, problems):
        if move.to:
            task.move(move.path, move.to)
        else:
            task.remove(move.path)
    for directory in STRUCTURE:
        task.make_directory(directory)
    problems.report(task)
