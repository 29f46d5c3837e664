"""amcp doctor"""

import json
from pathlib import Path

import click

from amcp.cli.options import home_option, json_option
from amcp.cli.tables import print_table
from amcp.operations.diagnosis import diagnose
from amcp.script.text import printable
from amcp.settings import load_settings


@click.command("doctor")
@home_option
@json_option
def command(home: Path | None, as_json: bool) -> None:
    """Show each library and tool with its version, what is lost without it, and how to install it.

    Exits with 1 if a library or the format policy is broken. Tools and extras are optional.
    """
    settings = load_settings(home)
    settings.home.create()
    findings = diagnose(settings.site())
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
    if any(not finding.usable and finding.kind in ("library", "policy") for finding in findings):
        raise SystemExit(1)
