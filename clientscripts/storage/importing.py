"""Making the files of a retrieved package known to the unit, with their UUIDs and history."""

from pathlib import Path

from amcp.formats.archives.extraction import Extracted
from amcp.formats.mets.reader import MetsError, MetsRecord, read_mets
from amcp.script import File, Format, Shelf, Task
from amcp.stores.contents import TRANSFER_METS, is_inside
from amcp.unit import variables
from amcp.unit.events import EventType
from amcp.unit.folders import transfer_mets_uuid
from amcp.unit.made_files import XML


class Importer:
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
