"""JHOVE, which validates a file against its format's specification."""

from amcp.policy.model import CommandError, Request, Verdict
from amcp.script import Tool, event_detail, run_command
from clientscripts.tools.reports import parse_report

TOOL = Tool(
    "JHOVE",
    ("jhove",),
    (),
    without_it="Files are checked for well-formedness only, not against their format's specification.",
    install="get the installer from jhove.openpreservation.org, and put jhove on PATH",
)

_OUTCOMES = {
    "Well-Formed and valid": "pass",
    "Well-Formed": "partial pass",
    "Well-Formed, but not valid": "partial pass",
    "Not well-formed": "fail",
}


def validate(request: Request) -> Verdict:
    """The rule's argument names the module; without one, JHOVE would pass any file as a byte stream."""
    report = parse_report(TOOL, run_command([TOOL.path, "-h", "xml", "-m", request.argument, request.path]))
    status = report.findtext("{*}repInfo/{*}status", "").strip()
    if status not in _OUTCOMES:
        raise CommandError(f"JHOVE came to no conclusion ({status or 'no status'})")
    errors = [m.text or "" for m in report.iterfind(".//{*}message") if m.get("severity") == "error"]
    detail = event_detail(TOOL.name, report.get("release", ""), module=request.argument)
    return Verdict(_OUTCOMES[status], detail, "; ".join([status, *errors[:5]]))
