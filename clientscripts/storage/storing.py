"""Storing what a unit has made: the bag or its archive, the pointer file, the DIP, and their replicas."""

from collections.abc import Iterator
from pathlib import Path

from amcp.script import Failure, Location, Package, Purpose, Task, derive_uuid
from amcp.stores.contents import measure
from amcp.stores.locations import PURPOSES, find_location, replica_uuid
from amcp.stores.opening import store_holding, store_named, store_of, stores_among
from amcp.stores.package import StoredPackage
from amcp.stores.staging import Staging
from amcp.stores.store import Incoming, Place, Store
from amcp.unit import variables
from amcp.unit.folders import BAG, DIP, pointer_name
from amcp.unit.origin import Origin, origin_of


def must_verify_again(task: Task) -> bool:
    """A unit that lay in failed/ was within people's reach, so its last verification no longer counts."""
    return variables.VERIFY_AGAIN.of(task.unit)


def store_bag(task: Task, staging: Staging, package_type: str, reference: str) -> list[Package]:
    """Stage the unit's bag or its archive file, and its replicas. Returns them as they will be stored."""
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
        _require_as_it_was(task, earlier)
    elif origin:
        package = package._replace(related=origin.uuid)
        for store, _ in copies_of_origin(task, origin):  # its bag is to be deleted once the AIP is stored
            store.presence.require()
    return _stage_copies(task, staging, unit.path / (archive or BAG), package, reference, earlier)


def store_dip(task: Task, staging: Staging, reference: str) -> list[Package]:
    unit = task.unit
    files, size = measure(unit.path / DIP)
    uuid = derive_uuid(unit.uuid, "DIP")
    name = unit.path.name
    if variables.OUTPUT_DIRECTORY.of(unit):  # beside its AIP, and after a re-ingest beside earlier DIPs
        name = f"DIP-{uuid[:8]}-{name}" if variables.REINGEST.of(unit) else f"DIP-{name}"
    package = Package(uuid, "DIP", unit.short_name, "", name, size, files, related=unit.current_uuid)
    return _stage_copies(task, staging, unit.path / DIP, package, reference, None)


def remember(task: Task, packages: list[Package]) -> None:
    """Leave word for the link that enters the packages in the catalogue, once they are in place."""
    variables.STORED_PACKAGES.set(task, packages)


def remembered(task: Task) -> list[Package]:
    if not (packages := variables.STORED_PACKAGES.of(task.unit)):
        raise Failure("Nothing has been stored yet: this link must follow the one that stores the package.")
    return packages


def where_stored(task: Task, package: Package) -> tuple[Store, Place]:
    """The store and the place of a package that `remembered` gives."""
    store, origin = store_named(task.site, package.location, package.root), origin_of(task)
    path, pointer = (
        each.removeprefix(f"{package.root.rstrip('/')}/") for each in (package.path, package.pointer)
    )
    return store, Place(path, pointer, origin.version + 1 if origin and package.supersedes else 1)


def copies_of_origin(task: Task, origin: Origin) -> Iterator[tuple[Store, Place]]:
    """Where the package that the unit was made from lies, and its replicas, in the settings' locations."""
    for address in origin.copies:
        if any(address.startswith(f"{location.root}/") for location in stores_among(task.site)):
            store, key = store_holding(task.site, address)
            yield store, Place(key, "", origin.version)


def _require_as_it_was(task: Task, earlier: Origin) -> None:
    store, key = store_holding(task.site, earlier.path)
    store.presence.require()
    place = Place(key, "", earlier.version)
    later = store.place_when_superseded(place)
    if not store.open(place).top or (later != place and store.open(later).top):
        raise Failure(f"{earlier.path} has been moved, deleted or re-ingested since this re-ingest began.")


def _stage_copies(
    task: Task, staging: Staging, source: Path, package: Package, reference: str, earlier: Origin | None
) -> list[Package]:
    """Stage a package, whose path is so far only its name, in its store and in that store's replicas."""
    pointer = task.unit.path / pointer_name(package.uuid)
    document = pointer.read_bytes() if source.is_file() and pointer.is_file() else None
    content = StoredPackage.at(source, cached=True)
    incoming = Incoming(content, package.path, package.uuid, package.size, document, succeeds=bool(earlier))
    copies = list(_destinations(task, package, reference))
    for store, _ in copies:  # all of them, before anything is written to any
        if store.name:
            store.presence.require()
    staged = []
    for store, copy in copies:
        place = store.place_for(
            package.type, package.uuid, incoming.name, earlier.version + 1 if earlier else 1
        )
        if earlier:
            _require_free_for_successor(store, place, earlier, has_pointer=document is not None)
            former = store.place_when_superseded(place._replace(version=earlier.version))
            copy = copy._replace(supersedes=str(store.medium.address(former.path)))
        place = staging.put(store, place, incoming, keep_source=bool(copy.replica_of))
        path, pointer_path = (key and str(store.medium.address(key)) for key in (place.path, place.pointer))
        staged.append(
            copy._replace(location=store.name, root=store.medium.root, path=path, pointer=pointer_path)
        )
    return staged


def _require_free_for_successor(store: Store, place: Place, earlier: Origin, *, has_pointer: bool) -> None:
    """Only the version that is being re-ingested makes way for the new one."""
    if store.place_while_waiting(place) == place:
        return
    pointer = str(Path(place.path).with_name(pointer_name(earlier.uuid)))
    for key in (place.path, pointer) if has_pointer else (place.path,):
        if store.medium.entry(key) and str(store.medium.address(key)) not in earlier.copies:
            raise Failure(
                f"{store.medium.address(key)} already exists, and a stored package is never overwritten. "
                "If it is the replica of an older version, run `amcp storage replicate` and retry."
            )


def _destinations(task: Task, package: Package, reference: str) -> Iterator[tuple[Store, Package]]:
    if output := variables.OUTPUT_DIRECTORY.of(task.unit):
        yield store_named(task.site, "", output), package
        return
    location = _location(task, PURPOSES[package.type], reference)
    yield store_of(task.site, location), package
    for name in dict.fromkeys(location.replicas):
        replica = _location(task, "replica", name)
        copy = package._replace(uuid=replica_uuid(package.uuid, replica), replica_of=package.uuid)
        yield store_of(task.site, replica), copy


def _location(task: Task, purpose: Purpose, reference: str) -> Location:
    location = find_location(task.site, purpose, reference)
    if location is None:
        raise Failure(f'The settings have no location "{reference}" with the purpose "{purpose}".')
    return location
