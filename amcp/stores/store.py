"""The one interface to a store, for storing, replication, re-ingest, backlog, downloads and rebuilding."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from amcp.errors import ConflictError
from amcp.script import printable
from amcp.stores.medium import Address, Medium
from amcp.stores.package import StoredPackage
from amcp.stores.presence import Presence


class Place(NamedTuple):
    """Where one version of a package lies in a store, by the keys that the catalogue records."""

    path: str
    pointer: str = ""
    version: int = 1


class Incoming(NamedTuple):
    """A package that is to be stored."""

    content: StoredPackage
    name: str
    """Of its directory or archive file in the store."""
    uuid: str
    """For a replica, that of its original."""
    size: int
    pointer: bytes | None = None
    succeeds: bool = False
    """An earlier version may have its place, so it goes to `place_while_waiting`."""


class Staged(NamedTuple):
    """A package that is whole and safe, and that only `publish` makes part of the store."""

    place: Place
    lies_at: str = ""
    """The path of a package that is not copied, but will be renamed into its place."""
    promoted: Place | None = None
    """Where it will lie in the end, if its place is only one to wait in."""


class Found(NamedTuple):
    """Something in a store that looks like a package."""

    place: Place
    numbered: bool = False
    """The store says which version it is. Otherwise it is the one after any that the store has numbered."""
    superseded: bool = False
    unfinished: bool = False


class AlreadyThereError(ConflictError):
    def __init__(self, address: Address) -> None:
        super().__init__(printable(f"{address} already exists, and a stored package is never overwritten."))


class Store(ABC):
    """Putting a package there takes two steps, so that several stores get it or none does.

    Every method can be repeated after it was cut short. The caller holds the package's lock while it
    writes, and has asked `presence` whether the store is there.
    """

    def __init__(self, medium: Medium, presence: Presence, scratch: Path | None = None) -> None:
        self.medium = medium
        self.presence = presence
        self.scratch = scratch

    @property
    def name(self) -> str:
        """The location's; empty for a folder that is no location."""
        return self.presence.name

    @abstractmethod
    def place_for(self, package_type: str, uuid: str, name: str, version: int = 1) -> Place:
        """Where a package belongs. It has no pointer file until it is staged with one."""

    @abstractmethod
    def open(self, place: Place) -> StoredPackage: ...

    @abstractmethod
    def stage(self, incoming: Incoming, place: Place, *, rename_by_way_of: Path | None = None) -> Staged:
        """Copy a package to the store's door, flush it and read it back.

        With `rename_by_way_of`, a free path on the package's own file system, the store may take the
        package itself and not a copy.
        """

    @abstractmethod
    def publish(self, staged: Staged) -> None: ...

    @abstractmethod
    def discard(self, place: Place) -> None:
        """Remove what was staged for a place, whole or not. What was published stays."""

    @abstractmethod
    def delete(self, place: Place) -> None:
        """Delete a package. Its other versions may go with it."""

    @abstractmethod
    def delete_leftovers(self, place: Place, uuid: str) -> None:
        """Delete whatever of a package was on its way to a place, in any version, and never arrived."""

    @abstractmethod
    def found(
        self, leave_out: Collection[str], unreadable: Callable[[Address, str], None]
    ) -> Iterator[Found]:
        """What the store holds, but for what is below the roots in `leave_out`."""

    def place_when_superseded(self, place: Place) -> Place:
        """Where a version lies once a newer one is stored."""
        return place

    def place_while_waiting(self, place: Place) -> Place:
        """Where a new version is published if the earlier one has to make way for it first."""
        return place

    def supersede(self, earlier: Place) -> None:  # noqa: B027
        """Have a version make way for the next, in a layout where it must."""

    def promote(self, place: Place) -> None:  # noqa: B027
        """Move a new version from where it waited to its place."""

    def holds_traces_of(self, place: Place) -> bool:
        """Whether the layout still lists a package that is gone, so that it is mended and not stored anew."""
        return False

    def is_wrecked(self, place: Place) -> bool:
        """Whether something lies there of which the layout's own files no longer tell what it is."""
        return False

    def _delete_unless_link(self, key: str) -> None:
        if (entry := self.medium.entry(key)) and entry.kind == "special":
            raise ConflictError(
                printable(f"{self.medium.address(key)} is a link; remove it and what it leads to by hand.")
            )
        self.medium.delete(key)

    def faults(self, place: Place) -> list[str]:
        """Sentences about damage to the layout's own files around a package."""
        return []

    def mend_faults(self, place: Place, set_aside: Callable[[str], None]) -> None:  # noqa: B027
        """Mend what `faults` finds. `set_aside` is given each key before it is replaced or removed."""
