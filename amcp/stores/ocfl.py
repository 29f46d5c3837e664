"""Stores in the OCFL 1.1 layout. A package is one object, and a version stores only the files that changed.

A version's state holds what the quad layout would: the package's directory, or its archive and pointer file.
"""

import errno
import hashlib
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path

from amcp.formats.mets.pointer import with_location
from amcp.script import in_parallel, printable
from amcp.stores import ocfl_root
from amcp.stores.copying import Copied, copy_files, read_back, write_verified
from amcp.stores.medium import Address, Entry, Medium, joined
from amcp.stores.ocfl_inventory import (
    ALGORITHM,
    NAME,
    SIDECAR,
    VERSION_FILE,
    Inventory,
    StoredFile,
    sidecar_for,
    version_text,
)
from amcp.stores.ocfl_package import OcflPackage, inventory_in, inventory_of
from amcp.stores.presence import Presence
from amcp.stores.store import AlreadyThereError, Found, Incoming, Place, Staged, Store
from amcp.unit.folders import pointer_name

_DECLARATION = "0=ocfl_object_1.1"
_DECLARED = b"ocfl_object_1.1\n"
_MARKER = re.compile(r"\.(v[1-9]\d*)\.part")
"""Lies beside a version's folder until the version is published."""


class OcflStore(Store):
    def __init__(
        self, medium: Medium, presence: Presence, scratch: Path | None, user: dict[str, str]
    ) -> None:
        """`user` has the name and address that each version gives as its maker."""
        super().__init__(medium, presence, scratch)
        self._user = user

    def place_for(self, package_type: str, uuid: str, name: str, version: int = 1) -> Place:
        return Place(ocfl_root.object_key(uuid), "", version)

    def open(self, place: Place) -> OcflPackage:
        return OcflPackage(self.medium, place, self.scratch)

    def stage(self, incoming: Incoming, place: Place, *, rename_by_way_of: Path | None = None) -> Staged:
        self.discard(place)
        key = place.path
        inventory = inventory_of(self.medium, key) or Inventory.empty(ocfl_root.identifier_for(incoming.uuid))
        folder = inventory.next_folder
        if taken := inventory.folder_of(place.version) or (self.medium.entry(f"{key}/{folder}") and folder):
            raise AlreadyThereError(self.medium.address(f"{key}/{taken}"))
        write_verified(self.medium, f"{key}/.{folder}.part", b"This version is not whole yet.\n")
        files = self._store_content(incoming, key, inventory)
        beside = {VERSION_FILE: version_text(place.version)}
        if incoming.pointer is not None:
            beside[pointer_name(incoming.uuid)] = with_location(incoming.pointer, incoming.name)
            place = place._replace(pointer=f"{key}/{folder}/content/{pointer_name(incoming.uuid)}")
        for name, data in beside.items():
            write_verified(self.medium, f"{key}/{folder}/content/{name}", data)
            files.append(
                StoredFile(name, hashlib.new(ALGORITHM, data).hexdigest(), f"{folder}/content/{name}")
            )
        message = f"Version {place.version} of {incoming.name}"
        self._write_inventory(f"{key}/{folder}", inventory.with_version(files, message, self._user).encode())
        return Staged(place)

    def _store_content(self, incoming: Incoming, key: str, inventory: Inventory) -> list[StoredFile]:
        """Copy the files whose bytes the object lacks. All are read back, the shared ones too."""
        source, content = incoming.content, f"{key}/{inventory.next_folder}/content/{incoming.name}"
        entries = [entry for entry in source.entries() if entry.kind != "directory"]
        for entry in entries:
            if not _is_utf8(entry.name):
                raise OSError(
                    errno.EINVAL, "OCFL takes only names in UTF-8; compress the package", entry.name
                )

        def earlier_copy(entry: Entry) -> Copied:
            digest = source.digest(entry.name, ALGORITHM)
            return Copied(entry, (path := inventory.content_path(digest)) and f"{key}/{path}", digest)

        hashed = in_parallel(
            earlier_copy,
            entries if inventory.folders else (),
            source.medium.threads,
            lambda entry: entry.size,
        )
        copies = {copied.entry.name: copied for copied in hashed if copied.key}
        new = [entry for entry in entries if entry.name not in copies]
        self.medium.require_room(sum(entry.size for entry in new))
        try:
            read_back(self.medium, copies.values(), ALGORITHM)
        except OSError as error:
            cause = (
                "An earlier version's file, which the new one shares, is damaged; run `amcp verify --repair`"
            )
            raise OSError(errno.EIO, cause, error.filename) from None
        written = list(copy_files(source, self.medium, content, ALGORITHM, new, directories=False))
        if written:
            self.medium.flush(content)
        read_back(self.medium, written, ALGORITHM)
        return [
            StoredFile(
                joined(incoming.name, copied.entry.name), copied.checksum, copied.key.removeprefix(f"{key}/")
            )
            for copied in (*copies.values(), *written)
        ]

    def _write_inventory(self, folder: str, data: bytes) -> None:
        for name, content in ((NAME, data), (SIDECAR, sidecar_for(data))):
            write_verified(self.medium, f"{folder}/{name}", content, replacing=True)

    def _unpublished(self, key: str) -> list[str]:
        return [found[1] for entry in self.medium.children(key) if (found := _MARKER.fullmatch(entry.name))]

    def publish(self, staged: Staged) -> None:
        key, version = staged.place.path, staged.place.version
        for folder in self._unpublished(key):
            inventory = inventory_in(self.medium, f"{key}/{folder}")
            if inventory and inventory.folder_of(version) == folder:
                write_verified(self.medium, f"{key}/{_DECLARATION}", _DECLARED, replacing=True)
                self._write_inventory(key, inventory.encode())
                self.medium.delete(f"{key}/.{folder}.part")
        inventory = inventory_in(self.medium, key)
        if not inventory or not inventory.folder_of(version):
            raise FileNotFoundError(
                errno.ENOENT, "What was to be stored is gone", str(self.medium.address(key))
            )

    def discard(self, place: Place) -> None:
        key = place.path
        for folder in self._unpublished(key):
            inventory = inventory_in(self.medium, key)
            if not inventory or folder not in inventory.folders:  # else only its marker was still to go
                self.medium.delete(f"{key}/{folder}")
                if folder == "v1":
                    self.medium.delete(key)
                elif not inventory and (earlier := inventory_of(self.medium, key)):  # cut off in publishing
                    self._write_inventory(key, earlier.encode())
            self.medium.delete(f"{key}/.{folder}.part")

    def delete(self, place: Place) -> None:
        self._delete_unless_link(place.path)

    def delete_leftovers(self, place: Place, uuid: str) -> None:
        self.discard(place)

    def found(
        self, leave_out: Collection[str], unreadable: Callable[[Address, str], None]
    ) -> Iterator[Found]:
        for key in ocfl_root.object_keys(self.medium):
            inventory = inventory_of(self.medium, key)
            unpublished = [
                name for name in self._unpublished(key) if not inventory or name not in inventory.folders
            ]
            yield from (Found(Place(f"{key}/{folder}"), unfinished=True) for folder in unpublished)
            if not inventory and not unpublished:
                unreadable(self.medium.address(key), "it has no good inventory")
            versions = inventory.package_versions() if inventory else []
            for version in versions:
                place = Place(key, "", version)
                place = place._replace(pointer=self.open(place).pointer_key)
                yield Found(place, numbered=True, superseded=version < versions[-1])

    def holds_traces_of(self, place: Place) -> bool:
        inventory = inventory_of(self.medium, place.path)
        return bool(inventory and inventory.folder_of(place.version))

    def is_wrecked(self, place: Place) -> bool:
        key = place.path
        return bool(self.medium.entry(key)) and not (inventory_of(self.medium, key) or self._unpublished(key))

    def faults(self, place: Place) -> list[str]:
        if self.is_wrecked(place):
            return ["The OCFL object is there, but has no good inventory, so its files cannot be told."]
        wrong, extra = self._compare(place)
        return [
            *(f"{name} of the OCFL root is missing." for name in ocfl_root.lacking(self.medium)),
            *(printable(f"{name} of the OCFL object is missing or has changed.") for name in wrong),
            *(printable(f"{name} is in the OCFL object but not in its inventory.") for name in extra),
        ]

    def mend_faults(self, place: Place, set_aside: Callable[[str], None]) -> None:
        ocfl_root.write_lacking(self.medium)
        wrong, extra = self._compare(place)
        for name, data in wrong.items():
            set_aside(f"{place.path}/{name}")
            write_verified(self.medium, f"{place.path}/{name}", data, replacing=True)
        for name in extra:
            set_aside(f"{place.path}/{name}")
            self.medium.delete(f"{place.path}/{name}")

    def _compare(self, place: Place) -> tuple[dict[str, bytes], list[str]]:
        """The object's own files that are not as they should be, with their right bytes; and stray files."""
        key, inventory = place.path, inventory_of(self.medium, place.path)
        if not inventory or not (folder := inventory.folder_of(place.version)):
            return {}, []  # the package itself is reported as missing
        newest, own = inventory.encode(), inventory.as_of(folder).encode()
        right = {_DECLARATION: _DECLARED, NAME: newest, SIDECAR: sidecar_for(newest)}
        listed = {*right, *inventory.content_paths()}
        listed.update(f"{each}/{name}" for each in inventory.folders for name in (NAME, SIDECAR))
        right |= {f"{folder}/{NAME}": own, f"{folder}/{SIDECAR}": sidecar_for(own)}
        right[f"{folder}/content/{VERSION_FILE}"] = version_text(place.version)
        on_its_way = (
            *(f"{each}/" for each in self._unpublished(key) if each not in inventory.folders),
            "logs/",
        )
        extra = [
            entry.name
            for entry in self.medium.walk(key)
            if entry.kind != "directory" and entry.name not in listed
            if not entry.name.startswith(on_its_way) and not _MARKER.fullmatch(entry.name)
        ]
        return {name: data for name, data in right.items() if not self._holds(f"{key}/{name}", data)}, extra

    def _holds(self, key: str, data: bytes) -> bool:
        with suppress(OSError):
            return self.medium.read(key) == data
        return False


def _is_utf8(name: str) -> bool:
    return name.isascii() or not any("\ud800" <= character <= "\udfff" for character in name)
