"""Check a bag in its store, for one that a retry has moved there straight from failed/."""

from amcp.script import Failure, Task
from amcp.stores.fixity import check_package
from amcp.stores.seal import Seal
from clientscripts.storage import storing


def run(task: Task) -> None:
    bag = storing.remembered(task)[0]
    store, place = storing.where_stored(task, bag)
    store.presence.require()
    stored = store.open(store.place_while_waiting(place) if bag.supersedes else place)
    fixity = check_package(stored, task.site.limits, Seal(bag.algorithm, bag.checksum))
    if not fixity.intact:
        raise Failure(
            f"{stored.address} is not as it was verified, so it does not count as stored. {fixity.message}"
        )
