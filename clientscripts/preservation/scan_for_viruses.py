"""Scan files with ClamAV. With the argument `optional`, having no scanner is only a warning."""

from amcp.script import Failure, Task, size_in_words
from amcp.unit import variables
from amcp.unit.events import FAIL, PASS, EventType
from amcp.unit.folders import without_transfer_mets
from clientscripts.tools.clamav import Result, ScannerError, find_scanner

OPTIONAL = "optional"


def find(task: Task) -> None:
    """Look for a scanner once, so that without one no file costs a task."""
    try:
        task.write(find_scanner(task.site.clamav).detail + "\n")
        variables.VIRUS_SCAN.set(task, OPTIONAL)
    except ScannerError as error:
        task.warn(f"No file was scanned for viruses, because {error}.")
        variables.VIRUS_SCAN.set(task, "")


def run(tasks: list[Task]) -> None:
    settings, root = tasks[0].site.clamav, str(tasks[0].unit.path)
    scanned = []
    for task in without_transfer_mets(tasks):
        if task.file.size > settings.max_file_bytes:
            limit = size_in_words(settings.max_file_bytes)
            _record(task, Result("unscanned", f"it is larger than {limit} (clamav.max_file_bytes)"), "")
        else:
            scanned.append(task)
    if not scanned:
        return
    try:
        scanner = find_scanner(settings)
        results = scanner.scan([f"{root}/{task.file.path}" for task in scanned])
    except ScannerError as error:
        if tasks[0].arguments != [OPTIONAL]:
            raise Failure(f"The files cannot be scanned for viruses, because {error}.") from None
        for task in scanned:
            _record(task, Result("unscanned", str(error)), "")
    else:
        for task, result in zip(scanned, results, strict=True):
            _record(task, result, scanner.detail)


def _record(task: Task, result: Result, detail: str) -> None:
    file = task.file
    if result.verdict == "clean":
        task.event(file, EventType.VIRUS_CHECK, detail=detail, outcome=PASS)
    elif result.verdict == "infected":
        task.event(file, EventType.VIRUS_CHECK, detail=detail, outcome=FAIL, note=result.cause)
        task.fail(f"{file.path} failed the virus scan: ClamAV found {result.cause}.")
    else:
        task.warn(f"{file.path} was not scanned for viruses in full, because {result.cause}.")
