"""Confirm that the source is still what was listed and copied, and declare the copy whole."""

import os
from pathlib import Path

from amcp.script import Failure, Task
from amcp.script.disk import walk
from clientscripts.delivery.problems import Problems
from clientscripts.delivery.survey import survey
from clientscripts.transfer.copy_source_file import source_changed
from clientscripts.transfer.list_source import fingerprint_of, source_of


def run(task: Task) -> None:
    source, copy = source_of(task), task.unit.path
    fingerprint = sum(map(fingerprint_of, survey(source, task.site.limits, Problems())))
    if str(fingerprint) != task.unit.variables["sourceFingerprint"]:
        raise _first_difference(task, source, copy)
    task.set_variable("sourceCopied", "yes")
    task.relocate(copy.with_name(copy.name.removesuffix(".part")))


def _first_difference(task: Task, source: Path, copy: Path) -> Failure:
    if source.is_dir():
        for entry in survey(source, task.site.limits, Problems()):
            if (entry.is_file or entry.is_directory) and not os.path.lexists(copy / entry.path):
                return source_changed(f"{source}/{entry.path}", "was added")
            if entry.is_file:
                status = os.lstat(copy / entry.path)
                if (status.st_size, status.st_mtime_ns) != (entry.size, entry.modified):
                    return source_changed(f"{source}/{entry.path}", "changed")
        for path, _ in walk(copy):
            if not os.path.lexists(source / path):
                return source_changed(f"{source}/{path}", "was removed")
    return source_changed(str(source), "changed")
