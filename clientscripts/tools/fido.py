"""FIDO, a second reader of the PRONOM signatures."""

from collections.abc import Sequence

from amcp.policy.model import Match
from amcp.script import Tool, complaint, run_command
from clientscripts.tools.aliases import aliases

TOOL = Tool(
    "FIDO",
    ("fido",),
    ("-v",),
    without_it="A file that Siegfried does not know is identified by its extension alone.",
    install="pipx install opf-fido",
)

_MATCH = "%(info.filename)s\t%(info.puid)s\t%(info.formatname)s\t%(info.version)s\n"


def identify(paths: Sequence[str], sizes: Sequence[int]) -> list[Match]:
    with aliases(paths) as (folder, names):
        options = ["-q", "-noextension", "-pronom_only", "-matchprintf", _MATCH, "-nomatchprintf", "\n"]
        done = run_command([TOOL.path, *options, *names], cwd=folder)
    detail = TOOL.detail
    if done.exit_code:
        return [Match(detail, error=complaint(TOOL.name, done))] * len(paths)
    found: dict[str, Match] = {}
    for line in done.stdout.splitlines():
        if len(cells := line.split("\t")) == 4:
            name, puid, format_name, version = cells
            found.setdefault(name, Match(detail, puid, format_name, "" if version == "None" else version))
    return [found.get(name, Match(detail)) for name in names]
