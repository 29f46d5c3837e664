"""Register a file: its group, its premis:originalName and its ingestion.

Arguments: `--filegrpuse USE` (by default `original`), and `--disable-update-filegrpuse` to leave the
group of a file that is registered already. The UUID is the one that the file got when it was first seen.
"""

from functools import cache

from amcp.script import Failure, Task
from amcp.unit import variables
from amcp.unit.events import ACCESSION_NOTE, EventType
from amcp.unit.folders import original_name


def run(task: Task) -> None:
    use, update_use = _options(tuple(task.arguments))
    file = task.file
    if file.use:
        if update_use and file.use != use:
            task.update(file, use=use)
        return
    task.update(file, use=use, original=original_name(file, task.unit.type))
    task.event(file, EventType.INGESTION)
    if task.unit.type == "Transfer" and (accession := variables.ACCESSION.of(task.unit)):
        task.event(file, EventType.REGISTRATION, note=ACCESSION_NOTE + accession)


@cache
def _options(arguments: tuple[str, ...]) -> tuple[str, bool]:
    """The file group, and whether a registered file is moved to it.

    Other arguments, which Archivematica's workflows pass, say what the task knows already.
    """
    use = "original"
    for argument, following in zip(arguments, (*arguments[1:], ""), strict=False):
        option, equals, value = argument.partition("=")
        if option in ("--filegrpuse", "-e"):
            use = value if equals else following
    if not use or use.startswith("-"):
        raise Failure("--filegrpuse needs the name of a file group, such as original.")
    return use, "--disable-update-filegrpuse" not in arguments
