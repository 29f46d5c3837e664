"""Keep a re-ingested AIP as an earlier version, and give its place to the new one that lies beside it.

It only renames, within the stores, and a replay finds by looking how far it had come. In S3 and OCFL a new
version has a place of its own, so there is nothing to do.
"""

from amcp.script import Task
from amcp.stores import locks
from amcp.stores.opening import store_holding
from amcp.stores.store import Place, Store
from amcp.unit.origin import Origin, required_origin
from clientscripts.storage import storing


def run(task: Task) -> None:
    earlier = required_origin(task)
    new = [storing.where_stored(task, package) for package in storing.remembered(task) if package.supersedes]
    with locks.holding(task.site.home, earlier.uuid):
        for store, _ in new:
            store.presence.require()
        for store, place in new:
            waiting = store.place_while_waiting(place)
            # Once any of it has been moved, what has an earlier copy's name may be the new version.
            if waiting != place and all(
                map(store.medium.entry, filter(None, (waiting.path, waiting.pointer)))
            ):
                _make_way(task, store, earlier)
            store.promote(place)


def _make_way(task: Task, store: Store, earlier: Origin) -> None:
    """A replica in a store that does not get the new version stays where it is."""
    for address in earlier.copies:
        if (key := store.medium.key_of(address)) and store_holding(task.site, address)[0].name == store.name:
            store.supersede(Place(key, "", earlier.version))
