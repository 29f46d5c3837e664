"""Bringing every file of a unit to a place and a name that a bag can hold."""

import os
from collections.abc import Callable, Iterator

from amcp.script import Failure, File, Task
from amcp.unit.folders import BAG
from amcp.unit.names import free_name, is_plain, safe_name
from clientscripts.packaging.comparison import MISSING, Faults, disk_and_records

Destination = Callable[[str, File | None], str]
"""Where the file at a path belongs; empty if it is no part of the package."""


def gather(
    task: Task, destination: Destination, drop_if_empty: tuple[str, ...] = ()
) -> Iterator[tuple[str, str, File | None]]:
    """Plan the moves, and yield each file's present path, its new path, and what is known of it.

    Links and devices are removed, and so are empty directories at or below `drop_if_empty`.
    A file that has vanished fails the task.
    """
    mover, faults = _Mover(task), Faults(task)
    directories: list[str] = []
    occupied = {""}
    for path, found, file in disk_and_records(task.unit.path, task.files()):
        if found == "directory":
            directories.append(path)
        elif found == "file":
            to = destination(path, file)
            if to and (to != path or not _fits(path)):
                to = mover.move(path, to)
            parent = (to or path).rpartition("/")[0]
            while parent not in occupied:
                occupied.add(parent)
                parent = parent.rpartition("/")[0]
            if to:
                yield path, to, file
        elif file and (file.checksum or file.use):
            faults.add(path, MISSING if found == "nothing" else "is no longer a regular file")
        elif found == "other":
            task.warn(f"{path}: is {_describe(task, path)}, which a package cannot hold; it is left out.")
            task.remove(path)
    if faults.count:
        raise Failure(f"The package cannot be made: {faults}.")

    dropped = tuple(f"{top}/" for top in (*drop_if_empty, BAG))
    for directory in reversed(directories):
        if directory not in occupied and (f"{directory}/".startswith(dropped) or not _fits(directory)):
            task.remove(directory)


def _fits(path: str) -> bool:
    return is_plain(path) or all(safe_name(name, keep=True) == name for name in path.split("/"))


def _describe(task: Task, path: str) -> str:
    location = task.unit.path / path
    return (
        f"a symbolic link to {os.readlink(location)}" if location.is_symlink() else "a pipe, socket or device"
    )


class _Mover:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._files: set[str] = set()
        self._directories: set[str] = set()

    def move(self, path: str, wanted: str) -> str:
        *parents, name = (safe_name(name, keep=True) for name in wanted.split("/"))
        prefix = ""
        for parent in parents:
            prefix += self._free(prefix, parent, directory=True)
            self._directories.add(prefix)
            prefix += "/"
        to = prefix + self._free(prefix, name, directory=False)
        self._files.add(to)
        self._task.move(path, to)
        return to

    def _free(self, prefix: str, name: str, *, directory: bool) -> str:
        def taken(name: str) -> bool:
            path = prefix + name
            location = self._task.unit.path / path
            if directory and not location.is_symlink() and (path in self._directories or location.is_dir()):
                return False
            return path in self._files or path in self._directories or os.path.lexists(location)

        return free_name(name, taken)
