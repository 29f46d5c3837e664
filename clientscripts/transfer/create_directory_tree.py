"""Write a report of a directory's structure. Arguments, as for `tree`: `DIRECTORY -o FILE`."""

import os
from collections.abc import Iterator
from pathlib import Path

from amcp.script import Failure, Task, counted, printable
from amcp.unit.folders import SIP
from amcp.unit.names import free_name


def run(task: Task) -> None:
    match task.arguments:
        case [directory, "-o", report] | ["-o", report, directory]:
            root, target = task.unit.path / directory, Path(os.path.normpath(task.unit.path / report))
        case _:
            raise Failure("createDirectoryTree takes the arguments DIRECTORY -o FILE.")
    if not target.is_relative_to(task.unit.path):
        raise Failure(f"The report {target} would lie outside the unit.")
    temporary = task.temporary_path()
    with temporary.open("w", encoding="utf-8") as stream:
        stream.writelines(f"{line}\n" for line in _lines(root))
    name = free_name(target.name, lambda name: os.path.lexists(target.with_name(name)))
    path = str(target.with_name(name).relative_to(task.unit.path))
    task.place(temporary, path)
    status = temporary.stat()
    task.add_file(path, original=SIP + path, size=status.st_size, modified=status.st_mtime_ns)


def _lines(root: Path) -> Iterator[str]:
    directories = files = 0
    yield printable(root.name)
    pending = [("", _children(str(root)))]
    while pending:
        indent, remaining = pending[-1]
        if not remaining:
            pending.pop()
            continue
        entry = remaining.pop()
        yield f"{indent}{'├' if remaining else '└'}── {printable(entry.name)}"
        if entry.is_dir(follow_symlinks=False):
            directories += 1
            pending.append((indent + ("│   " if remaining else "    "), _children(entry.path)))
        else:
            files += 1
    yield f"\n{counted(directories, 'directory', 'directories')}, {counted(files, 'file')}"


def _children(directory: str) -> list[os.DirEntry[str]]:
    with os.scandir(directory) as entries:
        return sorted(entries, key=lambda entry: entry.name, reverse=True)
