"""Import the events of premis.xml.

The stock workflow does this late, so that an imported event never passes for a step of its own.
"""

from amcp.formats.controlfiles.unit import read_control_files, removed_files
from amcp.script import Task


def run(task: Task) -> None:
    data = read_control_files(task, removed=removed_files(task), wanted="premis.xml".__eq__)
    data.problems.report(task, said=frozenset(task.warnings()))
    new = {event.uuid: (file, event) for file, event in data.events}
    for history in task.history():
        for event in history.events:
            new.pop(event.uuid, None)
    for file, event in new.values():
        task.event(file, **event._asdict())
