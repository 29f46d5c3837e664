"""Enter the packages that were just stored in the catalogue, and their files in the search index."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

from amcp.script import Failure, File, Package, Task
from amcp.stores.entries import search_entries, transfer_descriptions
from amcp.stores.seal import Seal, seal_of
from amcp.stores.staging import plan_deletion
from amcp.unit import variables
from amcp.unit.folders import BAG, mets_name
from amcp.unit.origin import Origin, origin_of
from clientscripts.storage import storing

_PAYLOAD = f"{BAG}/data/"


def run(task: Task) -> None:
    packages = storing.remembered(task)
    for package in packages:
        _require_in_store(task, package)
        task.stored(package)

    def files() -> Iterator[File]:
        for file in task.files():
            if file.use and file.path.startswith(_PAYLOAD):
                yield file._replace(path=file.path[len(_PAYLOAD) :])

    bag = packages[0]
    payload = task.unit.path / _PAYLOAD if (task.unit.path / BAG).is_dir() else Path(bag.path, "data")
    descriptions = _descriptions(task, bag, payload, files)
    labels = task.unit.name, variables.ACCESSION.of(task.unit) or _earlier_accession(task, payload)
    for entry in search_entries(bag, files(), payload, lambda uuid: descriptions.get(uuid, ""), *labels):
        task.index(entry)

    if (origin := origin_of(task)) and origin.type == "transfer":
        _take_out_of_backlog(task, origin)


def _earlier_accession(task: Task, payload: Path) -> str:
    if not variables.REINGEST.of(task.unit):
        return ""
    from amcp.formats.mets.reader import MetsError, read_accession

    try:
        return read_accession(payload / mets_name(task.unit))
    except (MetsError, FileNotFoundError):  # reading its descriptions has warned of that
        return ""


def _require_in_store(task: Task, package: Package) -> None:
    """The last look before the catalogue calls it stored: it is there, and it is this very version."""
    store, place = storing.where_stored(task, package)
    store.presence.require()
    stored = store.open(place)
    if stored.top is None:
        raise Failure(f"{package.path} is no longer in its store.")
    if package.checksum and stored.is_directory:
        is_same = seal_of(stored, package.algorithm) == Seal(package.algorithm, package.checksum)
    else:
        is_same = stored.is_directory or stored.top.size == package.size
    if not is_same:
        raise Failure(f"{package.path} is not the package that was stored there.")


def _take_out_of_backlog(task: Task, origin: Origin) -> None:
    """The AIP has taken the place of the transfer and of its replicas."""
    left = set(origin.copies)
    for store, place in storing.copies_of_origin(task, origin):
        store.presence.require()
        plan_deletion(task, store, place, origin.uuid)
        left.discard(str(store.medium.address(place.path)))
    for address in sorted(left):
        if os.path.lexists(address):  # in a folder that `--output` named
            task.remove(address)
        else:
            task.warn(f"{address}, a copy of the transfer in the backlog, was not found and so not deleted.")


def _descriptions(
    task: Task, bag: Package, payload: Path, files: Callable[[], Iterator[File]]
) -> dict[str, str]:
    if bag.type == "transfer":
        return transfer_descriptions(task.site, task.unit.name, payload, files)
    from amcp.formats.mets.reader import MetsError, read_descriptions

    try:
        return read_descriptions(payload / mets_name(task.unit))
    except (MetsError, FileNotFoundError) as error:  # the AIP is stored, so this must not fail it
        task.warn(
            f"{mets_name(task.unit)}: cannot be read, so a search will not find its descriptions: {error}."
        )
        return {}
