"""A METS document as a stream of parts, whoever wrote it."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple
from urllib.parse import unquote_plus

from lxml import etree

from amcp.formats.mets.markup import NAMESPACES
from amcp.formats.mets.structure import NORMATIVE

Element = etree._Element
Source = Path | IO[bytes]

METS = f"{{{NAMESPACES['mets']}}}"
_HREF = f"{{{NAMESPACES['xlink']}}}href"
_SECTIONS = ("metsHdr", "dmdSec", "amdSec", "structMap", "structLink", "behaviorSec")
_TAGS = [METS + name for name in ("mets", *_SECTIONS, "file", "div")]
_UUID_LENGTH = 36


class MetsError(Exception):
    """A METS document cannot be used. The message is a clause, to follow the document's name."""


class Section(NamedTuple):
    """A whole child of the root, which is emptied once the next part is asked for."""

    kind: str
    element: Element


class FileEntry(NamedTuple):
    id: str
    use: str
    path: str
    """Empty if it has no location, as a deleted file has not."""
    group: str
    admid: str
    dmdid: str

    @property
    def uuid(self) -> str:
        return self.id[-_UUID_LENGTH:]

    @property
    def group_uuid(self) -> str:
        return self.group[-_UUID_LENGTH:]


class Directory(NamedTuple):
    """A directory of the physical or the normative map. One that is in both comes twice."""

    path: str
    label: str
    admid: str
    dmdid: str
    normative: bool


class Item(NamedTuple):
    """A file's place in the physical map."""

    file_id: str
    label: str
    dmdid: str


Part = Section | FileEntry | Directory | Item


def read_parts(source: Source) -> Iterator[Part]:
    if isinstance(source, Path):
        with source.open("rb") as stream:
            yield from read_parts(stream)
        return
    # huge_tree lifts libxml2's limit on depth, which the maps of deep directories pass.
    events = etree.iterparse(
        source, ("start", "end"), tag=_TAGS, resolve_entities=False, no_network=True, huge_tree=True
    )
    try:
        _, root = next(events, ("", None))
        if root is None or root.tag != f"{METS}mets" or root.getparent() is not None:
            raise MetsError("it is not a METS document")
        if getattr(root.getroottree().docinfo, "doctype", ""):
            raise MetsError("it has a DOCTYPE, which METS does not use")
        yield from _parts(events)
    except etree.XMLSyntaxError as error:
        raise MetsError(f"it is not well-formed XML ({error.msg})") from None


def _parts(events: Iterator[tuple[str, Element]]) -> Iterator[Part]:
    has_physical_map = False
    for event, element in events:
        kind = str(element.tag).removeprefix(METS)
        if event == "end":
            if kind == "file":
                yield _file_entry(element)
                _discard(element)
        elif kind == "structMap" and element.get("LABEL") == NORMATIVE:
            yield from _divisions(events, element, normative=True)
        elif kind == "structMap" and element.get("TYPE") == "physical" and not has_physical_map:
            has_physical_map = True
            yield from _divisions(events, element, normative=False)
        elif kind in _SECTIONS:
            # A section may hold a user's own METS, whose parts are not this document's.
            for _, inner in events:
                if inner is element:
                    break
            yield Section(kind, element)
            _discard(element)


def _file_entry(element: Element) -> FileEntry:
    group, location = element.getparent(), element.find(f"{METS}FLocat")
    href = "" if location is None else location.get(_HREF, "")
    return FileEntry(
        element.get("ID", ""),
        "" if group is None else group.get("USE", ""),
        unquote_plus(href, errors="surrogateescape"),
        element.get("GROUPID", ""),
        element.get("ADMID", ""),
        element.get("DMDID", ""),
    )


def _divisions(
    events: Iterator[tuple[str, Element]], struct_map: Element, *, normative: bool
) -> Iterator[Part]:
    paths: list[str] = []
    for event, element in events:
        if element is struct_map:
            return
        label, dmdid = element.get("LABEL", ""), element.get("DMDID", "")
        is_directory = element.get("TYPE", "").lower() == "directory"
        if event == "start":
            if is_directory:
                paths.append(f"{paths[-1]}/{label}".removeprefix("/") if paths else "")
                yield Directory(paths[-1], label, element.get("ADMID", ""), dmdid, normative)
            continue
        # Early AIPs have a directory's pointers directly in its div.
        for pointer in () if normative else element.iterchildren(f"{METS}fptr"):
            yield Item(pointer.get("FILEID", ""), *(("", "") if is_directory else (label, dmdid)))
        if is_directory:
            paths.pop()
        _discard(element)


def _discard(element: Element) -> None:
    """Free a finished element. The parser may still refer to it, so it is its elder that is unlinked."""
    element.clear()
    elder, parent = element.getprevious(), element.getparent()
    if elder is not None and parent is not None and elder.tag != f"{METS}fptr":
        parent.remove(elder)
