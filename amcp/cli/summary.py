"""How a deposit stands, for a person or for a program."""

import json
from collections.abc import Iterable

import click

from amcp.cli.tables import coloured
from amcp.db.reports import Report
from amcp.db.units import Status
from amcp.script.text import printable


def print_report(report: Report, *, as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(report))
        return

    def line(label: str, text: str | None, colour: str | None = None) -> None:
        if text:
            click.echo(f"  {click.style(f'{label}:'.ljust(9), fg=colour)} {printable(text)}")

    short = report["uuid"][:8]
    click.echo(f"{click.style(printable(report['name']), bold=True)} ({short}): {coloured(report['status'])}")
    line("AIP", report["aip"])
    line("DIP", report["dip"])
    line("Error", report["error"], "red")
    for warning in report["warnings"]:
        line("Warning", warning, "yellow")
    if decision := report["decision"]:
        line("Question", decision["question"])
        line("Options", ", ".join(decision["options"]))
        line("Due", decision["due"])
        line("Next", f"amcp decide {short} OPTION")
    else:
        line("Files", report["path"])
    if report["status"] == Status.FAILED and report["path"]:
        line("Next", f"put the cause right, then: amcp retry {short}")


def exit_code(reports: Iterable[Report]) -> int:
    statuses = [Status(report["status"]) for report in reports]
    return 1 if any(status.ended_badly for status in statuses) else 3 if Status.WAITING in statuses else 0
