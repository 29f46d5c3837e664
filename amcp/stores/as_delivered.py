"""Turning a bag back into the folder that was delivered, by what its METS says."""

import json
import os
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from amcp.formats.archives.model import SECOND
from amcp.formats.mets.reader import MetsError, MetsRecord, read_mets
from amcp.script import NAME_MAX, File, Shelf, counted, printable, shorten, walk
from amcp.stores.contents import find_mets, is_inside
from amcp.unit import folders
from amcp.unit.events import EventType
from amcp.unit.names import free_name

_TRANSFER_METADATA = re.compile(rf"{folders.METADATA}/transfers/[^/]+/(.+)", re.S)
_DOCUMENTATION = re.compile(rf"{folders.DOCUMENTATION}/transfer-[^/]+/(.+)", re.S)
_MADE_IN_METADATA = (folders.TRANSFER_METS, "metadata/directory_tree.txt")
_NAMED = 5


def rearrange(bag: Path, target: Path) -> list[str]:
    """Move what was delivered from a bag into a new folder, under its delivered names and times.

    Returns a sentence for each way in which the folder differs from the delivery.
    """
    mets = find_mets(bag)
    if mets is None:
        raise MetsError("the bag has none")
    rearranger = _Rearranger(bag / "data", target)
    rearranger.run(mets)
    return rearranger.remarks


class _Rearranger:
    def __init__(self, payload: Path, target: Path) -> None:
        self._payload, self._target = payload, target
        self._is_bag = False
        self._occupied: set[str] = set()
        """The package's folders that hold something."""
        self._moved: dict[str, str] = {}
        self.remarks: list[str] = []

    def run(self, mets: Path) -> None:
        delivered: Shelf[File] = Shelf()
        unpacked: Shelf[File] = Shelf()
        directories = []
        for record in read_mets(mets):
            file = record.file
            if record.kind == "directory":
                directories.append(file)
            elif record.kind == "file" and is_inside(file.path):
                self._occupied.update(map(str, Path(file.path).parents))
                if file.use == "original" and _is_unpacked(record):
                    unpacked.add("", file)
                elif name := _name_on_delivery(file):
                    delivered.add(name, file._replace(original=name))
                    self._is_bag |= name.startswith("data/") and file.path.startswith("objects/")
        self._target.mkdir()
        for file in delivered.values():
            self._move(file)
        self._keep_members_of_deleted(unpacked, delivered)
        self._occupied.update(str(parent) for each in directories for parent in Path(each.path).parents)
        for directory in directories:
            self._make_if_empty(directory, delivered)
        if mets == self._payload / folders.TRANSFER_METS:
            self._take_unlisted_metadata()
        self._name_removed_files()

    def _inside_delivery(self, name: str) -> str:
        """A delivered path without the folders of a bag and of a transfer; empty for a bag's own files."""
        if self._is_bag:
            name = name.removeprefix("data/") if name.startswith(("data/", "metadata/")) else ""
        return name.removeprefix("objects/")

    def _free(self, name: str) -> Path:
        """Make the folders of a delivered path, and return a free path that is as near to it as can be."""
        path, parts = self._target, [part for part in name.split("/") if part not in ("", ".")]
        for number, part in enumerate(parts, 1):
            part = shorten("__" if part == ".." else part.replace("\0", "_"), NAME_MAX)
            if number == len(parts) or not (path / part).is_dir():
                part = free_name(part, partial(_is_taken, path))
            path /= part
            if number < len(parts):
                path.mkdir(exist_ok=True)
        if (given := str(path.relative_to(self._target))) != name:
            self.remarks.append(printable(f"{name} is written as {given}, because that name cannot be used."))
        return path

    def _move(self, file: File) -> None:
        if name := self._inside_delivery(file.original):
            (self._payload / file.path).rename(path := self._free(name))
            # A METS has whole seconds, or perhaps only the day. The file itself may know better.
            precision = 86_400 * SECOND if file.modified % (86_400 * SECOND) == 0 else SECOND
            if file.modified and not 0 <= path.stat().st_mtime_ns - file.modified < precision:
                os.utime(path, ns=(file.modified, file.modified))

    def _keep_members_of_deleted(self, unpacked: Shelf[File], delivered: Shelf[File]) -> None:
        """What came out of an archive file is left out, unless it is all that remains of that."""
        kept = 0
        for file in unpacked.values():
            name = file.original.removeprefix(folders.TRANSFER).removeprefix(folders.SIP)
            if not _lies_in_a_file(name, delivered) and not self._lies_in_a_member(name):
                self._moved[name] = file.path
                self._move(file._replace(original=name))
                kept += 1
        if kept:
            self.remarks.append(
                f"Archive files were deleted after unpacking, so folders with {counted(kept, 'member')} "
                "stand in their place."
            )

    def _lies_in_a_member(self, name: str) -> bool:
        return any(str(parent) in self._moved for parent in Path(name).parents)

    def _make_if_empty(self, directory: File, delivered: Shelf[File]) -> None:
        if directory.path in self._occupied or not is_inside(directory.path):
            return
        name = _name_on_delivery(directory) or (
            directory.original if directory.original != directory.path else ""
        )
        name = name.removeprefix(folders.SIP) or directory.path
        is_amcps_own = f"{directory.path}/".startswith((f"{folders.METADATA}/", f"{folders.DOCUMENTATION}/"))
        if name.startswith(("objects/metadata", "objects/submissionD")) and is_amcps_own:
            return
        if name in (*folders.STRUCTURE, "metadata/submissionDocumentation") or _lies_in_a_file(
            f"{name}/.", delivered
        ):
            return
        if (inside := self._inside_delivery(name)) and not (self._target / inside).is_dir():
            self._free(inside).mkdir()

    def _take_unlisted_metadata(self) -> None:
        """The METS of a transfer in the backlog lists only its content."""
        folder = self._payload / "metadata"
        for name, entry in list(walk(folder)):
            path = f"metadata/{name}"
            is_bag_manifest = self._is_bag and name.startswith("manifest-")
            if entry.is_file(follow_symlinks=False) and path not in _MADE_IN_METADATA and not is_bag_manifest:
                os.rename(entry.path, self._free(path))

    def _name_removed_files(self) -> None:
        names = list(dict.fromkeys(_removed_names(self._payload / "logs")))
        if names:
            more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
            self.remarks.append(printable(f"Removed during processing: {', '.join(names[:_NAMED])}{more}."))


def _is_taken(folder: Path, name: str) -> bool:
    return os.path.lexists(folder / name)


def _is_unpacked(record: MetsRecord) -> bool:
    return any(event.type == EventType.UNPACKING for event in record.events)


def _name_on_delivery(file: File) -> str:
    """Its path in the transfer; empty if amcp made it, or it was added later."""
    if file.original.startswith(folders.TRANSFER):
        return file.original.removeprefix(folders.TRANSFER)
    # Archivematica records a transfer's metadata only at its place in the SIP.
    in_sip = file.original.removeprefix(folders.SIP)
    if found := _TRANSFER_METADATA.fullmatch(in_sip):
        name = f"metadata/{found[1]}"
    elif found := _DOCUMENTATION.fullmatch(in_sip):
        name = f"metadata/submissionDocumentation/{found[1]}"
    else:
        return ""
    return "" if name in _MADE_IN_METADATA else name


def _lies_in_a_file(name: str, delivered: Shelf[File]) -> bool:
    parts = name.split("/")
    return any(delivered.get("/".join(parts[:length])) for length in range(1, len(parts)))


def _removed_names(logs: Path) -> Iterator[str]:
    for log in sorted(logs.glob("removedFiles*.log")):
        with log.open(encoding="utf-8", errors="replace") as lines:
            for line in lines:
                name = str(json.loads(line).get("name", "")) if line.startswith("{") else ""
                if name and not name.startswith(folders.SIP):
                    yield name.removeprefix(folders.TRANSFER)
