"""How a client script is registered."""

from typing import Literal, NamedTuple

Stream = Literal["files", "directories", "history", "removed", "warnings"]


class Script(NamedTuple):
    """One client script. An `amcp.scripts` entry point names a sequence of these.

    The target is named, not imported, so that listing scripts loads none of their libraries.
    """

    name: str
    target: str
    """`module:function`. The function takes a Task and returns an exit code, or None for 0."""
    reads: tuple[Stream, ...] = ()
    """The unit's records that the script reads through the Task method of the same name."""
    batch: bool = False
    """The function takes a list of Tasks at once, for a tool that is slow to start."""
    facts: bool = False
    """Fill `Task.facts` for the task's own file."""
    local: bool = False
    """Touches paths outside the home (a source, a store), so it runs on the orchestrator's machine."""
    slow: bool = False
    """A small file can take seconds (OCR, transcoding), so batches are kept short to use every worker."""
    costly_start: bool = False
    """Each batch costs many seconds, however small it is (clamscan), so they are made as few as can be."""
    parallel: bool = True
    """Several batches of one job may run at once."""
    prepare: str = ""
    """`module:function` that loads what nearly every unit needs, which an idle worker calls in advance."""
    available: str = ""
    """`module:function` that takes a Site and says whether this machine has the tools for the script."""
    kind: Literal["python", "command", "archivematica"] = "python"
    """For `command` the target is a command line; for `archivematica`, a module with `call(jobs)`."""
    folder: str = ""
    """Where the module or command is found, if it is not installed."""
