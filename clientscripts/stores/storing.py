"""Storing what a unit has made: the bag or its archive, the pointer file, the DIP, and their replicas."""

import json
from pathlib import Path

from amcp.script import Failure, Location, Package, Task
from amcp.script.disk import walk
from amcp.script.identifiers import derive_uuid
from amcp.script.settings import Purpose
from clientscripts.stores import layout
from clientscripts.stores.staging import Staging

BAG = "AIP"
DIP = "DIP"
VERIFY_AGAIN = 179
"""The exit code that sends a unit back to the link that verifies its bag."""

_PURPOSES: dict[str, Purpose] = {"AIP": "aip", "DIP": "dip", "transfer": "backlog"}
_STORED = "storedPackages"


def must_verify_again(task: Task) -> bool:
    """A unit that lay in failed/ was within people's reach, so its last verification no longer counts."""
    if task.unit.variables.get("verifyAgain") != "yes":
        return False
    task.set_variable("verifyAgain", "")
    return True


def store_bag(task: Task, staging: Staging, package_type: str, reference: str) -> list[Package]:
    variables = task.unit.variables
    archive = variables.get("AIPFilename", "")
    package = Package(
        uuid=task.unit.current_uuid,
        type=package_type,
        name=task.unit.short_name,
        location="",
        path=archive or task.unit.path.name,
        size=int(variables["AIPSize"]),
        files=int(variables["AIPFiles"]),
        algorithm=variables["AIPChecksumAlgorithm"],
        checksum=variables["AIPChecksum"],
    )
    return _store(task, staging, task.unit.path / (archive or BAG), package, reference)


def store_dip(task: Task, staging: Staging, reference: str) -> list[Package]:
    source = task.unit.path / DIP
    files = size = 0
    for _, entry in walk(source):
        if entry.is_file(follow_symlinks=False):
            files += 1
            size += entry.stat().st_size
    uuid = derive_uuid(task.unit.uuid, "DIP")
    name = task.unit.path.name
    if task.unit.variables.get("outputDirectory"):
        name = layout.DIP_PREFIX + name
    package = Package(
        uuid, "DIP", task.unit.short_name, "", name, size, files, related=task.unit.current_uuid
    )
    return _store(task, staging, source, package, reference)


def remember(task: Task, packages: list[Package]) -> None:
    """Leave word for the link that enters the packages in the catalogue, once they are in place."""
    rows = [package._asdict() for package in packages]
    task.set_variable(_STORED, json.dumps(rows))


def remembered(task: Task) -> list[Package]:
    if not task.unit.variables.get(_STORED):
        raise Failure("Nothing has been stored yet: this link must follow the one that stores the package.")
    return [Package(**row) for row in json.loads(task.unit.variables[_STORED])]


def _store(task: Task, staging: Staging, source: Path, package: Package, reference: str) -> list[Package]:
    """`package.path` is only a name so far. The original comes first, then its replicas."""
    if output := task.unit.variables.get("outputDirectory"):
        return [_stage(task, staging, source, package._replace(path=f"{output}/{package.path}"))]
    location = _location(task, _PURPOSES[package.type], reference)
    inside = f"{layout.folder_for(package.type, package.uuid)}/{package.path}"
    copies = [package._replace(location=location.name, path=f"{location.path}/{inside}")]
    for name in location.replicas:
        replica = _location(task, "replica", name)
        copies.append(
            package._replace(
                uuid=layout.replica_uuid(package.uuid, replica),
                replica_of=package.uuid,
                location=name,
                path=f"{replica.path}/{inside}",
            )
        )
    return [_stage(task, staging, source, copy) for copy in copies]


def _location(task: Task, purpose: Purpose, reference: str) -> Location:
    location = layout.find_location(task.site, purpose, reference)
    if location is None:
        raise Failure(f'The settings have no location "{reference}" with the purpose "{purpose}".')
    return location


def _stage(task: Task, staging: Staging, source: Path, package: Package) -> Package:
    target = Path(package.path)
    staging.add(source, target, package.size, package.files, keep_source=bool(package.replica_of))
    pointer = task.unit.path / layout.pointer_name(task.unit.current_uuid)
    if not (source.is_file() and pointer.is_file()):
        return package
    from clientscripts.mets.pointer import with_location

    staging.add_bytes(with_location(pointer.read_bytes(), target), target.with_name(pointer.name))
    return package._replace(pointer=str(target.with_name(pointer.name)))
