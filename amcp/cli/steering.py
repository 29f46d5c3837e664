"""What decide, retry and cancel have in common."""

from collections.abc import Awaitable, Callable
from pathlib import Path

import click

from amcp.cli.options import with_instance
from amcp.db.units import Status, UnitRow
from amcp.operations.instance import Instance
from amcp.operations.presence import running_pool
from amcp.operations.steering import find_unit
from amcp.script.text import printable


def steer(
    home: Path | None,
    database: str | None,
    key: str,
    prefer: tuple[Status, ...],
    act: Callable[[Instance, UnitRow], Awaitable[str]],
) -> None:
    """`act` changes the unit and says what it did."""

    async def work(instance: Instance) -> None:
        unit = await find_unit(instance, key, prefer=prefer)
        done = await act(instance, unit)
        later = (
            ""
            if running_pool(instance.home)
            else " The next `amcp run --until-idle` or `amcp run` sees to it."
        )
        click.echo(printable(f"{unit.name} ({unit.uuid[:8]}): {done}.{later}"))

    with_instance(home, database, work)
