"""What a METS says of a package and its files: amcp's, Archivematica's or a3m's, of an AIP or a transfer."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from lxml import etree

from amcp.formats.controlfiles.model import PACKAGE
from amcp.formats.mets.parsing import (
    METS,
    Directory,
    Element,
    FileEntry,
    Item,
    MetsError,
    Section,
    Source,
    read_parts,
)
from amcp.formats.mets.premis_reading import (
    Administrative,
    content_of,
    is_current,
    read_administrative,
    read_object,
)
from amcp.formats.safexml import local_name
from amcp.script import Event, File, Shelf
from amcp.unit.facts import CHARACTERIZATION

__all__ = ["MetsError", "MetsRecord", "read_descriptions", "read_mets"]

Description = list[tuple[str, str]]

_NO_FILE = File(0, "", "", "")


class MetsRecord(NamedTuple):
    kind: Literal["package", "directory", "file"]
    file: File
    """The path is relative to data/; it is empty for the package and for a deleted file."""
    events: list[Event]
    facts: dict[str, str]
    description: Description
    """The names and values of its current descriptive metadata."""


def read_mets(source: Source) -> Iterator[MetsRecord]:
    """The package first, then its directories and files."""
    reader = _Reader()
    for part in read_parts(source):
        reader.take(part)
    yield from reader.records()


def read_descriptions(source: Source) -> dict[str, str]:
    """The text of the descriptions, by file UUID or PACKAGE. Without any, only the dmdSecs are read."""
    reader = _Reader()
    for part in read_parts(source):
        if not (isinstance(part, Section) and part.kind == "amdSec"):
            reader.take(part)
        elif not reader.has_descriptions:
            return {}
    return {
        PACKAGE if record.kind == "package" else record.file.uuid: "\n".join(
            value for _, value in record.description
        )
        for record in reader.records()
        if record.description and (record.file.uuid or record.kind == "package")
    }


class _Reader:
    """A file's sections, its entry and its div lie far apart, so each waits on a shelf for the others."""

    def __init__(self) -> None:
        self.has_descriptions = False
        self._object_id = ""
        self._descriptions: Shelf[Description] = Shelf()
        self._entities: Shelf[File] = Shelf()
        self._administrative: Shelf[Administrative] = Shelf()
        self._entries: Shelf[FileEntry] = Shelf()
        self._item_dmdids: Shelf[str] = Shelf()
        self._directories: dict[str, Directory] = {}

    def take(self, part: Section | FileEntry | Directory | Item) -> None:
        match part:
            case Section("metsHdr", element) if (root := element.getparent()) is not None:
                self._object_id = root.get("OBJID", "")
            case Section("dmdSec", element) if is_current(element):
                self._take_description(element)
            case Section("amdSec", element):
                self._administrative.add(element.get("ID", ""), read_administrative(element))
            case FileEntry():
                self._entries.add("", part)
            case Item(file_id, _, dmdid) if dmdid:
                self._item_dmdids.add(file_id, dmdid)
            case Directory():
                self._directories.setdefault(part.path, part)

    def records(self) -> Iterator[MetsRecord]:
        if "" not in self._directories:
            raise MetsError("it has no physical structMap")
        root, objects = self._directories.pop(""), self._directories.get("objects")
        uuid = self._entity(root).uuid or self._object_id or root.label[-36:]
        description = self._description(root.dmdid, objects.dmdid if objects else "")
        yield MetsRecord("package", File(0, uuid, "", root.label), [], {}, description)
        for directory in self._directories.values():
            entity = self._entity(directory)
            file = File(0, entity.uuid, directory.path, entity.original.removesuffix("/") or directory.path)
            yield MetsRecord("directory", file, [], {}, self._description(directory.dmdid))
        yield from map(self._file_record, self._entries.values())

    def _take_description(self, section: Element) -> None:
        id, content = section.get("ID", ""), content_of(section)
        if content and section.find(f"{METS}mdWrap[@MDTYPE='PREMIS:OBJECT']") is not None:
            self._entities.add(id, read_object(content[0]).file)
            return
        fields = [
            (local_name(inner), value)
            for element in content
            for inner in element.iter(etree.Element)
            if (value := (inner.text or "").strip())
        ]
        self._descriptions.add(id, fields)
        self.has_descriptions = True

    def _description(self, *dmdids: str) -> Description:
        ids = dict.fromkeys(" ".join(dmdids).split())
        return [field for id in ids for field in self._descriptions.get(id) or ()]

    def _entity(self, directory: Directory) -> File:
        entities = [entity for id in directory.dmdid.split() for entity in self._entities.all(id)]
        entities += [found.object.file for found in self._sections(directory.admid) if found.object]
        return entities[-1] if entities else _NO_FILE

    def _sections(self, admid: str) -> list[Administrative]:
        return [section for id in admid.split() for section in self._administrative.all(id)]

    def _file_record(self, entry: FileEntry) -> MetsRecord:
        sections = self._sections(entry.admid)
        objects = [section.object for section in sections if section.object]
        file = objects[-1].file if objects else _NO_FILE
        file = file._replace(
            uuid=entry.uuid,
            path=entry.path,
            original=file.original or entry.path,
            use=entry.use,
            source_uuid=file.source_uuid or ("" if entry.group_uuid == entry.uuid else entry.group_uuid),
        )
        characterization = objects[-1].characterization if objects else []
        return MetsRecord(
            "file",
            file,
            [event for section in sections for event in section.events],
            {f"{CHARACTERIZATION}{number}": xml for number, xml in enumerate(characterization)},
            self._description(entry.dmdid, *self._item_dmdids.all(entry.id)),
        )
