"""How a script changes stores: it stages packages, and the orchestrator publishes them after the commit."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from amcp.errors import AmcpError
from amcp.script import Failure, Site, Task, describe_os_error
from amcp.script.records import Change
from amcp.stores import locks
from amcp.stores.opening import store_holding, store_named
from amcp.stores.package import StoredPackage
from amcp.stores.store import Incoming, Place, Staged, Store


class Staging:
    """Everything that one task stores. Nothing is published unless all of it is ready."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._begun: list[tuple[Store, Place]] = []
        self._ready: list[str] = []

    def put(self, store: Store, place: Place, incoming: Incoming, *, keep_source: bool = False) -> Place:
        """Stage a package. Returns its place, with the key of its pointer file."""
        task = self._task
        waiting = store.place_while_waiting(place) if incoming.succeeds else place
        try:
            store.presence.require_for_writing()
            self._begun.append((store, waiting))
            task.note_staging(_describe(task.site, store, Staged(waiting), incoming.uuid))
            way = None if keep_source else task.temporary_path()
            staged = store.stage(incoming, place, rename_by_way_of=way)
        except OSError as error:
            raise Failure(f"{incoming.name} cannot be stored ({describe_os_error(error)}).") from None
        self._ready.append(_describe(task.site, store, staged, incoming.uuid))
        return staged.promoted or staged.place

    def add(self, source: Path, target: Path, size: int, files: int, *, keep_source: bool = False) -> None:
        """Stage a file or directory for a path, whether that is in a location or not."""
        store, key = store_holding(self._task.site, target)
        incoming = Incoming(
            StoredPackage.at(source, cached=True), target.name, self._task.unit.current_uuid, size
        )
        self.put(store, Place(key), incoming, keep_source=keep_source)

    def add_bytes(self, content: bytes, target: Path) -> None:
        (draft := self._task.temporary_path()).write_bytes(content)
        self.add(draft, target, len(content), 1)

    def plan_renames(self) -> None:
        for description in self._ready:
            self._task.change_store(Change.PUBLISH, description)

    def discard(self) -> None:
        for store, place in self._begun:
            with suppress(OSError, AmcpError):  # the note that was left has it tried again
                store.discard(place)


@contextmanager
def staged(task: Task) -> Iterator[Staging]:
    staging = Staging(task)
    try:
        yield staging
    except BaseException:
        staging.discard()
        raise
    staging.plan_renames()


def plan_deletion(task: Task, store: Store, place: Place, uuid: str) -> None:
    """Have a package deleted from its store once the task's records are committed."""
    task.change_store(Change.UNSTORE, _describe(task.site, store, Staged(place), uuid))


def _describe(site: Site, store: Store, staged: Staged, uuid: str) -> str:
    """Paths in the home are relative to it, so that it can be moved."""
    root, lies_at = (text.removeprefix(f"{site.home}/") for text in (store.medium.root, staged.lies_at))
    return json.dumps(
        {"location": store.name, "root": root, "uuid": uuid, "place": staged.place, "lies_at": lies_at}
    )


def _read(site: Site, description: str) -> tuple[Store, Staged, str]:
    said = json.loads(description)
    staged = Staged(Place(*said["place"]), said["lies_at"] and str(site.home / said["lies_at"]))
    return store_named(site, said["location"], said["root"]), staged, said["uuid"]


def carry_out(site: Site, change: Change, description: str) -> None:
    """Make a change that a script planned. It can be repeated. This blocks."""
    store, staged, _ = _read(site, description)
    if change is Change.PUBLISH:
        if store.name:
            store.presence.require()
        store.publish(staged)
    else:
        if store.name:
            store.presence.require_for_removing()
        store.delete(staged.place)


def discard_noted(site: Site, note: Path) -> None:
    """Clear away what a unit that is ending has staged and never published. This blocks."""
    with suppress(OSError, ValueError, AmcpError):  # a store that is away must not keep the unit from ending
        store, staged, uuid = _read(site, note.read_text())
        lock = locks.Lock(site.home, uuid)
        try:
            if lock.take(wait=False):
                store.presence.require()
                store.discard(staged.place)
        finally:
            lock.close()
