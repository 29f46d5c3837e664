"""The names of things in a unit that is being packaged, and putting new files among them."""

from pathlib import Path

from amcp.script import Failure, File, Format, Task, Unit, hash_file
from amcp.unit.folders import SIP

XML = Format("fmt/101", "Extensible Markup Language", "1.0")


def algorithm_of(unit: Unit) -> str:
    return unit.variables.get("checksumAlgorithm") or "sha256"


def place_file(task: Task, temporary: Path, path: str, checksum: str = "", uuid: str = "") -> File:
    """Put a finished file in the unit, known with its checksum from the start."""
    task.place(temporary, path)
    return record_file(task, temporary, path, checksum, uuid)


def record_file(task: Task, location: Path, path: str, checksum: str = "", uuid: str = "") -> File:
    """Make known a file that lies at `location` and will be at `path`."""
    algorithm = algorithm_of(task.unit)
    status = location.stat()
    return task.add_file(
        path,
        uuid=uuid,
        original=SIP + path,
        size=status.st_size,
        modified=status.st_mtime_ns,
        algorithm=algorithm,
        checksum=checksum or hash_file(location, [algorithm])[1][0],
        format=XML if path.endswith(".xml") else Format(),
    )


def take_checksum(task: Task, file: File, location: Path) -> File:
    """Record a checksum by the unit's algorithm. Any earlier one is checked in the same read."""
    algorithm = algorithm_of(task.unit)
    size, (checksum, *earlier) = hash_file(
        location, [algorithm, file.algorithm] if file.checksum else [algorithm]
    )
    if earlier and earlier != [file.checksum]:
        raise Failure(f"{file.path} has changed since its checksum was taken.")
    modified = file.modified if file.checksum else location.stat().st_mtime_ns
    task.update(file, size=size, modified=modified, algorithm=algorithm, checksum=checksum)
    return file._replace(size=size, modified=modified, algorithm=algorithm, checksum=checksum)
