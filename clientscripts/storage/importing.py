"""Making the files of a retrieved package known to the unit, with their UUIDs and history."""

import os
from itertools import chain
from pathlib import Path

from amcp.delivery.backlog_note import CARRIED, Note
from amcp.formats.archives.extraction import Extracted
from amcp.formats.mets.reader import MetsError, MetsRecord, read_statements
from amcp.script import File, Format, History, Shelf, Task
from amcp.stores.contents import TRANSFER_METS, is_inside
from amcp.unit import variables
from amcp.unit.events import EventType
from amcp.unit.folders import BACKLOG_NOTE, METADATA, SIP, transfer_mets_uuid
from amcp.unit.made_files import XML
from amcp.unit.names import free_name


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
        self._described: Shelf[str] = Shelf()
        """The UUID of each listed file, by its path."""
        self._is_reingest = is_reingest
        self._retained = ""
        """Where the bag's own metadata folder has been moved to, if it had one."""
        self._listed_again: dict[str, str] = {}

    def run(self, mets: Path | None) -> None:
        if mets is None:
            raise MetsError("the bag has none")
        if self._is_reingest:
            self._clear_metadata_folder()
        doubtful = []
        for record, said in read_statements(mets):
            if record.kind == "package" and said.delivered_name and self._is_reingest:
                self._task.rename(said.delivered_name)
            elif record.kind == "directory" and is_inside(record.file.path):
                self._add_directory(record.file)
            elif record.kind == "file" and record.file.path:
                # A path may be listed again, and then this may be the entry for bytes that were replaced.
                item = self._copied.get(self._prefix + record.file.path)
                if item and not self._fits(record.file, item):
                    doubtful.append(record)
                else:
                    self._add_described(record, item)
        for record in doubtful:
            self._add_described(record, self._copied.get(self._prefix + record.file.path))
        if self._listed_again:
            variables.LISTED_AGAIN.set(self._task, self._listed_again)
        self._add_others()

    def _clear_metadata_folder(self) -> None:
        """Move an AIC's metadata/ among its objects. That folder is for new metadata, which is read."""
        folder = self._payload / "metadata"
        if not folder.is_dir():
            return
        if not any(folder.iterdir()):
            folder.rmdir()
            self._copied.pop(f"{self._prefix}metadata")
            return
        name = free_name("retained", lambda name: os.path.lexists(self._payload / METADATA / name))
        self._retained = f"{METADATA}/{name}"
        (self._payload / METADATA).mkdir(parents=True, exist_ok=True)
        folder.rename(self._payload / self._retained)

    def _present(self, path: str) -> str:
        is_moved = self._retained and f"{path}/".startswith("metadata/")
        return self._retained + path.removeprefix("metadata") if is_moved else path

    def _fits(self, old: File, item: Extracted) -> bool:
        is_comparable = old.checksum and old.algorithm == self._algorithm
        return old.checksum == item.checksum if is_comparable else old.size in (0, item.size)

    def _add_described(self, record: MetsRecord, item: Extracted | None) -> None:
        task, old, path = self._task, record.file, self._present(record.file.path)
        if item is None or item.directory:
            self._note_second_entry(old, path)
            return
        self._copied.pop(item.path)
        self._described.add(path, old.uuid)
        # The checksum from the first arrival is kept, to be verified once more before the new AIP is stored.
        keep = old.checksum and old.use != "metadata"
        file = task.add_file(
            path,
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
        if path != old.path:
            note = f'Original name="{old.path}"; new name="{path}"'
            task.event(file, EventType.FILENAME_CHANGE, detail="moved among the objects", note=note)
        for key, value in record.facts.items():
            task.fact(file, key, value)

    def _note_second_entry(self, old: File, path: str) -> None:
        first = self._described.get(path)
        if first is None:
            raise MetsError(f"it lists {old.path}, which is not in the bag")
        if first != old.uuid:
            self._listed_again[old.uuid] = path
        self._task.warn(
            f"{old.path}: is listed twice in the METS; it goes on as {first}, with the rights and "
            "descriptions of both entries."
        )

    def _add_directory(self, old: File) -> None:
        """A bag need not keep an empty one, so it is made again if the METS documents it."""
        if old.path == "metadata" and self._is_reingest and not self._retained:
            return
        path = self._present(old.path)
        if self._copied.pop(self._prefix + old.path) is None:
            (self._payload / path).mkdir(parents=True, exist_ok=True)
        use, original = "directory" if old.uuid else "", path if old.original == old.path else old.original
        self._task.add_file(
            path, uuid=old.uuid, original=original, use=use, modified=old.modified, directory=True
        )

    def _add_others(self) -> None:
        """Add what the METS does not list, as a transfer's note for the backlog knows it."""
        task, note = self._task, Note(self._payload / BACKLOG_NOTE, self._task.unit.uuid)
        noted: Shelf[History] = Shelf()
        for history in chain(note.histories("file"), note.histories("directory")):
            noted.add(history.file.path, history)
        if note.deposit:
            task.rename(note.deposit.name)
            for variable in CARRIED:
                variable.set(task, note.deposit.variables.get(variable.name, ""))
        for item in self._copied.values():
            if item.path.startswith(self._prefix):
                path = item.path.removeprefix(self._prefix)
                self._add_other(path, item, noted.get(path))

    def _add_other(self, path: str, item: Extracted, noted: History | None) -> None:
        task, present = self._task, self._present(path)
        original = (
            noted.file.original if noted else present if item.directory or path == present else SIP + path
        )
        if item.directory:
            task.add_file(
                present, original=original, modified=noted.file.modified if noted else 0, directory=True
            )
            return
        is_transfer_mets = f"data/{present}" == TRANSFER_METS
        file = task.add_file(
            present,
            uuid=transfer_mets_uuid(task.unit) if is_transfer_mets else "",
            original=original,
            size=item.size,
            modified=item.modified,
            algorithm=self._algorithm,
            checksum=item.checksum,
            format=XML if is_transfer_mets else Format(),
        )
        for event in noted.events if noted else ():
            task.event(file, **event._asdict())
