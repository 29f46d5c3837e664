"""What a METS says of a package and its files: amcp's, Archivematica's or a3m's, of an AIP or a transfer."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from lxml import etree

from amcp.formats.controlfiles import model
from amcp.formats.controlfiles.model import PACKAGE, TITLE, Identifier, Statements, XmlSection
from amcp.formats.controlfiles.paths import delivered_name
from amcp.formats.mets.folders import folders_above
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
from amcp.formats.mets.premis import LOCAL
from amcp.formats.mets.premis_reading import (
    SUPERSEDED_MAP,
    Administrative,
    PremisObject,
    content_of,
    is_current,
    read_administrative,
    read_object,
)
from amcp.formats.mets.statements_reading import read_description
from amcp.formats.safexml import local_name
from amcp.formats.text import mentions
from amcp.script import Event, File, Shelf
from amcp.unit.events import ACCESSION_NOTE, EventType
from amcp.unit.facts import CHARACTERIZATION, RECORDED_DATE
from amcp.unit.folders import TRANSFER

__all__ = ["MetsError", "MetsRecord", "read_accession", "read_descriptions", "read_mets", "read_statements"]

Description = list[tuple[str, str]]

_NO_OBJECT = PremisObject(File(0, "", "", ""), [], [], [])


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
    return (record for record, _ in read_statements(source))


def read_statements(source: Source) -> Iterator[tuple[MetsRecord, Statements]]:
    """As `read_mets`, each record with what is said of it and is still in force."""
    reader = _Reader()
    for part in read_parts(source):
        reader.take(part)
    yield from reader.records()


def read_descriptions(source: Source) -> dict[str, str]:
    """The text of the descriptions, by file UUID or PACKAGE, which has those of its folders too.

    Without any, only the dmdSecs are read.
    """
    reader = _Reader()
    for part in read_parts(source):
        if not (isinstance(part, Section) and part.kind == "amdSec"):
            reader.take(part)
        elif not reader.has_descriptions:
            return {}
    texts: dict[str, list[str]] = {}
    for record, _ in reader.records():
        if record.description and record.file.path != "objects":  # that is the package's own
            key = record.file.uuid if record.kind == "file" else PACKAGE
            texts.setdefault(key, []).extend(value for _, value in record.description)
        if record.kind == "package":
            texts[TITLE] = [value for name, value in record.description if name == "title"][:1]
    return {key: "\n".join(values) for key, values in texts.items()}


def read_accession(mets: Path) -> str:
    """A transfer's METS has the accession number in its header, and an AIP's in `registration` events."""
    is_registered = mentions(mets, ACCESSION_NOTE)
    for part in read_parts(mets):
        if isinstance(part, Section) and part.kind == "metsHdr":
            if found := part.element.findtext(f"{METS}altRecordID[@TYPE='Accession ID']"):
                return found
        elif not is_registered:
            break
        elif isinstance(part, Section) and part.kind == "amdSec":
            for event in read_administrative(part.element).events:
                if event.type == EventType.REGISTRATION and event.note.startswith(ACCESSION_NOTE):
                    return event.note.removeprefix(ACCESSION_NOTE)
    return ""


class _Described(NamedTuple):
    texts: Description
    content: model.Description | XmlSection | None


class _Reader:
    """A file's sections, its entry and its div lie far apart, so each waits on a shelf for the others."""

    def __init__(self) -> None:
        self.has_descriptions = False
        self._object_id = ""
        self._descriptions: Shelf[_Described] = Shelf()
        self._entities: Shelf[PremisObject] = Shelf()
        self._administrative: Shelf[Administrative] = Shelf()
        self._entries: Shelf[FileEntry] = Shelf()
        self._items: Shelf[Item] = Shelf()
        self._directories: dict[str, Directory] = {}
        self._unmapped: list[Directory] = []
        self._first_in_directory: dict[str, FileEntry] = {}
        self._struct_maps: list[str] = []

    def take(self, part: Section | FileEntry | Directory | Item) -> None:
        match part:
            case Section("metsHdr", element) if (root := element.getparent()) is not None:
                self._object_id = root.get("OBJID", "")
            case Section("dmdSec", element) if is_current(element):
                self._take_description(element)
            case Section("amdSec", element):
                self._administrative.add(element.get("ID", ""), read_administrative(element))
            case Section("structMap", element) if element.get("TYPE") != SUPERSEDED_MAP:
                self._struct_maps.append(etree.tostring(element, encoding="unicode", with_tail=False))
            case FileEntry():
                self._entries.add("", part)
                if part.use in ("original", "service"):
                    self._first_in_directory.setdefault(part.path.rpartition("/")[0], part)
            case Item():
                self._items.add(part.file_id, part)
            case Directory():
                self._directories.setdefault(part.path, part)

    def records(self) -> Iterator[tuple[MetsRecord, Statements]]:
        if "" not in self._directories:
            raise MetsError("it has no physical structMap")
        for directory in self._unmapped:
            self._directories.setdefault(directory.path, directory)
        yield self._package(self._directories.pop(""), self._directories.get("objects"))
        inferred: dict[str, str] | None = None
        for directory in self._directories.values():
            entity = self._entity(directory)
            name = entity.file.original.removesuffix("/")
            if not name and "/" in directory.path:
                inferred = self._folder_names() if inferred is None else inferred
                name = inferred.get(directory.path, "")
            file = File(
                0, entity.file.uuid, directory.path, name or directory.path, modified=entity.file.modified
            )
            texts, said = self._described(directory.dmdid)
            identifiers = [each for each in entity.identifiers if each != (LOCAL, directory.path)]
            yield MetsRecord("directory", file, [], {}, texts), _with(said, delivered_name(file), identifiers)
        yield from map(self._file, self._entries.values())

    def _package(self, root: Directory, objects: Directory | None) -> tuple[MetsRecord, Statements]:
        entity = self._entity(root)
        uuid = entity.file.uuid or self._object_id or root.label[-36:]
        texts, said = self._described(root.dmdid, objects.dmdid if objects else "")
        said = _with(said, entity.delivered_name, entity.identifiers)._replace(struct_maps=self._struct_maps)
        return MetsRecord("package", File(0, uuid, "", root.label), [], {}, texts), said

    def _folder_names(self) -> dict[str, str]:
        """The original names of renamed folders by those of their files, for a METS that lacks them."""
        return {
            path: name
            for entry in self._first_in_directory.values()
            for path, name in folders_above(self._file(entry)[0].file)
            if name != TRANSFER + path
        }

    def _take_description(self, section: Element) -> None:
        id, content = section.get("ID", ""), content_of(section)
        if content and section.find(f"{METS}mdWrap[@MDTYPE='PREMIS:OBJECT']") is not None:
            entity = read_object(content[0])
            self._entities.add(id, entity)
            if entity.unmapped_path:
                self._unmapped.append(Directory(entity.unmapped_path, "", "", id, normative=True))
            return
        texts = [
            (local_name(inner), value)
            for element in content
            for inner in element.iter(etree.Element)
            if (value := (inner.text or "").strip())
        ]
        self._descriptions.add(id, _Described(texts, read_description(section)))
        self.has_descriptions = True

    def _described(self, *dmdids: str) -> tuple[Description, Statements]:
        ids = dict.fromkeys(" ".join(dmdids).split())
        found = [described for id in ids if (described := self._descriptions.get(id))]
        fields = [each.content for each in found if isinstance(each.content, model.Description)]
        description = model.Description(
            [field for each in fields for field in each.dublin_core],
            [field for each in fields for field in each.custom],
        )
        xml_sections = [each.content for each in found if isinstance(each.content, XmlSection)]
        said = Statements(description=description if fields else None, xml_sections=xml_sections)
        return [text for each in found for text in each.texts], said

    def _entity(self, directory: Directory) -> PremisObject:
        entities = [entity for id in directory.dmdid.split() for entity in self._entities.all(id)]
        entities += [found.object for found in self._sections(directory.admid) if found.object]
        return entities[-1] if entities else _NO_OBJECT

    def _sections(self, admid: str) -> list[Administrative]:
        return [section for id in admid.split() for section in self._administrative.all(id)]

    def _file(self, entry: FileEntry) -> tuple[MetsRecord, Statements]:
        sections = self._sections(entry.admid)
        current = next((section.object for section in reversed(sections) if section.object), _NO_OBJECT)
        file = current.file._replace(
            uuid=entry.uuid,
            path=entry.path,
            original=current.file.original or entry.path,
            use=entry.use,
            source_uuid=current.file.source_uuid
            or ("" if entry.group_uuid == entry.uuid else entry.group_uuid),
        )
        facts = {f"{CHARACTERIZATION}{number}": xml for number, xml in enumerate(current.characterization)}
        if current.date:
            facts[RECORDED_DATE] = current.date
        items = self._items.all(entry.id)
        texts, said = self._described(entry.dmdid, *(item.dmdid for item in items))
        said = _with(said, delivered_name(file), current.identifiers)._replace(
            label=next((item.label for item in items if item.label != file.name), ""),
            rights=[rights for section in sections for rights in section.rights],
        )
        events = [event for section in sections for event in section.events]
        return MetsRecord("file", file, events, facts, texts), said


def _with(said: Statements, name: str, identifiers: list[tuple[str, str]]) -> Statements:
    return said._replace(delivered_name=name, identifiers=[Identifier(*each) for each in identifiers])
