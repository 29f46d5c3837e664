"""The inventory of a word-processor, spreadsheet or presentation file, read without LibreOffice."""

import re
import zipfile
from collections import Counter
from pathlib import Path
from typing import IO, Any

from lxml import etree

from amcp.policy.model import CommandError
from clientscripts.media.decoding import decoding
from clientscripts.media.embedded import add_dublin_core
from clientscripts.media.inventory import Inventory, Property, letters
from clientscripts.media.pdf_inventory import link

_INSIDE_BINARY_FORMATS = (
    Property.LINKED_FILES,
    Property.TEXT,
    Property.LINKS,
    Property.ANNOTATIONS,
    Property.FORMULAS,
    Property.TRACKED_CHANGES,
    Property.NOTES,
    Property.HIDDEN_PARTS,
)
_BODY = re.compile(
    r"content\.xml|word/document\.xml|xl/(workbook|sharedStrings|worksheets/\w+)\.xml|ppt/slides/\w+\.xml"
)
_BY_MEMBER = {
    Property.SCRIPTS: r".*vbaProject\.bin|(Basic|Scripts)/.*\.\w+(?<!-l[bc]\.xml)",
    Property.ATTACHMENTS: r"\w+/(embeddings|media)/.*\.(bin|docx?|pptx?|pdf|mp[34]|wav|wm[av]|m4a)|Media/.+",
    Property.SIGNATURES: r"_xmlsignatures/.+|META-INF/documentsignatures\.xml",
}
_BY_ELEMENT = {
    **dict.fromkeys(("del", "ins", "changed-region"), Property.TRACKED_CHANGES),
    **dict.fromkeys(("comment", "cm", "annotation"), Property.ANNOTATIONS),
    "f": Property.FORMULAS,
}
_BY_STREAM = {
    **dict.fromkeys(("_VBA_PROJECT", "VBA"), Property.SCRIPTS),
    **dict.fromkeys(("\1Ole10Native", "Package"), Property.ATTACHMENTS),
    **dict.fromkeys(("_signatures", "_xmlsignatures"), Property.SIGNATURES),
}
_ODF = "urn:oasis:names:tc:opendocument:xmlns:"
_XLINK = "{http://www.w3.org/1999/xlink}href"
_MOST_XML_BYTES = 1 << 28


def take_inventory(path: Path) -> Inventory:
    with decoding(), path.open("rb") as stream:
        head = stream.read(4)
        if head == b"PK\3\4":
            return _of_zipped(stream)
        if head == b"\xd0\xcf\x11\xe0":
            return _of_compound_file(stream)
    unread = (Property.TITLE, Property.CREATOR, Property.ATTACHMENTS, Property.SCRIPTS)
    return Inventory("amcp", unexamined=_INSIDE_BINARY_FORMATS + unread)


def is_encrypted(document: Any) -> bool:
    """Of an OLE2 file that olefile has opened."""
    if document.exists("EncryptedPackage") or document.exists("EncryptedSummary"):
        return True
    if document.exists("WordDocument"):
        return bool(document.openstream("WordDocument").read(12)[11] & 1)
    if document.exists("Current User"):
        return bool(document.openstream("Current User").read(16)[12:] == b"\xdf\xc4\xd1\xf3")
    for name in filter(document.exists, ("Workbook", "Book")):
        records, position = document.openstream(name).read(128), 0
        while position + 4 <= len(records):
            if records[position : position + 2] == b"\x2f\0":  # FilePass
                return True
            position += 4 + int.from_bytes(records[position + 2 : position + 4], "little")
    return False


def _of_compound_file(stream: IO[bytes]) -> Inventory:
    import olefile

    inventory = Inventory("olefile", unexamined=_INSIDE_BINARY_FORMATS)
    stream.seek(0)
    with olefile.OleFileIO(stream) as document:
        if is_encrypted(document):
            raise CommandError("it needs a password")
        names = {name for entry in document.listdir(storages=True) for name in entry}
        inventory.values |= {property: 1 for name, property in _BY_STREAM.items() if name in names}
        summary = document.get_metadata()
    page = (summary.codepage or 1252) % 65536
    encoding = {10000: "mac-roman", 1200: "utf-16-le"}.get(page, f"cp{page}")
    for name, property in (
        ("title", Property.TITLE),
        ("author", Property.CREATOR),
        ("subject", Property.DESCRIPTION),
    ):
        text = getattr(summary, name)
        try:
            inventory.add(property, text.decode(encoding, "replace") if isinstance(text, bytes) else text)
        except LookupError:
            inventory.unexamined += (property,)
    return inventory


def _of_zipped(stream: IO[bytes]) -> Inventory:
    inventory = Inventory("amcp")
    counts: Counter[Property] = Counter()
    text: Counter[str] = Counter()
    with zipfile.ZipFile(stream) as archive:
        names = archive.namelist()
        if "[Content_Types].xml" not in names and "content.xml" not in names:
            raise CommandError("it is in a format that amcp cannot look into")
        if (
            sum(each.file_size for each in archive.infolist() if each.filename.endswith(".xml"))
            > _MOST_XML_BYTES
        ):
            raise CommandError("it holds too much XML to be examined")
        if "META-INF/manifest.xml" in names and b":encryption-data" in archive.read("META-INF/manifest.xml"):
            raise CommandError("it needs a password")
        for name in names:
            inventory.values |= {
                property: 1 for property, pattern in _BY_MEMBER.items() if re.fullmatch(pattern, name)
            }
            is_notes = re.fullmatch(r"ppt/notesSlides/\w+\.xml", name)
            is_body = _BODY.fullmatch(name) or re.fullmatch(r"\w+/comments(/comment)?\d*\.xml", name)
            if not (
                is_notes or is_body or name.endswith(".rels") or name in ("meta.xml", "docProps/core.xml")
            ):
                continue
            with archive.open(name) as member:
                root = etree.parse(member, etree.XMLParser(resolve_entities=False)).getroot()
            if is_notes:
                counts[Property.NOTES] += any(each.text for each in root.iterfind(".//{*}r/{*}t"))
            elif is_body:
                _read_body(root, inventory, counts, text if "comments" not in name else Counter())
            elif name.endswith(".rels"):
                _read_relationships(root, inventory)
            else:
                add_dublin_core(inventory, root)
    inventory.values |= counts
    inventory.values[Property.TEXT] = text
    return inventory


def _read_body(
    root: etree._Element, inventory: Inventory, counts: Counter[Property], text: Counter[str]
) -> None:
    unprinted = ("{*}annotation", "{*}notes", "{*}tracked-changes", "{*}Fallback", "{*}rPh")
    for element in root.iter(etree.Element):
        name, is_odf = etree.QName(element).localname, _ODF in str(element.tag)
        if name in _BY_ELEMENT:
            counts[_BY_ELEMENT[name]] += 1
        counts[Property.FORMULAS] += f"{{{_ODF}table:1.0}}formula" in element.attrib
        counts[Property.NOTES] += name == "notes" and bool("".join(element.itertext()).strip())
        counts[Property.HIDDEN_PARTS] += (
            (name == "sheet" and element.get("state", "visible") != "visible")
            or (name == "sld" and element.get("show") in ("0", "false"))
            or (name == "table-properties" and element.get(f"{{{_ODF}table:1.0}}display") == "false")
            or element.get(f"{{{_ODF}presentation:1.0}}visibility") == "hidden"
        )
        if re.match(r"\w+:|\.\./|/", address := element.get(_XLINK, "")):
            _add_address(inventory, address, is_link=name == "a")
        if (name in ("p", "h") if is_odf else name == "t") and next(
            element.iterancestors(*unprinted), None
        ) is None:
            has_paragraphs = is_odf and element.find(".//{*}p") is not None  # which are counted themselves
            text.update(letters(element.text or "" if has_paragraphs else "".join(element.itertext())))


def _read_relationships(root: etree._Element, inventory: Inventory) -> None:
    for relationship in root.iterfind("{*}Relationship[@TargetMode='External']"):
        kind = relationship.get("Type", "").rpartition("/")[2]
        if kind != "attachedTemplate":
            _add_address(inventory, relationship.get("Target", ""), is_link=kind == "hyperlink")


def _add_address(inventory: Inventory, address: str, *, is_link: bool) -> None:
    if is_link:
        inventory.add(Property.LINKS, link(address))
    else:
        inventory.values[Property.LINKED_FILES] = 1
