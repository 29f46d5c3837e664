"""Asking the person at the terminal, while other units carry on."""

import asyncio
import os
import sys

import click

from amcp.db.units import UnitRow
from amcp.operations.permission import caller_name
from amcp.script.text import printable
from amcp.workflow.offers import Offer, pick


def user_name() -> str:
    return caller_name() or "unnamed user"


async def ask(unit: UnitRow) -> Offer | None:
    """None if they would rather decide later."""
    assert unit.decision
    offers = [Offer(*option) for option in unit.decision.options]
    # Letters, because some options are numbers themselves.
    keys = dict(zip("abcdefghijklmnopqrstuvwxyz", offers, strict=False))
    click.secho(f"{printable(unit.name)}: {printable(unit.decision.question)}", bold=True, err=True)
    for key, offer in keys.items():
        click.echo(f"  {key}) {printable(offer.label)}", err=True)
    while True:
        click.echo('Your choice (Enter for a, or "later"): ', nl=False, err=True)
        line = await _read_line()
        said = line.strip().lower()
        if not line or said == "later":
            click.echo(err=True)
            return None
        if chosen := keys.get(said or "a") or pick(offers, said):
            return chosen


async def _read_line() -> str:
    loop, ready = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(sys.stdin, ready.set)
    try:
        await ready.wait()
    finally:
        loop.remove_reader(sys.stdin)
    return os.read(sys.stdin.fileno(), 4096).decode(errors="replace")
