"""Say whether there is a file to remove below the directories in the arguments.

Listing them is far cheaper than reading the unit's records, which removing has to do.
"""

from collections.abc import Iterator

from amcp.script import Task, walk
from amcp.unit import variables


def run(task: Task) -> None:
    variables.HAS_UNNEEDED_FILES.set(task, any(unneeded_files(task)))


def unneeded_files(task: Task) -> Iterator[str]:
    removable = frozenset(task.site.removable_files)
    for root in task.arguments or ["objects"]:
        if (task.unit.path / root).is_dir():
            for path, entry in walk(task.unit.path / root):
                if entry.name in removable and entry.is_file(follow_symlinks=False):
                    yield f"{root}/{path}"
