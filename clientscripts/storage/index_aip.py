"""Enter the packages that were just stored in the catalogue, and their files in the search index."""

import os
from pathlib import Path

from amcp.script import Failure, Task
from clientscripts.stores import storing
from clientscripts.stores.entries import search_entries


def run(task: Task) -> None:
    packages = storing.remembered(task)
    for package in packages:
        if not os.path.exists(package.path):
            raise Failure(f"{package.path} is no longer in its store.")
        task.stored(package)
    bag = packages[0]
    root = Path(bag.path) if os.path.isdir(bag.path) else task.unit.path / storing.BAG
    prefix = f"{storing.BAG}/data/"
    files = (file for file in task.files() if file.use and file.path.startswith(prefix))
    for entry in search_entries(bag, files, prefix, root / "data", {}):
        task.index(entry)
