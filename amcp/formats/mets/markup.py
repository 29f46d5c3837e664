"""Namespaces, and the one place where text becomes XML."""

import re
from datetime import UTC, datetime
from urllib.parse import quote

from amcp.script import printable

NAMESPACES = {
    "mets": "http://www.loc.gov/METS/",
    "premis": "http://www.loc.gov/premis/v3",
    "xlink": "http://www.w3.org/1999/xlink",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}
DECLARATIONS = [f' xmlns:{prefix}="{name}"' for prefix, name in NAMESPACES.items()]
_METS_SCHEMA = "http://www.loc.gov/standards/mets/version1121/mets.xsd"

_NOT_XML = "\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff"
_ILLEGAL = re.compile(f"[{_NOT_XML}]")
_IN_TEXT = re.compile(f"[&<>\r{_NOT_XML}]")
_IN_ATTRIBUTE = re.compile(f'[&<>"\t\n\r{_NOT_XML}]')
_IN_URL = re.compile(r"[^A-Za-z0-9_./~-]")
_REFERENCES = {
    "&": "&amp;",
    "<": "&lt;",
    ">": "&gt;",
    '"': "&quot;",
    "\t": "&#9;",
    "\n": "&#10;",
    "\r": "&#13;",
}


def _replace(match: re.Match[str]) -> str:
    return _REFERENCES.get(match.group()) or printable(match.group())


def text(value: str) -> str:
    """Element content. What XML cannot hold at all is shown as `\\xNN`."""
    return _IN_TEXT.sub(_replace, value) if _IN_TEXT.search(value) else value


def attribute(name: str, value: str) -> str:
    """` name="value"`, or nothing for an empty value."""
    if _IN_ATTRIBUTE.search(value):
        value = _IN_ATTRIBUTE.sub(_replace, value)
    return value and f' {name}="{value}"'


def url(path: str) -> str:
    """Percent-encoding of the path's exact bytes."""
    return quote(path, errors="surrogateescape") if _IN_URL.search(path) else path


def fits_xml(value: str) -> bool:
    return not _ILLEGAL.search(value)


def now() -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"


def document_start(attributes: str = "") -> str:
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<mets:mets{"".join(DECLARATIONS)}'
        f' xsi:schemaLocation="{NAMESPACES["mets"]} {_METS_SCHEMA}"{attributes}>\n'
    )


DOCUMENT_END = "</mets:mets>\n"
