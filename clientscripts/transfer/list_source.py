"""List the source within the limits, and see that the home has room for a copy."""

import os
import shutil
from pathlib import Path
from zlib import crc32

from amcp.script import Failure, Task
from amcp.script.text import counted, size_in_words
from clientscripts.delivery.problems import Problems
from clientscripts.delivery.survey import Entry, survey

BLOCK = 4096


def run(task: Task) -> None:
    problems = Problems()
    files = size = needed = fingerprint = 0
    for entry in survey(source_of(task), task.site.limits, problems):
        if entry.is_file:
            task.add_file(entry.path, size=entry.size, modified=entry.modified)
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
            f"and a reserve of {size_in_words(reserve)}, and {task.site.home} has {size_in_words(free)}."
        )
    task.set_variable("sourceFingerprint", str(fingerprint))
    task.write(f"{counted(files, 'file')}, {size_in_words(size)}\n")


def source_of(task: Task) -> Path:
    if task.unit.source is None:
        raise Failure("This unit has no source to copy: it came through a watched directory.")
    return task.unit.source


def fingerprint_of(entry: Entry) -> int:
    """The sum of these, in any order, changes when an entry comes, goes or is written to."""
    state = f"{entry.size} {entry.modified}" if entry.is_file else ""
    return crc32(os.fsencode(f"{entry.path}\0{state}")) + (1 << 64)
