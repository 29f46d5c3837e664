"""Parsing XML that came from outside. Nothing that it refers to is ever read or fetched."""

import re
from xml.parsers import expat

from lxml import etree

from amcp.formats.problems import Refusal
from amcp.script import Limits

MOST_ENTITIES = 1000
BYTES_PER_ELEMENT = 64

_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
_ENTITY_REFERENCE = re.compile(r"&(?!#|amp;|lt;|gt;|quot;|apos;)")


class LimitError(Refusal):
    """The document is past one of the site's limits."""


def check_limits(text: str, name: str, limits: Limits) -> None:
    """Raise LimitError for a document that is too deep or too large. Other faults are left to its parser."""
    try:
        _Guard(_without_declaration(text), name, limits).check()
    except LimitError:
        raise
    except Refusal:
        return


def _without_declaration(text: str) -> str:
    return _DECLARATION.sub(lambda found: "\n" * found.group().count("\n"), text)


def parse_xml(text: str, name: str, limits: Limits) -> etree._Element:
    """The root element of decoded text, without comments and processing instructions."""
    text = _without_declaration(text)
    _Guard(text, name, limits).check()
    parser = etree.XMLParser(
        resolve_entities="internal",
        no_network=True,
        huge_tree=True,  # the guard has applied the site's limits instead
        remove_comments=True,
        remove_pis=True,
    )
    try:
        return etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        raise Refusal(name, f"is not well-formed XML ({error.msg})", error.lineno or 0) from error


def local_name(element: etree._Element) -> str:
    return str(element.tag).rpartition("}")[2]


class _Guard:
    """Reads the text as a stream, so that what would exhaust memory is refused before a tree is built."""

    def __init__(self, text: str, name: str, limits: Limits) -> None:
        self.text = text
        self.name = name
        self.limits = limits
        self.depth = self.elements = self.entities = self.expanded = 0
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._entity

    def check(self) -> None:
        try:
            self.parser.Parse(self.text, True)
        except expat.ExpatError as error:
            cause = f"is not well-formed XML ({expat.ErrorString(error.code)})"
            raise Refusal(self.name, cause, error.lineno) from error

    def _refuse(self, cause: str) -> Refusal:
        return Refusal(self.name, cause, self.parser.CurrentLineNumber)

    def _past_limit(self, cause: str) -> LimitError:
        return LimitError(self.name, cause, self.parser.CurrentLineNumber)

    def _start(self, _name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.elements += 1 + len(attributes)
        if self.depth > self.limits.xml_depth:
            raise self._past_limit(f"is more than {self.limits.xml_depth} elements deep (limits.xml_depth)")
        if self.elements > (most := self.limits.control_file_bytes // BYTES_PER_ELEMENT):
            raise self._past_limit(
                f"has more than {most:,} elements and attributes (limits.control_file_bytes)"
            )

    def _end(self, _name: str) -> None:
        self.depth -= 1

    def _entity(self, name: str, is_parameter: bool, value: str | None, *_: str | None) -> None:
        if value is None:
            raise self._refuse(f"declares the external entity {name}; external entities are never read")
        if is_parameter or _ENTITY_REFERENCE.search(value):
            raise self._refuse(f"builds entities out of entities ({name}), which is not accepted")
        self.entities += 1
        self.expanded += len(value) * self.text.count(f"&{name};")
        if self.entities > MOST_ENTITIES:
            raise self._refuse(f"declares more than {MOST_ENTITIES:,} entities")
        if self.expanded > self.limits.control_file_bytes:
            raise self._refuse("its entities expand past limits.control_file_bytes")
