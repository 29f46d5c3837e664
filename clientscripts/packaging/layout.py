"""The names of things in a unit that is being packaged, and putting new files among them."""

import os
from collections.abc import Callable
from pathlib import Path

from amcp.script import Failure, File, Format, Task, Unit
from amcp.script.disk import hash_file
from clientscripts.delivery.layout import SIP
from clientscripts.names import free_name

BAG = "AIP"
DIP = "DIP"
README = "README.html"
METADATA = "objects/metadata"
DOCUMENTATION = "objects/submissionDocumentation"
PAYLOAD_DIRECTORIES = ("objects", "logs", "thumbnails")

XML = Format("fmt/101", "Extensible Markup Language", "1.0")


def mets_name(unit: Unit) -> str:
    return f"METS.{unit.current_uuid}.xml"


def algorithm_of(unit: Unit) -> str:
    return unit.variables.get("checksumAlgorithm") or "sha256"


def free_path(unit: Unit, path: str, planned: Callable[[str], bool] = lambda _: False) -> str:
    """The path, with a number in its last name if it is taken on disk or by what is planned."""
    parent, slash, name = path.rpartition("/")
    prefix = parent + slash
    return prefix + free_name(
        name, lambda name: planned(prefix + name) or os.path.lexists(unit.path / prefix / name)
    )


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
