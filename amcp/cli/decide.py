"""amcp decide"""

from pathlib import Path

import click

from amcp.cli.options import database_option, home_option
from amcp.cli.steering import steer
from amcp.db.units import Status, UnitRow
from amcp.operations.instance import Instance
from amcp.operations.permission import caller_name
from amcp.operations.steering import decide


@click.command("decide")
@click.argument("unit")
@click.argument("option")
@home_option
@database_option
def command(unit: str, option: str, home: Path | None, database: str | None) -> None:
    """Answer the question at which UNIT waits. `amcp status UNIT` lists the options."""

    async def act(instance: Instance, found: UnitRow) -> str:
        offer = await decide(instance, found, option, caller_name())
        return f'answered "{offer.label}"'

    steer(home, database, unit, (Status.WAITING,), act)
