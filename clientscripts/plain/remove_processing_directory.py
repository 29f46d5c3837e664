"""removeProcessingDirectory: clear the working copy away once its packages are stored."""

from amcp.script import Task


def run(task: Task) -> None:
    task.remove("")
