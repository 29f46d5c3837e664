"""Refuse a transfer that has nothing to preserve."""

from amcp.formats.problems import NO_FILES, Refusal
from amcp.script import Task, walk


def run(task: Task) -> None:
    if not any(entry.is_file(follow_symlinks=False) for _, entry in walk(task.unit.path / "objects")):
        raise Refusal(task.unit.name, NO_FILES)
