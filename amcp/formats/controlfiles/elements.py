"""From a column's heading to the name of an XML element."""

import re
import unicodedata
from collections.abc import Sequence

DUBLIN_CORE_ELEMENTS = (
    *("title", "creator", "date", "description", "subject", "identifier", "publisher", "contributor"),
    *("type", "format", "source", "relation", "language", "coverage", "rights"),
)

_DUBLIN_CORE = re.compile(r"(dc\s*terms|dc)\s*[.:]\s*(.*\w.*)", re.IGNORECASE | re.DOTALL)
_MIXED_CASE_TERMS = """
    accessRights accrualMethod accrualPeriodicity accrualPolicy bibliographicCitation conformsTo dateAccepted
    dateCopyrighted dateSubmitted educationLevel hasFormat hasPart hasVersion instructionalMethod isFormatOf
    isPartOf isReferencedBy isReplacedBy isRequiredBy isVersionOf rightsHolder tableOfContents
"""
_TERMS = {term.lower(): term for term in _MIXED_CASE_TERMS.split()}
# As spreadsheets, pandas and people tell repeated headings apart: subject2, subject.1, subject (2).
_NUMBERED = re.compile(r"(.{0,200}?[^\W\d_]\.?)[\s._#(\[-]*(\d{1,3})[)\]]?", re.DOTALL)
_NOT_A_WORD = re.compile(r"\W+")


def is_dublin_core(heading: str) -> bool:
    return bool(_DUBLIN_CORE.fullmatch(heading.strip()))


def elements_for(headings: Sequence[str]) -> list[str]:
    """The XML element for each heading of a table, where a numbered repeat is the same element again.

    No Dublin Core term ends in a number. Another heading may, so it counts only beside its first.
    """
    numbered = [_NUMBERED.fullmatch(heading.strip()) for heading in headings]
    plain = {element_for(heading) for heading, found in zip(headings, numbered, strict=True) if not found}
    series = {(element_for(found[1]), int(found[2])) for found in numbered if found}
    elements = []
    for heading, found in zip(headings, numbered, strict=True):
        stem = element_for(found[1]) if found else ""
        is_repeat = found and (":" in stem or stem in plain or {(stem, 1), (stem, 2)} <= series)
        elements.append(stem if is_repeat else heading.strip() and element_for(heading))
    return elements


def element_for(heading: str) -> str:
    """The XML element for a column's heading.

    `dc:title` for `dc.title`, `dc:created` for `dc.date.created`, `shelf_mark` for `Shelf Mark`.
    """
    if not (found := _DUBLIN_CORE.fullmatch(heading.strip())):
        return element_name(heading.lower())
    term = element_name(found[2].lower().strip(". ").rpartition(".")[2])
    return f"{'dc' if found[1].lower() == 'dc' else 'dcterms'}:{_TERMS.get(term.replace('_', ''), term)}"


def element_name(text: str) -> str:
    name = _NOT_A_WORD.sub("_", unicodedata.normalize("NFC", text[:200])).strip("_")
    if not _parses("_" + name):
        from anyascii import anyascii

        name = _NOT_A_WORD.sub("_", anyascii(name)).strip("_")
    return name if _parses(name) else "_" + name


def _parses(name: str) -> bool:
    """Whether a name is one that every XML reader takes. Expat has the narrower names of early XML 1.0."""
    if name.isascii():
        return name[:1].isalpha() or name.startswith("_")
    from xml.parsers import expat

    try:
        expat.ParserCreate().Parse(f"<{name}/>", True)
    except expat.ExpatError:
        return False
    return True
