"""The script interface: all that a client script may know of amcp. See docs/script-interface.md.

Every worker imports this package as it starts, so it uses nothing slow to load.
"""

from amcp.script.command import Completed, run_command
from amcp.script.definition import Script
from amcp.script.model import Agent, Answer, Event, File, Format, History, Package, SearchEntry, Unit
from amcp.script.settings import Limits, Location, Site
from amcp.script.task import Failure, Task

__all__ = [
    "Agent",
    "Answer",
    "Completed",
    "Event",
    "Failure",
    "File",
    "Format",
    "History",
    "Limits",
    "Location",
    "Package",
    "Script",
    "SearchEntry",
    "Site",
    "Task",
    "Unit",
    "run_command",
]
