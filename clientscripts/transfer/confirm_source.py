"""Confirm that the source is still what was listed and copied, and declare the copy whole."""

import os
from pathlib import Path

from amcp.delivery.survey import survey
from amcp.formats.problems import Problems
from amcp.script import Failure, Task, modified_at, walk
from amcp.unit import variables
from clientscripts.transfer.copy_source_file import source_changed
from clientscripts.transfer.list_source import fingerprint_of, source_of


def run(task: Task) -> None:
    copy = task.unit.path
    if task.unit.source_url:
        from clientscripts.transfer.bucket_source import is_unchanged

        if not is_unchanged(task):
            raise source_changed(task.unit.source_url, "changed")
    else:
        source = source_of(task)
        fingerprint = sum(map(fingerprint_of, survey(source, task.site.limits, Problems())))
        if fingerprint != variables.SOURCE_FINGERPRINT.of(task.unit):
            raise _first_difference(task, source, copy)
    variables.SOURCE_COPIED.set(task, True)
    task.relocate(copy.with_name(copy.name.removesuffix(".part")))


def _first_difference(task: Task, source: Path, copy: Path) -> Failure:
    if not source.is_dir():
        return source_changed(str(source), "changed")
    copied = {path: entry.path for path, entry in walk(copy)}
    if not os.path.lexists(source / "objects"):  # loose files may have gone straight into it
        copied = {path.removeprefix("objects/"): place for path, place in copied.items() if path != "objects"}
    for entry in survey(source, task.site.limits, Problems()):
        place = copied.pop(entry.path, "")
        if not place and (entry.is_file or entry.is_directory):
            return source_changed(f"{source}/{entry.path}", "was added")
        if entry.is_file and (os.lstat(place).st_size, modified_at(os.lstat(place))) != (
            entry.size,
            entry.modified,
        ):
            return source_changed(f"{source}/{entry.path}", "changed")
    if copied:
        return source_changed(f"{source}/{next(iter(copied))}", "was removed")
    return source_changed(str(source), "changed")
