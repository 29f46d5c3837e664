"""Remove the files that operating systems leave in folders, below the directories in the arguments."""

from amcp.formats.problems import REMOVABLE
from amcp.script import Task, printable
from amcp.unit.events import EventType
from clientscripts.transfer.find_unneeded_files import unneeded_files


def run(task: Task) -> None:
    paths = dict.fromkeys(unneeded_files(task))
    for file in task.files() if paths else ():
        if file.path in paths:
            task.event(file, EventType.FILE_REMOVED, detail="its name is among the site's removable files")
    for path in paths:
        task.remove(path)
        task.warn(f"{path}: {REMOVABLE}.")
        task.append("logs/removeUnneededFiles.log", f"Removed {printable(path)}\n")
