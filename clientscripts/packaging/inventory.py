"""Registering whatever earlier steps left in the unit without a record."""

from amcp.script import File, Task
from amcp.unit import variables
from amcp.unit.events import EventType, record_digest
from amcp.unit.folders import (
    DIP,
    DOCUMENTATION,
    METADATA,
    PAYLOAD_DIRECTORIES,
    README,
    mets_name,
    original_name,
)
from amcp.unit.made_files import take_checksum
from clientscripts.packaging.gathering import gather


def take_inventory(task: Task) -> None:
    unit = task.unit
    in_place = tuple(f"{top}/" for top in PAYLOAD_DIRECTORIES)
    untouched = {
        task.site.processing_xml_file,
        mets_name(unit),
        *([README] if variables.REINGEST.of(unit) else []),
    }

    def destination(path: str, _: File | None) -> str:
        if path.startswith(in_place):
            return path
        if path in untouched or path.startswith(f"{DIP}/"):
            return ""
        return f"{METADATA}/{path.removeprefix('metadata/')}"

    for path, to, file in gather(task, destination):
        if to.startswith("objects/") and not (file and file.use and file.checksum):
            file = _register(task, path, to, file)
        if to != path and file and file.use:
            note = f'Original name="{path}"; new name="{to}"'
            task.event(
                file, EventType.FILENAME_CHANGE, detail="moved to a path that a package can hold", note=note
            )
        elif to != path:
            task.warn(f"{path}: is kept as {to}, because a bag cannot hold its name.")


def _register(task: Task, path: str, to: str, known: File | None) -> File:
    file = known or task.add_file(to, original=path)
    if not file.checksum:
        file = take_checksum(task, file, task.unit.path / path)
    if not file.use:
        file = file._replace(use=_use(to))
        task.update(file, use=file.use, original=original_name(file._replace(path=path), task.unit.type))
        task.event(file, EventType.INGESTION)
    record_digest(task, file)
    if not (known and known.checksum):
        task.warn(
            f"{path}: appeared after the files had been examined; it is kept, as {to}, but was not scanned."
        )
    return file


def _use(path: str) -> str:
    if path.startswith(f"{DOCUMENTATION}/"):
        return "submissionDocumentation"
    return "metadata" if path.startswith(f"{METADATA}/") else "original"
