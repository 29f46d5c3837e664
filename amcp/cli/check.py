"""amcp check"""

import json
import sys
from functools import partial
from pathlib import Path

import click

from amcp.cli.options import home_option, json_option
from amcp.delivery.check import Findings, check_source
from amcp.errors import UserFileError
from amcp.formats.problems import Problems
from amcp.formats.processing_xml import read_xml
from amcp.operations import submitting
from amcp.script.text import counted, printable, size_in_words
from amcp.settings import Settings, load_settings
from amcp.stores.sources import Source, on_this_machine


@click.command("check")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=click.Path(readable=False))
@click.option(
    "--type", "declared_type", default="", metavar="TYPE", help="As for `amcp run`. [default: recognised]"
)
@home_option
@json_option
def command(sources: tuple[str, ...], declared_type: str, home: Path | None, as_json: bool) -> None:
    """List every problem that a run would find in a SOURCE, without copying or changing it.

    Bags and checksum lists are verified. Exits with 1 if a run would fail. A source in S3 is downloaded.
    """
    settings = load_settings(home)
    paths = [submitting.source_named(settings, source) for source in sources]
    settings.home.create()
    site = settings.site()

    would_fail = False
    for path in paths:
        with on_this_machine(site, path) as here:
            findings = check_source(here, site, declared_type, partial(_check_answers, settings))
        (_print_json if as_json else _print_text)(path, findings)
        would_fail |= bool(findings.problems.errors)
    sys.exit(int(would_fail))


def _check_answers(settings: Settings, path: Path, problems: Problems) -> None:
    """Check the transfer's processingMCP.xml against the workflow, which only such a transfer has to load."""
    from amcp.operations.workflows import configured_path, load_workflow
    from amcp.workflow.presets import Layer, find_preset, fixed_offers, unusable_presets

    name = settings.processing_xml_file
    try:
        own = Layer(name, read_xml(path, settings.limits, name))
    except UserFileError as error:
        problems.error(error.file, error.cause, error.line)
        return
    graph = load_workflow(configured_path(settings))
    sentences = list(unusable_presets(graph, own))
    for link in graph.decisions:
        if link.options:
            find_preset(graph, link, fixed_offers(graph, link), [own], sentences)
    for sentence in sentences:
        problems.warning("", sentence.removesuffix("."))


def _print_json(source: Source, findings: Findings) -> None:
    problems = findings.problems
    report = {
        "source": printable(str(source)),
        "type": findings.type or None,
        "ok": not problems.errors,
        "files": findings.files,
        "size": findings.size,
        "errors": list(map(str, problems.errors)),
        "warnings": list(map(str, problems.warnings)),
        "problems": [
            {"severity": severity, "file": printable(file), "line": line or None, "cause": printable(cause)}
            for severity, file, line, cause in problems
        ],
    }
    click.echo(json.dumps(report))


def _print_text(source: Source, findings: Findings) -> None:
    errors, warnings = findings.problems.errors, findings.problems.warnings
    for problem in (*errors, *warnings):
        colour = "red" if problem.severity == "error" else "yellow"
        click.echo(f"{click.style(problem.severity, fg=colour)}: {problem}")
    facts = f" ({findings.type}, {counted(findings.files, 'file')}, {size_in_words(findings.size)})"
    click.echo(
        f"{printable(str(source))}{facts if findings.type else ''}: "
        f"{counted(len(errors), 'error')}, {counted(len(warnings), 'warning')}. "
        + ("A run would fail." if errors else "Ready to run.")
    )
