"""Reading one version of an OCFL object as a package."""

import errno
import os
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

from amcp.stores.medium import Entry, Medium
from amcp.stores.ocfl_inventory import (
    NAME,
    SIDECAR,
    VERSION_FILE,
    Inventory,
)
from amcp.stores.package import StoredPackage
from amcp.stores.store import Place

_VERSION_FOLDER = re.compile(r"v[1-9]\d*")


def inventory_in(medium: Medium, folder: str) -> Inventory | None:
    """None if it is missing or damaged."""
    try:
        return Inventory.parse(medium.read(f"{folder}/{NAME}"), medium.read(f"{folder}/{SIDECAR}"))
    except OSError:
        return None


def inventory_of(medium: Medium, key: str) -> Inventory | None:
    """The object's inventory; if that is damaged, the newest good one of a published version."""
    if inventory := inventory_in(medium, key):
        return inventory
    names = {entry.name for entry in medium.children(key)}
    published = (name for name in names if _VERSION_FOLDER.fullmatch(name) and f".{name}.part" not in names)
    newest_first = sorted(published, key=lambda name: -int(name[1:]))
    return next(filter(None, (inventory_in(medium, f"{key}/{name}") for name in newest_first)), None)


class OcflPackage(StoredPackage):
    """One version of an object."""

    def __init__(self, medium: Medium, place: Place, scratch: Path | None) -> None:
        super().__init__(medium, place.path, place.pointer, scratch)
        inventory = inventory_of(medium, place.path)
        folder = inventory.folder_of(place.version) if inventory else ""
        self._content_paths: dict[str, str] = {}
        for file in inventory.files(folder) if inventory and folder else ():
            top, _, name = file.logical_path.partition("/")
            if not name and top.startswith("pointer.") and top.endswith(".xml"):
                self.pointer_key = f"{self.key}/{file.content_path}"
            elif name or top != VERSION_FILE:
                self.name, self._content_paths[name] = top, file.content_path

    @cached_property
    def top(self) -> Entry | None:
        if "" in self._content_paths:
            return self.medium.entry(self.key_of(""))
        return Entry(self.name, "directory") if self._content_paths else None

    @property
    def local_path(self) -> None:
        return None

    @property
    def location_in_pointer(self) -> str:
        return self.name

    def key_of(self, name: str) -> str:
        if name not in self._content_paths:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), f"{self.address}/{name}")
        return f"{self.key}/{self._content_paths[name]}"

    def entries(self) -> Iterator[Entry]:
        if not self.is_directory:
            return super().entries()
        there = {entry.name: entry for entry in self.medium.walk(self.key)}
        return (
            there[path]._replace(name=name)
            for name, path in sorted(self._content_paths.items())
            if path in there
        )

    def entry(self, name: str) -> Entry | None:
        return self.medium.entry(self.key_of(name)) if name in self._content_paths else None

    def top_names(self) -> list[str]:
        return sorted({name.partition("/")[0] for name in self._content_paths})
