"""Enter the packages that were just stored in the catalogue, and their files in the search index."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

from amcp.script import Failure, File, Package, Task
from amcp.stores.entries import search_entries, transfer_descriptions
from amcp.unit.folders import BAG, mets_name
from amcp.unit.origin import origin_of
from clientscripts.storage import storing

_PAYLOAD = f"{BAG}/data/"


def run(task: Task) -> None:
    packages = storing.remembered(task)
    for package in packages:
        if not os.path.exists(package.path):
            raise Failure(f"{package.path} is no longer in its store.")
        task.stored(package)

    def files() -> Iterator[File]:
        for file in task.files():
            if file.use and file.path.startswith(_PAYLOAD):
                yield file._replace(path=file.path[len(_PAYLOAD) :])

    bag = packages[0]
    payload = Path(bag.path, "data") if os.path.isdir(bag.path) else task.unit.path / _PAYLOAD
    descriptions = _descriptions(task, bag, payload, files)
    for entry in search_entries(bag, files(), payload, lambda uuid: descriptions.get(uuid, "")):
        task.index(entry)

    if (origin := origin_of(task)) and origin.type == "transfer":
        for path in origin.copies:  # the AIP has taken its place
            task.remove(path)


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
