"""dublincore.xml, and the XML that source-metadata.csv names: each is embedded in a dmdSec."""

import posixpath
from dataclasses import replace
from functools import cache

from lxml import etree

from amcp.formats.controlfiles.model import PACKAGE, XmlSection
from amcp.formats.controlfiles.paths import Found, delivered_name
from amcp.formats.controlfiles.source import ControlFile
from amcp.formats.controlfiles.tables import PATH_HEADINGS, Row, column_key
from amcp.formats.problems import Refusal
from amcp.formats.safexml import local_name

_XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
_XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
_METS = "{http://www.loc.gov/METS/}"
_PREMIS = "{http://www.loc.gov/premis/v3}"
_XLINK = "{http://www.w3.org/1999/xlink}"
_XLINK_VALUES = {
    f"{_XLINK}show": ("new", "replace", "embed", "other", "none"),
    f"{_XLINK}actuate": ("onLoad", "onRequest", "other", "none"),
}
_URI_SCHEMA = '<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="uri" type="anyURI"/></schema>'
_COLUMNS = ("filename", "metadata", "type")


def read_dublincore_xml(source: ControlFile) -> None:
    if xml := _embeddable(source, source.xml(), validated=False):
        _attach(source, PACKAGE, XmlSection("DC", xml))


def read_source_metadata_csv(source: ControlFile) -> None:
    header, rows = source.table(lambda heading: _column(heading) in _COLUMNS)
    columns = [_column(heading) for heading in header.cells]
    if not columns:
        return
    if not set(_COLUMNS) <= set(columns):
        raise Refusal(source.name, "needs a header with the columns filename, metadata and type", header.line)
    entries = [Row(row.line, [row.cell(columns.index(column)) for column in _COLUMNS]) for row in rows]
    matches = source.resolve(entry.cells[0] for entry in entries)
    documents = _documents(source, entries)
    seen = set()
    for line, (path, document, kind) in entries:
        kind = " ".join(source.value(kind, line).split())
        if not path.strip() or not kind:
            source.error("the row needs a filename and a type", line)
        elif kind.upper() == "CUSTOM":
            source.error("the type CUSTOM is reserved for the columns of metadata.csv", line)
        elif target := source.target(path, matches[path], line):
            if (target.uuid, kind) in seen:
                source.error(f"{path} has the type {kind} twice", line)
            seen.add((target.uuid, kind))
            if document in documents or not document.strip():
                _attach(source, target.uuid, XmlSection(kind, documents.get(document, "")))


def _column(heading: str) -> str:
    return "filename" if column_key(heading) in PATH_HEADINGS else column_key(heading)


def _attach(source: ControlFile, uuid: str, section: XmlSection) -> None:
    others = [other for other in source.data.xml_sections.get(uuid, []) if other.type != section.type]
    source.data.xml_sections[uuid] = [*others, section]


def _documents(source: ControlFile, entries: list[Row]) -> dict[str, str]:
    """Each named file's XML. Only a file of the transfer can be named, so no path leads out of it."""
    lines = {entry.cells[1]: entry.line for entry in entries if entry.cells[1].strip()}
    own = (file for file in source.contents.files() if file.name == source.path.name)
    delivered = (delivered_name(file) for file in own if source.contents.location(file) == source.path)
    folder = posixpath.dirname(next(delivered, source.name))
    beside = {name: posixpath.normpath(f"{folder}/{name.strip()}".replace("\\", "/")) for name in lines}
    matches = source.resolve([*beside.values(), *lines], from_objects=True)
    documents = {}
    for name, line in lines.items():
        usable = (
            m for m in (matches[beside[name]], matches[name]) if m.found in (Found.FILE, Found.OTHER_FILE)
        )
        match = next(usable, None)
        if not match or not match.file:
            source.error(matches[beside[name]].explain(name), line)
            continue
        document = replace(source, path=source.contents.location(match.file), name=delivered_name(match.file))
        try:
            root = document.xml()
            if xml := _embeddable(document, root, validated=_validate(document, root)):
                documents[name] = xml
        except Refusal as refusal:
            source.data.problems.add(refusal.problem)
    return documents


def _validate(document: ControlFile, root: etree._Element) -> bool:
    """Validate a document against the site's schema for it. Returns False if the site has none."""
    schemas = dict(document.site.xml_schemas)
    keys = (
        root.get(f"{_XSI}noNamespaceSchemaLocation"),
        *root.get(f"{_XSI}schemaLocation", "").split()[-1:],
        etree.QName(root).namespace,
        local_name(root),
    )
    path = next((schemas[key] for key in keys if key in schemas), "")
    if not path:
        if schemas and not any(key in schemas for key in keys):
            document.warning("has no schema in the setting xml_schemas, so it is embedded unchecked")
        return False
    validator: etree.DTD | etree.RelaxNG | etree.XMLSchema
    try:
        if path.endswith(".dtd"):
            validator = etree.DTD(path)
        else:
            validator = (etree.RelaxNG if path.endswith(".rng") else etree.XMLSchema)(etree.parse(path))
    except (OSError, etree.LxmlError) as error:
        raise Refusal(document.name, f"its schema {path} cannot be loaded ({error})") from error
    if not validator.validate(root):
        first = validator.error_log[0]
        raise Refusal(document.name, f"is not valid by {path} ({first.message.rstrip('.')})", first.line)
    return True


def _embeddable(document: ControlFile, root: etree._Element, *, validated: bool) -> str:
    """The XML without what a validator of the METS would trip over. The AIP keeps the file whole."""
    if next(root.iter(f"{_METS}*", *([] if validated else [f"{_PREMIS}*"])), None) is not None:
        document.warning("is kept but not embedded, because its METS or PREMIS could make the METS invalid")
        return ""
    for element in root.iter(etree.Element):
        for attribute, value in () if str(element.tag).startswith(_PREMIS) else element.items():
            if name := _harmful(attribute, value):
                del element.attrib[attribute]
                document.warning(f"its {name} attributes could make the METS invalid and are left out there")
    return etree.tostring(root, encoding="unicode", with_tail=False)


def _harmful(attribute: str, value: str) -> str:
    """The name of an attribute that is judged wherever it stands in a METS, and may not pass; or empty."""
    if attribute in _XLINK_VALUES and value not in _XLINK_VALUES[attribute]:
        return f"misspelled xlink:{attribute.removeprefix(_XLINK)}"
    if attribute == f"{_XLINK}href":
        uri = etree.Element("uri")
        uri.text = value
        return "" if _uri_schema().validate(uri) else "malformed xlink:href"
    return {f"{_XSI}type": "xsi:type", _XML_ID: "xml:id"}.get(attribute, "")


@cache
def _uri_schema() -> etree.XMLSchema:
    return etree.XMLSchema(etree.fromstring(_URI_SCHEMA))
