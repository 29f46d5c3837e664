"""ExifTool. It takes 100 ms to start and 1 ms a file, so it gets many files at once."""

import re
from collections.abc import Sequence

from lxml import etree

from amcp.policy.model import CommandError, Request
from amcp.script import MIB, Tool, complaint, run_command
from clientscripts.tools.aliases import aliases

TOOL = Tool(
    "ExifTool",
    ("exiftool",),
    ("-ver",),
    without_it="Embedded metadata (Exif, IPTC, XMP) is not copied into the METS.",
    install="apt install libimage-exiftool-perl",
)

_RDF = "<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>%s</rdf:RDF>"
_DESCRIPTION = re.compile(r"^<rdf:Description rdf:about='([^']*)'(.*?^</rdf:Description>)", re.M | re.S)
_TAG_START = re.compile(r"\n (?=<[^/])")
_PREFIX = re.compile(r"<([A-Za-z_][\w.-]*):")


def characterize(requests: Sequence[Request]) -> list[str | CommandError]:
    # The System group describes the link and not the file.
    options = ["-X", "-q", "-api", "LargeFileSupport=1", "--System:all"]
    with aliases([request.path for request in requests]) as (folder, names):
        done = run_command([TOOL.path, *options, *names], cwd=folder, output_limit=256 * MIB)
    most = requests[0].site.limits.task_output_bytes
    found = {name: _usable(rest, most) for name, rest in _DESCRIPTION.findall(done.stdout)}
    return [found.get(name) or CommandError(complaint(TOOL.name, done)) for name in names]


def _usable(description: str, most: int) -> str:
    """The description as well-formed XML of at most `most` characters, without the tags that prevent that."""
    attributes, *tags = _TAG_START.split(description.removesuffix("</rdf:Description>"))
    # ExifTool may use a group that it has not declared, as for an ID3v2.4 frame in an ID3v2.3 tag.
    for prefix in sorted(set(_PREFIX.findall(description)) - {"rdf"}):
        if f"xmlns:{prefix}=" not in attributes:
            attributes = f" xmlns:{prefix}='http://ns.exiftool.org/{prefix}/1.0/'{attributes}"

    def document(tags: list[str], note: str = "") -> str:
        return _RDF % f"<rdf:Description rdf:about=''{attributes}{''.join(tags)}{note}</rdf:Description>"

    if len(whole := document(tags)) <= most and _is_well_formed(whole):
        return whole
    sound = [tag for tag in tags if _is_well_formed(document([tag]))]
    room, shortest = most - len(document([])) - 100, set()
    for tag in sorted(sound, key=len):
        if (room := room - len(tag)) >= 0:
            shortest.add(tag)
    kept = [tag for tag in sound if tag in shortest]
    return document(kept, f"<!-- Tags left out as malformed or too long: {len(tags) - len(kept)} -->")


def _is_well_formed(text: str) -> bool:
    try:
        etree.fromstring(text.encode(errors="surrogateescape"), etree.XMLParser(resolve_entities=False))
    except etree.XMLSyntaxError:
        return False
    return True
