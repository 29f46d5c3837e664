"""Give each registered file the event that says it goes to the backlog."""

from amcp.script import Task
from amcp.unit.events import EventType


def run(task: Task) -> None:
    for file in task.files():
        if file.use:
            task.event(file, EventType.PLACEMENT_IN_BACKLOG)
