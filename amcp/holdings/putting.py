"""Putting a copy of a package into a store from the orchestrator's own process."""

from contextlib import suppress

from amcp.errors import AmcpError
from amcp.stores.store import Incoming, Place, Store


def put(store: Store, place: Place, incoming: Incoming) -> Place:
    """Stage and publish it, or leave nothing. The caller holds the package's lock. This blocks."""
    store.presence.require_for_writing()
    try:
        staged = store.stage(incoming, place)
        if store.name:
            store.presence.require()
        store.publish(staged)
    except (OSError, AmcpError):
        with suppress(OSError, AmcpError):
            store.discard(place)
        raise
    return staged.place
