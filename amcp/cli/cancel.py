"""amcp cancel"""

from pathlib import Path

import click

from amcp.cli.options import database_option, home_option
from amcp.cli.steering import steer
from amcp.db.units import Status, UnitRow
from amcp.operations.instance import Instance
from amcp.operations.steering import cancel


@click.command("cancel")
@click.argument("unit")
@home_option
@database_option
def command(unit: str, home: Path | None, database: str | None) -> None:
    """Stop UNIT's tasks and move it to rejected/, whole. It can be retried."""

    async def act(instance: Instance, found: UnitRow) -> str:
        await cancel(instance, found)
        return "cancelled"

    steer(home, database, unit, (Status.PROCESSING, Status.WAITING), act)
