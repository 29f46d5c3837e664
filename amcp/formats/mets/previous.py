"""What a re-ingest must know of an AIP's METS before it copies the first section of it."""

import re
from pathlib import Path
from typing import NamedTuple

from lxml import etree

from amcp.formats.controlfiles.model import Description, Rights
from amcp.formats.controlfiles.paths import delivered_name
from amcp.formats.mets.markup import DECLARATIONS
from amcp.formats.mets.parsing import (
    METS,
    Directory,
    Element,
    FileEntry,
    Item,
    MetsError,
    Section,
    read_parts,
)
from amcp.formats.mets.premis_reading import content_of, is_current, read_administrative, read_object
from amcp.formats.mets.sections import KINDS
from amcp.formats.mets.statements_reading import read_description, read_rights
from amcp.formats.mets.structure import DELETED
from amcp.script import Shelf

_NUMBERED = re.compile(rf"({'|'.join(KINDS)})_(\d+)")


class OldDescription(NamedTuple):
    type: str
    other_type: str
    group: str
    is_current: bool = True
    elements: tuple[str, ...] = ()
    """The names of its fields, if it is Dublin Core or custom columns."""


class OldRights(NamedTuple):
    """The statements of one file."""

    section: str
    current: list[Rights]
    ended: list[Rights]


class Previous:
    def __init__(self, path: Path) -> None:
        self.files: Shelf[FileEntry] = Shelf()
        """By UUID."""
        self.items: Shelf[Item] = Shelf()
        """By file ID."""
        self.owners: Shelf[str] = Shelf()
        """The UUID of the file that each amdSec belongs to."""
        self.descriptions: Shelf[OldDescription] = Shelf()
        self.has_rights = False
        self.rights: Shelf[OldRights] = Shelf()
        """By the UUID of each file that has any."""
        self.rights_by_name: Shelf[OldRights] = Shelf()
        """The same for originals by their delivered names, which the names of their members begin with."""
        self._rights_by_section: Shelf[tuple[str, OldRights]] = Shelf()
        self._unmapped: list[Directory] = []
        self.directories: dict[str, Directory] = {}
        self.has_normative_map = False
        self.other_sections: list[str] = []
        """A user's own structMaps, and whatever else follows the maps."""
        self.last_numbers: dict[str, int] = {}
        for part in read_parts(path):
            match part:
                case Section():
                    self._take_section(part)
                case FileEntry():
                    self.files.add(part.uuid, part)
                    for id in part.admid.split()[:1]:
                        self.owners.add(id, part.uuid)
                    self._take_rights_of(part)
                case Item():
                    self.items.add(part.file_id, part)
                case Directory():
                    self.directories.setdefault(part.path, part)
                    self.has_normative_map |= part.normative
        if "" not in self.directories:
            raise MetsError("it has no physical structMap")
        for directory in self._unmapped:
            self.directories.setdefault(directory.path, directory)

    def dmdids(self, entry: FileEntry) -> list[str]:
        ids = [entry.dmdid, *(item.dmdid for item in self.items.all(entry.id))]
        return list(dict.fromkeys(" ".join(ids).split()))

    def _take_section(self, section: Section) -> None:
        kind, element = section
        if kind not in ("metsHdr", *KINDS):
            self.other_sections.append(serialized(element))
            return
        for numbered in (element, *element):
            if match := _NUMBERED.fullmatch(numbered.get("ID") or ""):
                self.last_numbers[match[1]] = max(self.last_numbers.get(match[1], 0), int(match[2]))
        id = element.get("ID", "")
        if kind == "dmdSec" and (wrap := element.find(f"{METS}mdWrap")) is not None:
            self._take_description(id, element, wrap)
        elif kind == "amdSec" and (sections := element.findall(f"{METS}rightsMD")):
            old = OldRights(id, [], [])
            for each in sections:
                (old.current if is_current(each) else old.ended).extend(read_rights(each))
            described = read_administrative(element).object
            self._rights_by_section.add(id, (delivered_name(described.file) if described else "", old))

    def _take_description(self, id: str, section: Element, wrap: Element) -> None:
        type, elements = wrap.get("MDTYPE", ""), []
        if type == "PREMIS:OBJECT":
            paths = filter(None, (read_object(entity).unmapped_path for entity in content_of(section)))
            self._unmapped += [Directory(path, "", "", id, normative=True) for path in paths]
        elif isinstance(found := read_description(section), Description):
            elements = [field.name for field in (*found.dublin_core, *found.custom) if field.value.strip()]
        other_type, group = wrap.get("OTHERMDTYPE", ""), section.get("GROUPID", "")
        self.descriptions.add(
            id, OldDescription(type, other_type, group, is_current(section), tuple(elements))
        )

    def _take_rights_of(self, entry: FileEntry) -> None:
        for id in entry.admid.split():
            for name, old in self._rights_by_section.all(id):
                self.has_rights = True
                self.rights.add(entry.uuid, old)
                if entry.use in ("original", DELETED):
                    self.rights_by_name.add(name, old)


def serialized(element: Element) -> str:
    """An old element for the new document, without the declarations that the new root has too."""
    start, bracket, rest = etree.tostring(element, encoding="unicode", with_tail=False).partition(">")
    for declaration in DECLARATIONS:
        start = start.replace(declaration, "")
    return f"{start}{bracket}{rest}\n"
