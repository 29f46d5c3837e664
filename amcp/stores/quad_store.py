"""Stores in the quad layout: in a folder, where a rename publishes, and in S3, which cannot rename."""

import errno
import os
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from amcp.formats.mets.pointer import with_location
from amcp.script import flush_tree, make_folder, walk
from amcp.stores import quad, recognition
from amcp.stores.copying import copy_verified, write_verified
from amcp.stores.folder import Folder
from amcp.stores.medium import Address, joined, of_bytes
from amcp.stores.package import StoredPackage
from amcp.stores.store import AlreadyThereError, Found, Incoming, Place, Staged, Store
from amcp.unit.folders import pointer_name

_NUMBERED = re.compile(r"v([1-9]\d*)")


def _changed(place: Place, change: Callable[[Path], Path]) -> Place:
    """The place with the same change to its path and its pointer file's."""
    path, pointer = (key and str(change(Path(key))) for key in (place.path, place.pointer))
    return Place(path, pointer, place.version)


def _keys(place: Place) -> list[str]:
    """The pointer file first, so that a package is never there without it."""
    return list(filter(None, (place.pointer, place.path)))


def _parent(key: str) -> str:
    return key.rpartition("/")[0]


class QuadStore(Store):
    def place_for(self, package_type: str, uuid: str, name: str, version: int = 1) -> Place:
        return Place(joined(quad.folder_for(package_type, uuid) if self.name else "", name), "", version)

    def open(self, place: Place) -> StoredPackage:
        return StoredPackage(self.medium, place.path, place.pointer, self.scratch)

    def delete(self, place: Place) -> None:
        for key in reversed(_keys(place)):
            self._delete_unless_link(key)

    def found(
        self, leave_out: Collection[str], unreadable: Callable[[Address, str], None]
    ) -> Iterator[Found]:
        keys = list(recognition.keys_of_packages(self.medium, leave_out, unreadable))
        unfinished = {key for key in keys if quad.is_on_its_way(Path(key))}
        keys = [key for key in keys if key not in unfinished and not self._is_unfinished(key, unfinished)]
        numbers: dict[str, list[int]] = {}
        for key in keys:
            if number := _number_of(key):
                numbers.setdefault(_parent(_parent(key)), []).append(number)
        for key in keys:
            pointer = joined(_parent(key), pointer_name(recognition.name_and_uuid(Path(key))[1]))
            place = Place(
                key, pointer if recognition.is_archive_name(key) and self.medium.entry(pointer) else ""
            )
            if (earlier := quad.version_of(Path(key))) is not None:
                yield Found(place._replace(version=earlier), numbered=True, superseded=True)
            elif number := _number_of(key):
                is_older = number < max(numbers[_parent(_parent(key))])
                yield Found(place._replace(version=number), numbered=True, superseded=is_older)
            elif later := numbers.get(_parent(key)):
                yield Found(place._replace(version=max(1, min(later) - 1)), numbered=True, superseded=True)
            else:
                yield Found(place)
        yield from (Found(Place(key), unfinished=True) for key in sorted(unfinished))

    def _is_unfinished(self, key: str, drafts: Collection[str]) -> bool:
        return False

    def _with_pointer(self, incoming: Incoming, place: Place) -> Place:
        pointer = incoming.pointer is not None and joined(_parent(place.path), pointer_name(incoming.uuid))
        return place._replace(pointer=pointer or "")


def _number_of(key: str) -> int:
    """The version of a package in a folder such as `v2` below the eight of its UUID; otherwise 0."""
    folder = _parent(key)
    found = _NUMBERED.fullmatch(folder.rpartition("/")[2])
    return int(found[1]) if found and recognition.uuid_of_folders(Path(folder)) else 0


class QuadInFolder(QuadStore):
    medium: Folder

    def stage(self, incoming: Incoming, place: Place, *, rename_by_way_of: Path | None = None) -> Staged:
        place = self._with_pointer(incoming, place)
        final = place
        if incoming.succeeds:
            place = self.place_while_waiting(final)
        if self.medium.entry(place.path):
            raise AlreadyThereError(self.medium.address(place.path))
        draft = _changed(place, quad.draft_path)
        if any(map(self.medium.entry, _keys(draft))):
            self.discard(place)
        source = incoming.content.local_path
        if (
            source
            and rename_by_way_of
            and self._can_rename(draft.path, rename_by_way_of)
            and _is_ours(source)
        ):
            flush_tree(source)
            staged = Staged(place, str(source), final)
        else:
            self.medium.require_room(incoming.size)
            copy_verified(incoming.content, self.medium, draft.path)
            staged = Staged(place, "", final)
        if incoming.pointer is not None:
            write_verified(
                self.medium, draft.pointer, with_location(incoming.pointer, self.medium.address(final.path))
            )
        return staged

    def _can_rename(self, draft: str, to: Path) -> bool:
        """Found by trying, since two mounts of one file system share a device number but refuse renames."""
        make_folder(self.medium.address(draft).parent)
        self.medium.make_directory(draft)  # a store that cannot be written says so here
        try:
            os.rename(self.medium.address(draft), to)
        except OSError as error:
            self.medium.address(draft).rmdir()
            if error.errno != errno.EXDEV:
                raise
            return False
        return True

    def publish(self, staged: Staged) -> None:
        for key in _keys(staged.place):
            is_renamed = staged.lies_at and key == staged.place.path
            source = Path(staged.lies_at) if is_renamed else quad.draft_path(self.medium.address(key))
            if os.path.lexists(source):
                if key == staged.place.pointer and not self.medium.entry(staged.place.path):
                    self.medium.address(key).unlink(missing_ok=True)  # left by a package that is gone
                self.medium.rename(source, key)
            elif not self.medium.entry(key):
                raise FileNotFoundError(errno.ENOENT, "What was to be stored is gone", str(source))

    def discard(self, place: Place) -> None:
        pointer = Path(place.path).with_name(pointer_name(recognition.uuid_in(place.path)))
        pointer = quad.successor_path(pointer) if quad.is_on_its_way(Path(place.path)) else pointer
        for path in (pointer, Path(place.path)):
            self.medium.delete(str(quad.draft_path(path)))

    def delete_leftovers(self, place: Place, uuid: str) -> None:
        for entry in self.medium.children(_parent(place.path)):
            if uuid in entry.name and quad.is_on_its_way(Path(entry.name)):
                self.medium.delete(joined(_parent(place.path), entry.name))

    def place_when_superseded(self, place: Place) -> Place:
        if quad.version_of(Path(place.path)) is not None:
            return place
        return _changed(place, lambda path: quad.version_path(path, place.version))

    def place_while_waiting(self, place: Place) -> Place:
        return _changed(place, quad.successor_path)

    def supersede(self, earlier: Place) -> None:
        self._move(earlier, self.place_when_superseded(earlier))

    def promote(self, place: Place) -> None:
        self._move(self.place_while_waiting(place), place)

    def _move(self, place: Place, to: Place) -> None:
        for key, target in zip(_keys(place), _keys(to), strict=True):
            if key != target and self.medium.entry(key):
                self.medium.rename(self.medium.address(key), target)


def _is_ours(path: Path) -> bool:
    """Whether nobody else could change a package later: by another name for a file, or as its owner."""
    owner = os.geteuid()
    statuses = (
        entry.stat(follow_symlinks=False)
        for _, entry in walk(path)
        if not entry.is_dir(follow_symlinks=False)
    )
    return all(
        status.st_nlink == 1 and status.st_uid == owner
        for status in (statuses if path.is_dir() else [path.lstat()])
    )


class QuadInBucket(QuadStore):
    """A package is uploaded to its own keys, beside an object that marks it as unfinished."""

    def place_for(self, package_type: str, uuid: str, name: str, version: int = 1) -> Place:
        folder = quad.numbered_folder(version) if version > 1 else ""
        return Place(joined(quad.folder_for(package_type, uuid), folder, name), "", version)

    def stage(self, incoming: Incoming, place: Place, *, rename_by_way_of: Path | None = None) -> Staged:
        place = self._with_pointer(incoming, place)
        self.discard(place)
        if self.medium.entry(place.path):
            raise AlreadyThereError(self.medium.address(place.path))
        self.medium.write(_marker(place.path), of_bytes(b"The package of this name is not whole yet.\n"))
        copy_verified(incoming.content, self.medium, place.path)
        if incoming.pointer is not None:
            document = with_location(incoming.pointer, self.medium.address(place.path))
            write_verified(self.medium, place.pointer, document, replacing=True)
        return Staged(place)

    def publish(self, staged: Staged) -> None:
        if not self.medium.entry(staged.place.path):
            raise FileNotFoundError(
                errno.ENOENT, "What was to be stored is gone", self.medium.address(staged.place.path)
            )
        self.medium.delete(_marker(staged.place.path))

    def discard(self, place: Place) -> None:
        if self.medium.entry(_marker(place.path)):
            self.medium.delete(place.path)
            if recognition.is_archive_name(place.path):
                uuid = recognition.uuid_in(place.path)
                self.medium.delete(joined(_parent(place.path), pointer_name(uuid)))
            self.medium.delete(_marker(place.path))

    def delete_leftovers(self, place: Place, uuid: str) -> None:
        folder = _parent(place.path)
        folder = _parent(folder) if _number_of(place.path) else folder
        later = [entry.name for entry in self.medium.children(folder) if _NUMBERED.fullmatch(entry.name)]
        for each in (folder, *(joined(folder, name) for name in later)):
            for entry in self.medium.children(each):
                if uuid in entry.name and quad.is_on_its_way(Path(entry.name)):
                    self.discard(Place(joined(each, entry.name.removeprefix(".").removesuffix(".part"))))

    def _is_unfinished(self, key: str, drafts: Collection[str]) -> bool:
        return _marker(key) in drafts


def _marker(key: str) -> str:
    return str(quad.draft_path(Path(key)))
