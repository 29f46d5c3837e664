"""Recognising what seems meant as a control file or a checksum list, by its name or by its header."""

import os
import re
from pathlib import Path

from amcp.formats.controlfiles.tables import OTHER_ENDINGS, PATH_HEADINGS, column_key
from amcp.formats.text import LINE_END, peek
from amcp.unit.folders import CONFIGURATION, MANUAL

NORMALIZATION = "normalization.csv"

_TABLE = "csv|tsv|txt|xls[xmb]?|f?ods|numbers"
# What each name must hold, and how it must end. The longer words first, since they hold the shorter.
_SIGNS = {
    "source-metadata.csv": ("source.?meta.?data", _TABLE),
    "rights.csv": ("rights?", f"{_TABLE}|json|xml"),
    "metadata.csv": ("meta.?data", _TABLE),
    "metadata.json": ("meta.?data", "json"),
    "file_labels.csv": ("(file.?)?labels?", _TABLE),
    NORMALIZATION: ("normali[sz]ation", _TABLE),
    "identifiers.json": ("identifiers?", f"json|{_TABLE}"),
    "mets_structmap.xml": ("(mets.?)?struct.?map", "xml"),
    "dublincore.xml": ("dublin.?core|dc", f"xml|{_TABLE}"),
    "premis.xml": ("premis", "xml"),
    CONFIGURATION: (r"(default|automated)?processing.?mcp", "xml"),
}
_LOOKALIKES = {
    known: re.compile(rf"(?P<before>.*?)(?<![a-z])({word})(?![a-z])(.*\.({endings})(\.\w+)?)?", re.DOTALL)
    for known, (word, endings) in _SIGNS.items()
}
_HINT = re.compile("md5|sha|hash|checksum|digest|fixity|mhl|sfv|xxh|crc")
_ALGORITHM = r"md5|sha-?(1|224|256|384|512)?"
_CHECKSUM_LIST = re.compile(
    rf"[^.].*\.(({_ALGORITHM})(sums?)?|hash|checksums?|digests?|mhl|sfv|xxh\d*|crc(32)?)(\.txt)?"
    rf"|(.*[^a-z])?(({_ALGORITHM})(sums?|deep)|md5|sha-?(1|256|512)|checksums?|hash(es|deep|.?list)?|fixity)"
    rf"([^a-z].*)?\.({_TABLE}|log|lst)|({_ALGORITHM})sums?|checksums?|md5|sha-?(1|256|512)",
    re.DOTALL,
)


def as_csv(name: str) -> str:
    """The name in lower case, and with .csv for any other ending that a table may have."""
    stem, ending = os.path.splitext(name.lower())
    return stem + (".csv" if ending in OTHER_ENDINGS else ending)


def lookalike_of(name: str, *, among_content: bool = False) -> str:
    """The control file that this name resembles, such as rights.csv for `rights - Sheet1.csv`; or empty.

    Content may be called `human rights.csv` or `rights.txt` for itself, so more is asked of it.
    """
    name = name.lower().strip()
    if name.startswith(("._", "~$", ".~lock")):  # what macOS and office programs leave beside a file
        return ""
    for known, pattern in _LOOKALIKES.items():
        if found := pattern.fullmatch(name):
            is_prose = "." not in name or (
                name.endswith(".txt") and not re.search(r"\.(csv|xml|json)\.", name)
            )
            if not among_content or (found["before"] in ("", "copy of ") and not is_prose):
                return known
    return ""


def lookalike_by_header(path: Path) -> str:
    """The control file whose header a text table of any name has; or empty."""
    return lookalike_in(peek(path)) if path.name.lower().endswith((".csv", ".tsv", ".txt")) else ""


def lookalike_in(start: str) -> str:
    """As `lookalike_by_header`, from the start of the text."""
    for line in LINE_END.split(start)[:5]:
        headings = [heading.strip(' "').lower() for heading in re.split(r"[,;\t|]", line)]
        keys = set(map(column_key, headings))
        if not keys.isdisjoint(PATH_HEADINGS):
            if not keys.isdisjoint(("basis", "rightsbasis")):
                return "rights.csv"
            if any(heading.startswith(("dc.", "dc:", "dcterms.", "dcterms:")) for heading in headings):
                return "metadata.csv"
    return ""


def where_to_put(known: str) -> str:
    """Advice for a file that was meant as this control file, as a clause."""
    folder = {CONFIGURATION: "", NORMALIZATION: f"{MANUAL}/"}.get(known, "metadata/")
    return f"if it is meant as a control file, deliver it as {folder}{known}" + " at the top" * (not folder)


def is_named_as_checksum_list(name: str) -> bool:
    name = name.lower()
    # Every file of a deposit comes this way, and the pattern is slow.
    return bool(_HINT.search(name) and _CHECKSUM_LIST.fullmatch(name)) and not name.startswith("._")
