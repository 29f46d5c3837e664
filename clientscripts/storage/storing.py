"""Storing what a unit has made: the bag or its archive, the pointer file, the DIP, and their replicas."""

import os
from pathlib import Path

from amcp.script import Failure, Location, Package, Purpose, Task, derive_uuid
from amcp.stores import quad
from amcp.stores.contents import measure
from amcp.stores.locations import find_location, replica_uuid
from amcp.stores.staging import Staging
from amcp.unit import variables
from amcp.unit.folders import BAG, DIP, pointer_name
from amcp.unit.origin import Origin, origin_of

_PURPOSES: dict[str, Purpose] = {"AIP": "aip", "DIP": "dip", "transfer": "backlog"}


def must_verify_again(task: Task) -> bool:
    """A unit that lay in failed/ was within people's reach, so its last verification no longer counts."""
    return variables.VERIFY_AGAIN.of(task.unit)


def store_bag(task: Task, staging: Staging, package_type: str, reference: str) -> list[Package]:
    unit = task.unit
    archive = variables.AIP_FILENAME.of(unit)
    package = Package(
        uuid=unit.current_uuid,
        type=package_type,
        name=unit.short_name,
        location="",
        path=archive or unit.path.name,
        size=variables.AIP_SIZE.of(unit),
        files=variables.AIP_FILES.of(unit),
        algorithm=variables.AIP_CHECKSUM_ALGORITHM.of(unit),
        checksum=variables.AIP_CHECKSUM.of(unit),
    )
    origin = origin_of(task)
    earlier = origin if origin and origin.uuid == package.uuid else None
    if earlier:
        package = package._replace(supersedes=_place_for_earlier_version(earlier))
    elif origin:
        package = package._replace(related=origin.uuid)
    source = unit.path / (archive or BAG)
    return [_stage(task, staging, source, copy, earlier) for copy in _copies(task, package, reference)]


def store_dip(task: Task, staging: Staging, reference: str) -> list[Package]:
    unit = task.unit
    files, size = measure(unit.path / DIP)
    uuid = derive_uuid(unit.uuid, "DIP")
    name = unit.path.name
    if variables.OUTPUT_DIRECTORY.of(unit):  # beside its AIP, and after a re-ingest beside earlier DIPs
        name = f"DIP-{uuid[:8]}-{name}" if variables.REINGEST.of(unit) else f"DIP-{name}"
    package = Package(uuid, "DIP", unit.short_name, "", name, size, files, related=unit.current_uuid)
    return [_stage(task, staging, unit.path / DIP, copy, None) for copy in _copies(task, package, reference)]


def remember(task: Task, packages: list[Package]) -> None:
    """Leave word for the link that enters the packages in the catalogue, once they are in place."""
    variables.STORED_PACKAGES.set(task, packages)


def remembered(task: Task) -> list[Package]:
    if not (packages := variables.STORED_PACKAGES.of(task.unit)):
        raise Failure("Nothing has been stored yet: this link must follow the one that stores the package.")
    return packages


def _place_for_earlier_version(earlier: Origin) -> str:
    place = quad.version_path(Path(earlier.path), earlier.version)
    if os.path.lexists(place) or not os.path.exists(earlier.path):
        raise Failure(f"{earlier.path} has been moved, deleted or re-ingested since this re-ingest began.")
    return str(place)


def _copies(task: Task, package: Package, reference: str) -> list[Package]:
    """The package, then its replicas, each with its whole path in place of just a name."""
    if output := variables.OUTPUT_DIRECTORY.of(task.unit):
        return [package._replace(root=output, path=str(Path(output, package.path)))]
    inside = Path(quad.folder_for(package.type, package.uuid), package.path)

    def in_location(location: Location) -> Package:
        return package._replace(
            location=location.name, root=str(location.path), path=str(location.path / inside)
        )

    location = _location(task, _PURPOSES[package.type], reference)
    replicas = [_location(task, "replica", name) for name in dict.fromkeys(location.replicas)]
    return [
        in_location(location),
        *(
            in_location(place)._replace(uuid=replica_uuid(package.uuid, place), replica_of=package.uuid)
            for place in replicas
        ),
    ]


def _location(task: Task, purpose: Purpose, reference: str) -> Location:
    location = find_location(task.site, purpose, reference)
    if location is None:
        raise Failure(f'The settings have no location "{reference}" with the purpose "{purpose}".')
    return location


def _stage(task: Task, staging: Staging, source: Path, package: Package, earlier: Origin | None) -> Package:
    def target_for(path: Path) -> Path:
        if os.path.lexists(path) and not (earlier and str(path) in earlier.copies):
            raise Failure(f"{path} already exists, and a stored package is never overwritten.")
        return quad.successor_path(path) if earlier else path

    path = Path(package.path)
    staging.add(source, target_for(path), package.size, package.files, keep_source=bool(package.replica_of))
    name = pointer_name(task.unit.current_uuid)
    if not (source.is_file() and (task.unit.path / name).is_file()):
        return package
    from amcp.formats.mets.pointer import with_location

    staging.add_bytes(
        with_location((task.unit.path / name).read_bytes(), path), target_for(path.with_name(name))
    )
    return package._replace(pointer=str(path.with_name(name)))
