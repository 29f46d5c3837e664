"""MediaConch, which validates Matroska and checks any media file against a site's own policy."""

from pathlib import Path
from xml.etree.ElementTree import Element

from amcp.policy.model import CommandError, Request, Verdict
from amcp.policy.reading import POLICIES_FOLDER
from amcp.script import Tool, event_detail, run_command
from clientscripts.tools.aliases import aliases
from clientscripts.tools.reports import parse_report

TOOL = Tool(
    "MediaConch",
    ("mediaconch",),
    ("--version",),
    without_it="Matroska files are not validated, and rules that use a MediaConch policy cannot run.",
    install="apt install mediaconch",
)


def validate(request: Request) -> Verdict:
    report, text = _run(request.path)
    checks = report.findall(".//{*}check")
    if not checks:
        raise CommandError("MediaConch ran no checks on it")
    if failed := [check.get("icid", "") for check in checks if check.get("fail_count", "0") != "0"]:
        return Verdict("fail", TOOL.detail, f"it fails the checks {', '.join(failed)}", text)
    return Verdict("pass", TOOL.detail, f"No fault was found by {len(checks)} implementation checks.", text)


def check_policy(request: Request) -> Verdict:
    """The rule's argument names the policy's file."""
    path = request.site.home / POLICIES_FOLDER / request.argument
    if not path.is_file():
        raise CommandError(f"the rule's argument must name a policy file, and {path} is none")
    report, text = _run(request.path, "-p", path)
    result = report.find("{*}media/{*}policy")
    if result is None:
        raise CommandError(f"MediaConch could not apply the policy {path.name}")
    passed = result.get("outcome") != "fail"
    broken = [rule.get("name", "") for rule in result.iterfind(".//{*}rule[@outcome='fail']")]
    return Verdict(
        "pass" if passed else "fail",
        event_detail(TOOL.name, TOOL.version, policy=path.name),
        "It meets the policy." if passed else f"it breaks these rules: {'; '.join(broken)}",
        text,
        path.name,
        path.read_text(encoding="utf-8", errors="surrogateescape"),
    )


def _run(path: Path, *options: str | Path) -> tuple[Element, str]:
    with aliases([path]) as (folder, (name,)):
        # It keeps a database of results by file name in its home, which other runs must not share.
        home = dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(folder))
        done = run_command([TOOL.path, "-mc", "-fx", *options, name], cwd=folder, environment=home)
    return parse_report(TOOL, done), done.stdout
