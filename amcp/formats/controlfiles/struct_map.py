"""mets_structmap.xml: the depositor's own arrangement, checked by METS's rules and tied to the files."""

import re
from urllib.parse import quote

from lxml import etree

from amcp.formats.controlfiles.source import ControlFile
from amcp.formats.problems import Refusal
from amcp.formats.safexml import local_name
from amcp.script import File

METS = "http://www.loc.gov/METS/"

_LABELS = ("ORDER", "ORDERLABEL", "LABEL")
_TIMES = "BYTE|SMIL|MIDI|SMPTE-(25|24|N?DF30|N?DF29\\.97)|TIME|TCF"
_ATTRIBUTES = {
    "structMap": ("ID", "TYPE", "LABEL"),
    "div": ("ID", "TYPE", *_LABELS),
    "fptr": ("ID",),
    "par": ("ID", *_LABELS),
    "seq": ("ID", *_LABELS),
    "area": ("ID", "SHAPE", "COORDS", "BEGIN", "END", "BETYPE", "EXTENT", "EXTTYPE", *_LABELS),
}
_CHILDREN = {
    "structMap": ("div",),
    "div": ("fptr", "div"),
    "fptr": ("par", "seq", "area"),
    "par": ("area", "seq"),
    "seq": ("area", "par"),
    "area": (),
}
_VALUES = {
    "ORDER": r"\s*[+-]?[0-9]{1,18}\s*",
    "SHAPE": "RECT|CIRCLE|POLY",
    "BETYPE": f"{_TIMES}|IDREF|XPTR",
    "EXTTYPE": _TIMES,
}
_ID = re.compile(
    r"(?!(dmdSec|amdSec|techMD|rightsMD|sourceMD|digiprovMD|structMap)_|file-)[A-Za-z_][\w.-]*", re.A
)
# Readers find amcp's own maps by these labels.
_RESERVED_LABELS = ("Archivematica default", "Normative Directory Structure")
_AS_DELIVERED = " (as delivered)"
_DEEP = etree.XMLParser(huge_tree=True)


def read_mets_structmap_xml(source: ControlFile) -> None:
    maps = [element for element in source.xml().iter(etree.Element) if local_name(element) == "structMap"]
    if not maps:
        raise Refusal(source.name, "has no structMap")
    if source.revises:
        labels = {label_of(element) for element in maps}
        kept = [
            xml for xml in source.data.struct_maps if label_of(etree.fromstring(xml, _DEEP)) not in labels
        ]
        if len(kept) < len(source.data.struct_maps):
            source.warning("replaces the structMap of the same LABEL that the transfer has")
        source.data.struct_maps[:] = kept
    copier = _Copier(source, maps)
    for original in maps:
        number = len(source.data.struct_maps) + 1
        copy = etree.Element(f"{{{METS}}}structMap", nsmap={"mets": METS})
        copier.fill(copy, original)
        if copy.get("TYPE", "logical").lower() != "logical":
            source.warning(f'the TYPE "{copy.get("TYPE")}" is recorded as logical', original.sourceline or 0)
        copy.set("TYPE", "logical")
        copy.set("ID", copy.get("ID") or copier.free_id(f"depositorStructMap_{number}"))
        if copy.get("LABEL") in _RESERVED_LABELS:
            copy.set("LABEL", f"{copy.get('LABEL')}{_AS_DELIVERED}")
        source.data.struct_maps.append(etree.tostring(copy, encoding="unicode"))


def label_of(struct_map: etree._Element) -> str:
    """What tells a depositor's arrangements apart. A later map of the same label corrects it."""
    return " ".join(struct_map.get("LABEL", "").removesuffix(_AS_DELIVERED).casefold().split())


class _Copier:
    def __init__(self, source: ControlFile, maps: list[etree._Element]) -> None:
        self.source = source
        self.ids = {found for xml in source.data.struct_maps for found in re.findall(' ID="([^"]*)"', xml)}
        self.matches = source.resolve(
            path
            for root in maps
            for element in root.iter(etree.Element)
            if (path := element.get("CONTENTIDS"))
        )

    def free_id(self, wanted: str) -> str:
        while wanted in self.ids:
            wanted += "_"
        self.ids.add(wanted)
        return wanted

    def fill(self, copy: etree._Element, original: etree._Element) -> None:
        name, line = local_name(original), original.sourceline or 0
        self._copy_attributes(copy, original)
        children = list(original.iterchildren(etree.Element))
        if (name == "structMap" and len(children) != 1) or (name == "fptr" and len(children) > 1):
            self.source.error(f"a {name} holds one element, and this one has {len(children)}", line)
        if name == "div":  # METS wants a div's pointers before its divs
            children.sort(key=lambda child: local_name(child) == "div")
        for child in children:
            if name == "div" and local_name(child) == "mptr":
                self.source.warning("mptr elements are left out of the METS")
            elif local_name(child) not in _CHILDREN[name]:
                self.source.error(f"a {name} cannot hold a {local_name(child)}", child.sourceline or 0)
            else:
                self._add(copy, child)

    def _add(self, parent: etree._Element, original: etree._Element) -> None:
        name = local_name(original)
        file = None
        if name == "area" or (name == "fptr" and (len(original) == 0 or original.get("CONTENTIDS"))):
            file = self._file(original)
            if not file:
                return
        copy = etree.SubElement(parent, f"{{{METS}}}{name}")
        if file:
            copy.set("FILEID", f"file-{file.uuid}")
            copy.set("CONTENTIDS", quote(file.path, errors="surrogateescape"))
        self.fill(copy, original)

    def _file(self, pointer: etree._Element) -> File | None:
        line = pointer.sourceline or 0
        if path := pointer.get("CONTENTIDS"):
            return self.source.target(path, self.matches[path], line, required=True, directories=False)
        self.source.error(f'the {local_name(pointer)} needs CONTENTIDS="objects/..." to name its file', line)
        return None

    def _copy_attributes(self, copy: etree._Element, original: etree._Element) -> None:
        name, line = local_name(original), original.sourceline or 0
        for attribute, value in original.items():
            if attribute not in _ATTRIBUTES[name]:
                if name not in ("fptr", "area") or attribute not in ("FILEID", "CONTENTIDS"):
                    self.source.warning(f"the attribute {attribute} of {name} is left out of the METS")
            elif attribute == "ID":
                usable = (
                    value
                    if _ID.fullmatch(value)
                    else "depositor_" + re.sub(r"[^\w.-]", "_", value, flags=re.A)
                )
                copy.set("ID", self.free_id(usable))
            elif attribute not in _VALUES or re.fullmatch(_VALUES[attribute], value):
                copy.set(attribute, value)
            else:
                self.source.error(f'"{value}" is not a value that METS allows for {attribute}', line)
