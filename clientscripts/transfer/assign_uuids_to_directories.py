"""Register the directories below objects/, so that each carries its UUID in the METS."""

from amcp.script import Task
from amcp.unit.folders import original_name


def run(task: Task) -> None:
    for directory in task.directories():
        if not directory.use and directory.path.startswith("objects/"):
            task.update(directory, use="directory", original=original_name(directory, task.unit.type))
