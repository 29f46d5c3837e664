"""Putting a file that amcp made in the unit, known with its checksum from the start."""

from pathlib import Path
from typing import Any

from amcp.script import Failure, File, Format, Task, hash_file
from amcp.unit import variables
from amcp.unit.folders import SIP

XML = Format("fmt/101", "Extensible Markup Language", "1.0")


def place_file(
    task: Task, temporary: Path, path: str, checksum: str = "", uuid: str = "", **fields: Any
) -> File:
    """Put a finished file in the unit, and record it as `record_file` does."""
    task.place(temporary, path)
    return record_file(task, temporary, path, checksum, uuid, **fields)


def record_file(
    task: Task, location: Path, path: str, checksum: str = "", uuid: str = "", **fields: Any
) -> File:
    """Make known a file that lies at `location` and will be at `path`, with any of `add_file`'s fields.

    The file is read for its checksum unless that is given.
    """
    algorithm, status = variables.CHECKSUM_ALGORITHM.of(task.unit), location.stat()
    usual: dict[str, Any] = {"original": SIP + path, "format": XML if path.endswith(".xml") else Format()}
    return task.add_file(
        path,
        uuid=uuid,
        size=status.st_size,
        modified=status.st_mtime_ns,
        algorithm=algorithm,
        checksum=checksum or hash_file(location, [algorithm])[1][0],
        **usual | fields,
    )


def take_checksum(task: Task, file: File, location: Path) -> File:
    """Record a checksum by the unit's algorithm. Any earlier one is checked in the same read."""
    algorithm = variables.CHECKSUM_ALGORITHM.of(task.unit)
    size, (checksum, *earlier) = hash_file(
        location, [algorithm, file.algorithm] if file.checksum else [algorithm]
    )
    if earlier and earlier != [file.checksum]:
        raise Failure(f"{file.path} has changed since its checksum was taken.")
    modified = file.modified if file.checksum else location.stat().st_mtime_ns
    task.update(file, size=size, modified=modified, algorithm=algorithm, checksum=checksum)
    return file._replace(size=size, modified=modified, algorithm=algorithm, checksum=checksum)
