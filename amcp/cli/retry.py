"""amcp retry"""

from pathlib import Path

import click

from amcp.cli.options import database_option, home_option
from amcp.cli.steering import steer
from amcp.db.units import Status, UnitRow
from amcp.operations.instance import Instance
from amcp.operations.steering import retry


@click.command("retry")
@click.argument("unit")
@home_option
@database_option
def command(unit: str, home: Path | None, database: str | None) -> None:
    """Take a failed or cancelled UNIT up again at the step where it stopped, with the same UUIDs.

    Control files that were mended in failed/ are read again; changed content is refused.
    """

    async def act(instance: Instance, found: UnitRow) -> str:
        await retry(instance, found)
        return "to be retried"

    steer(home, database, unit, (Status.FAILED, Status.CANCELLED), act)
