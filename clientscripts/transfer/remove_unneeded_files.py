"""Remove the files that operating systems leave in folders, below the directories in the arguments."""

from amcp.script import Task
from amcp.script.disk import walk
from amcp.script.text import printable
from clientscripts.delivery.problems import REMOVABLE


def run(task: Task) -> None:
    removable = frozenset(task.site.removable_files)
    for root in task.arguments or ["objects"]:
        if not (task.unit.path / root).is_dir():
            continue
        for path, entry in walk(task.unit.path / root):
            if entry.name in removable and entry.is_file(follow_symlinks=False):
                task.remove(f"{root}/{path}")
                task.warn(f"{root}/{path}: {REMOVABLE}.")
                task.append("logs/removeUnneededFiles.log", f"Removed {root}/{printable(path)}\n")
