"""Columns of text for a terminal."""

from collections.abc import Sequence
from datetime import datetime

import click

from amcp.script.text import printable

_COLOURS = {
    **dict.fromkeys(("stored", "backlog", "completed"), "green"),
    **dict.fromkeys(("failed", "rejected", "cancelled"), "red"),
    **dict.fromkeys(("waiting",), "yellow"),
}


def coloured(status: str) -> str:
    return click.style(status, fg=_COLOURS.get(status.strip()))


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A column headed "Status" is coloured."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(len(row[column]) for row in (headings, *cells)) for column in range(len(headings) - 1)]
    click.secho("  ".join(map(str.ljust, headings, [*widths, 0])), bold=True)
    for row in cells:
        padded = map(str.ljust, row, [*widths, 0])
        styled = (coloured(c) if h == "Status" else c for h, c in zip(headings, padded, strict=True))
        click.echo("  ".join(styled).rstrip())


def local_time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds).strftime("%Y-%m-%d %H:%M")
