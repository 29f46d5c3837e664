"""Verify a stored AIP or backlog transfer, and copy it into the unit with its UUIDs and history."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from amcp.formats.archives.extraction import Extracted, extract
from amcp.formats.archives.model import ArchiveError
from amcp.formats.mets.reader import MetsError, MetsRecord, read_mets
from amcp.script import Failure, File, Format, Shelf, Task, copy_and_hash, walk
from amcp.stores.contents import TRANSFER_METS, find_mets, is_inside
from amcp.stores.fixity import Seal, check_package
from amcp.unit import variables
from amcp.unit.events import EventType
from amcp.unit.folders import transfer_mets_uuid
from amcp.unit.made_files import XML
from amcp.unit.origin import required_origin


def run(task: Task) -> None:
    origin = required_origin(task)
    stored = Path(origin.path)
    seal = Seal(origin.algorithm, origin.checksum) if origin.checksum else None
    fixity = check_package(stored, task.site.limits, seal)
    if not fixity.intact:
        raise Failure(f"{stored} failed its fixity check. {fixity.message}")
    copy = task.temporary_path()
    copied: Shelf[Extracted] = Shelf()
    try:
        for item in _copy(task, stored, copy):
            copied.add(item.path, item)
        bag = _bag_in(copy, stored)
        _Importer(task, copied, copy, bag, origin.type == "AIP").run(find_mets(bag))
    except ArchiveError as error:
        raise Failure(f"{stored} cannot be unpacked: {error}.") from None
    except MetsError as error:
        raise Failure(f"The METS of {stored} cannot be read: {error}.") from None
    for name in sorted(os.listdir(bag / "data")):
        task.place(bag / "data" / name, name)
    task.make_directory("metadata")
    if origin.type == "AIP":
        task.become("SIP", origin.uuid)


def _copy(task: Task, stored: Path, copy: Path) -> Iterator[Extracted]:
    algorithm = variables.CHECKSUM_ALGORITHM.of(task.unit)
    if not stored.is_dir():
        # The limits are for what depositors send. What a store holds may expand as it likes.
        limits = task.site.limits._replace(
            package_members=sys.maxsize, package_bytes=sys.maxsize, package_expansion=sys.maxsize
        )
        yield from extract(stored, copy, limits, algorithm)
        return
    copy.mkdir()
    for path, entry in walk(stored):
        if entry.is_dir(follow_symlinks=False):
            os.mkdir(f"{copy}/{path}")
            yield Extracted(path, path, directory=True)
        else:
            status, checksum = copy_and_hash(entry.path, f"{copy}/{path}", algorithm)
            yield Extracted(path, path, False, status.st_size, status.st_mtime_ns, checksum)


def _bag_in(copy: Path, stored: Path) -> Path:
    for folder in (copy, *copy.iterdir()):
        if (folder / "bagit.txt").is_file():
            return folder
    raise Failure(f"{stored} holds no bag.")


class _Importer:
    """Makes every copied file known: as the METS describes it, or else just with its checksum."""

    def __init__(
        self, task: Task, copied: Shelf[Extracted], copy: Path, bag: Path, is_reingest: bool
    ) -> None:
        self._task = task
        self._copied = copied
        self._payload = bag / "data"
        self._prefix = f"{self._payload.relative_to(copy)}/"
        self._event = EventType.REINGESTION if is_reingest else EventType.REMOVAL_FROM_BACKLOG
        self._algorithm = variables.CHECKSUM_ALGORITHM.of(task.unit)

    def run(self, mets: Path | None) -> None:
        if mets is None:
            raise MetsError("the bag has none")
        for record in read_mets(mets):
            if record.kind == "file" and record.file.path:
                self._add_described(record)
            elif record.kind == "directory" and is_inside(record.file.path):
                self._add_directory(record.file)
        for item in self._copied.values():
            if item.path.startswith(self._prefix):
                self._add_other(item.path.removeprefix(self._prefix), item)

    def _add_described(self, record: MetsRecord) -> None:
        task, old = self._task, record.file
        item = self._copied.pop(self._prefix + old.path)
        if item is None or item.directory:
            raise MetsError(f"it lists {old.path}, which is not in the bag")
        # The checksum from the first arrival is kept, to be verified once more before the new AIP is stored.
        keep = old.checksum and old.use != "metadata"
        file = task.add_file(
            old.path,
            uuid=old.uuid,
            original=old.original,
            use=old.use,
            size=item.size,
            modified=old.modified or item.modified,
            algorithm=old.algorithm if keep else self._algorithm,
            checksum=old.checksum if keep else item.checksum,
            format=old.format,
            source_uuid=old.source_uuid,
            source_event=old.source_event,
        )
        for event in record.events:
            task.event(file, **event._asdict())
        task.event(file, self._event)
        for key, value in record.facts.items():
            task.fact(file, key, value)

    def _add_directory(self, old: File) -> None:
        """A bag need not keep an empty one, so it is made again if the METS documents it."""
        if self._copied.pop(self._prefix + old.path) is None:
            (self._payload / old.path).mkdir(parents=True, exist_ok=True)
        use = "directory" if old.uuid else ""
        self._task.add_file(old.path, uuid=old.uuid, original=old.original, use=use, directory=True)

    def _add_other(self, path: str, item: Extracted) -> None:
        task = self._task
        if item.directory:
            task.add_file(path, directory=True)
            return
        is_transfer_mets = f"data/{path}" == TRANSFER_METS
        task.add_file(
            path,
            uuid=transfer_mets_uuid(task.unit) if is_transfer_mets else "",
            size=item.size,
            modified=item.modified,
            algorithm=self._algorithm,
            checksum=item.checksum,
            format=XML if is_transfer_mets else Format(),
        )
