"""Check a bag in its store, for one that a retry has moved there straight from failed/."""

from pathlib import Path

from amcp.script import Failure, Task
from amcp.stores.fixity import Seal, check_package
from amcp.stores.quad import successor_path
from clientscripts.storage import storing


def run(task: Task) -> None:
    bag = storing.remembered(task)[0]
    path = successor_path(Path(bag.path)) if bag.supersedes else Path(bag.path)
    fixity = check_package(path, task.site.limits, Seal(bag.algorithm, bag.checksum))
    if not fixity.intact:
        raise Failure(f"{path} is not as it was verified, so it does not count as stored. {fixity.message}")
