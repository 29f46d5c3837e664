"""ExifTool. It takes 100 ms to start and 1 ms a file, so it gets many files at once."""

import re
from collections.abc import Sequence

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


def characterize(requests: Sequence[Request]) -> list[str | CommandError]:
    with aliases([request.path for request in requests]) as (folder, names):
        # The System group describes the link and not the file.
        done = run_command(
            [TOOL.path, "-X", "-q", "--System:all", *names], cwd=folder, output_limit=256 * MIB
        )
    found = {
        name: _RDF % f"<rdf:Description rdf:about=''{rest}"
        for name, rest in _DESCRIPTION.findall(done.stdout)
    }
    return [found.get(name) or CommandError(complaint(TOOL.name, done)) for name in names]
