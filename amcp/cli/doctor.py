"""amcp doctor"""

import json
from importlib import import_module, metadata
from pathlib import Path
from typing import NamedTuple

import click

from amcp.cli.options import home_option, json_option
from amcp.cli.tables import print_table
from amcp.formats.archives.sevenzip_tool import SEVEN_ZIP
from amcp.policy.model import PolicyError
from amcp.policy.reading import load_policy
from amcp.script import Site
from amcp.script.text import printable
from amcp.script.tools import Tool
from amcp.settings import load_settings
from clientscripts.tools import clamav, exiftool, fido, ghostscript, jhove, mediaconch, tesseract, verapdf

# Each distribution, the module that proves that it loads, and what is lost without it.
_LIBRARIES = (
    ("pygfried", "pygfried", "No format is identified by its signature."),
    ("pillow", "PIL.ImageCms", "Images are not described, checked or converted."),
    ("av", "av", "Sound and video are not converted."),
    ("pymediainfo", "pymediainfo", "Sound and video are not described."),
    ("pikepdf", "pikepdf", "PDFs are not described, checked or converted."),
    ("py7zr", "py7zr", "7z files are neither read nor written."),
    ("lxml", "lxml.etree", "No XML is read, so no unit gets far."),
)
_TOOLS = (
    tesseract.TOOL,
    ghostscript.TOOL,
    SEVEN_ZIP,
    exiftool.TOOL,
    mediaconch.TOOL,
    jhove.TOOL,
    verapdf.TOOL,
    fido.TOOL,
)


class Finding(NamedTuple):
    name: str
    kind: str
    """`library`, `tool`, or `policy` for the site's format policy."""
    usable: bool
    version: str
    note: str
    without_it: str
    install: str


@click.command("doctor")
@home_option
@json_option
def command(home: Path | None, as_json: bool) -> None:
    """Show each library and tool with its version, what is lost without it, and how to install it.

    Exits with 1 if a library or the format policy is broken. Tools are optional.
    """
    settings = load_settings(home)
    settings.home.create()
    site = settings.site()
    findings = [
        *(_library(*entry) for entry in _LIBRARIES),
        _scanner(site),
        *map(_tool, _TOOLS),
        *_policy(site),
    ]
    if as_json:
        for finding in findings:
            click.echo(json.dumps(finding._asdict()))
    else:
        rows = [
            [f.name, f.kind, f.version or "-", "yes" if f.usable else "no", f.without_it] for f in findings
        ]
        print_table(["Name", "Kind", "Version", "Usable", "Without it"], rows)
        click.echo()
        for finding in findings:
            advice = "" if finding.usable else f" To mend: {finding.install}"
            if finding.note:
                click.echo(printable(f"{finding.name}: {finding.note}.{advice}"))
    if any(not finding.usable and finding.kind != "tool" for finding in findings):
        raise SystemExit(1)


def _library(name: str, module: str, without_it: str) -> Finding:
    finding = Finding(name, "library", False, "", "", without_it, f"pip install --force-reinstall {name}")
    try:
        finding = finding._replace(version=metadata.version(name))
        import_module(module)
        return finding._replace(usable=True, note=_inside(name))
    except (ImportError, OSError, RuntimeError) as error:
        return finding._replace(note=f"does not load ({error})")


def _inside(library: str) -> str:
    """The program that a library carries, which is what events name."""
    if library == "pygfried":
        from clientscripts.tools import siegfried

        return f"Siegfried {import_module('pygfried').version()} with {siegfried.signatures()}"
    if library == "av":
        return f"FFmpeg {import_module('av').ffmpeg_version_info}"
    if library == "pymediainfo" and not import_module(library).MediaInfo.can_parse():
        raise OSError("it finds no libmediainfo")
    return ""


def _tool(tool: Tool) -> Finding:
    version = tool.version
    note = "" if version else f"{tool.path} does not run" if tool.path else "not installed"
    return Finding(
        tool.name, "tool", bool(version), version, note, tool.without_it.rstrip(".") + ".", tool.install
    )


def _scanner(site: Site) -> Finding:
    finding = _tool(clamav.TOOL)
    try:
        return finding._replace(usable=True, note=clamav.find_scanner(site.clamav).detail)
    except clamav.ScannerError as error:
        return finding._replace(usable=False, note=str(error))


def _policy(site: Site) -> list[Finding]:
    """The site's policy, if it is broken; or else the programs that its own commands need."""
    try:
        policy = load_policy(site.home)
    except PolicyError as error:
        note = str(error).rstrip(".")
        return [Finding("format policy", "policy", False, "", note, "Every unit fails.", "correct that file")]
    lacking: dict[str, list[str]] = {}
    for rule in policy.rules:
        found = policy.commands.get(rule.command)
        if rule.enabled and found and not found.builtin and found.missing_program:
            lacking.setdefault(found.missing_program, []).append(rule.name)
    return [
        Finding(
            name,
            "tool",
            False,
            "",
            "not installed",
            f"These rules cannot run: {', '.join(rules)}.",
            "put it on PATH",
        )
        for name, rules in lacking.items()
    ]
