"""List the source within the limits, and see that the home has room for a copy."""

import os
import shutil
from itertools import islice
from pathlib import Path
from zlib import crc32

from amcp.delivery.kinds import refuse_lacking
from amcp.delivery.survey import Entry, survey
from amcp.formats.controlfiles.folder import is_control_file
from amcp.formats.problems import Problems
from amcp.script import Failure, Task, counted, size_in_words
from amcp.unit import variables
from amcp.unit.transfer_types import TransferType

BLOCK = 4096
MANY_LOOSE_FILES = 500


def run(task: Task) -> None:
    refuse_lacking(variables.TRANSFER_TYPE.of(task.unit))  # before it is copied
    problems = Problems()
    files = size = needed = fingerprint = 0
    straight_in = _straight_into_objects(task)
    if straight_in:
        task.make_directory("objects")
    for entry in survey(source_of(task), task.site.limits, problems):
        if entry.is_file:
            path = (
                f"objects/{entry.path}" if straight_in and _is_loose_content(task, entry.path) else entry.path
            )
            task.add_file(path, original=entry.path, size=entry.size, modified=entry.modified)
            files += 1
            size += entry.size
            needed += entry.size + -entry.size % BLOCK
        elif entry.is_directory:
            task.make_directory(entry.path)
            task.add_file(entry.path, modified=entry.modified, directory=True)
            needed += BLOCK
        fingerprint += fingerprint_of(entry)
    problems.report(task)
    free = shutil.disk_usage(task.unit.path).free
    reserve = task.site.limits.free_space_bytes
    if needed + reserve > free:
        raise Failure(
            f"Not enough free space to copy {source_of(task)}: it needs {size_in_words(needed)} "
            f"and a reserve of {size_in_words(reserve)} (limits.free_space_bytes), "
            f"and {task.site.home} has {size_in_words(free)}."
        )
    variables.SOURCE_FINGERPRINT.set(task, fingerprint)
    task.write(f"{counted(files, 'file')}, {size_in_words(size)}\n")


def _straight_into_objects(task: Task) -> bool:
    """Moving thousands of loose files afterwards would cost more than copying them did.

    Only a workflow that is going to restructure the copy asks for this.
    """
    source = source_of(task)
    if not variables.COPY_INTO_OBJECTS.of(task.unit) or not source.is_dir():
        return False
    if variables.TRANSFER_TYPE.of(task.unit) not in (TransferType.UNSTATED, TransferType.STANDARD):
        return False
    if any(os.path.lexists(source / name) for name in ("objects", "bagit.txt", "data")):
        return False
    with os.scandir(source) as entries:
        return len(list(islice(entries, MANY_LOOSE_FILES))) == MANY_LOOSE_FILES


def _is_loose_content(task: Task, path: str) -> bool:
    """A control file out of its place is left for restructuring to warn of."""
    return "/" not in path and path != task.site.processing_xml_file and not is_control_file(path)


def source_of(task: Task) -> Path:
    if task.unit.source is None:
        raise Failure("This unit has no source to copy: it came through a watched directory.")
    return task.unit.source


def fingerprint_of(entry: Entry) -> int:
    """The sum of these, in any order, changes when an entry comes, goes or is written to."""
    state = f"{entry.size} {entry.modified}" if entry.is_file else ""
    return crc32(os.fsencode(f"{entry.path}\0{state}")) + (1 << 64)
