"""veraPDF, which validates PDF/A."""

from amcp.policy.model import CommandError, Request, Verdict
from amcp.script import Tool, event_detail, run_command
from clientscripts.tools.aliases import aliases
from clientscripts.tools.reports import parse_report

TOOL = Tool(
    "veraPDF",
    ("verapdf",),
    ("--version",),
    without_it="Nothing checks that a PDF/A, delivered or made by Ghostscript, conforms to the standard.",
    install="get the installer from verapdf.org, and put verapdf on PATH",
)


def validate(request: Request) -> Verdict:
    with aliases([request.path]) as (folder, (name,)):
        (folder / name).rename(folder / "file.pdf")  # it passes over files with another extension
        done = run_command([TOOL.path, folder / "file.pdf"])
    report = parse_report(TOOL, done)
    result = report.find(".//validationReport[@isCompliant]")
    if result is None:
        raise CommandError("veraPDF came to no conclusion")
    release = report.find(".//releaseDetails[@id='core']")
    version = "" if release is None else release.get("version", "")
    detail = event_detail(TOOL.name, version, profile=result.get("profileName", ""))
    outcome = "pass" if result.get("isCompliant") == "true" else "fail"
    return Verdict(outcome, detail, result.get("statement", ""), done.stdout)
