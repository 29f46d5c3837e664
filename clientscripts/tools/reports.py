"""Reading the XML that a validator prints."""

from xml.etree import ElementTree

from amcp.policy.model import CommandError
from amcp.script import Completed, Tool, complaint


def parse_report(tool: Tool, done: Completed) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(done.stdout.strip().encode(errors="replace"))
    except ElementTree.ParseError:
        raise CommandError(f"{complaint(tool.name, done)} and gave no report") from None
