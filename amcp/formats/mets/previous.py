"""What a re-ingest must know of an AIP's METS before it copies the first section of it."""

import re
from pathlib import Path
from typing import NamedTuple

from lxml import etree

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
from amcp.formats.mets.sections import KINDS
from amcp.script import Shelf

_NUMBERED = re.compile(rf"({'|'.join(KINDS)})_(\d+)")


class OldDescription(NamedTuple):
    type: str
    other_type: str
    group: str


class Previous:
    def __init__(self, path: Path) -> None:
        self.files: Shelf[FileEntry] = Shelf()
        """By UUID."""
        self.items: Shelf[Item] = Shelf()
        """By file ID."""
        self.owners: Shelf[str] = Shelf()
        """The UUID of the file that each amdSec belongs to."""
        self.descriptions: Shelf[OldDescription] = Shelf()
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
                case Item():
                    self.items.add(part.file_id, part)
                case Directory():
                    self.directories.setdefault(part.path, part)
                    self.has_normative_map |= part.normative
        if "" not in self.directories:
            raise MetsError("it has no physical structMap")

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
        if kind == "dmdSec" and (wrap := element.find(f"{METS}mdWrap")) is not None:
            old = OldDescription(
                wrap.get("MDTYPE", ""), wrap.get("OTHERMDTYPE", ""), element.get("GROUPID", "")
            )
            self.descriptions.add(element.get("ID", ""), old)


def serialized(element: Element) -> str:
    """An old element for the new document, without the declarations that the new root has too."""
    start, bracket, rest = etree.tostring(element, encoding="unicode", with_tail=False).partition(">")
    for declaration in DECLARATIONS:
        start = start.replace(declaration, "")
    return f"{start}{bracket}{rest}\n"
