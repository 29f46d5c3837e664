"""What the commands for stored packages have in common: listing them, and processing one again."""

import json
import os
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from amcp.cli.options import with_instance
from amcp.cli.tables import local_time, print_table
from amcp.db import packages
from amcp.db.packages import PackageFilter, PackageRow
from amcp.db.units import Status, UnitRow
from amcp.errors import NotFoundError
from amcp.holdings.catalogue import Catalogue, units_at_work
from amcp.operations.instance import Instance
from amcp.script.text import printable, size_in_words
from amcp.settings import Settings
from amcp.unit import variables

if TYPE_CHECKING:
    from amcp.engine.intake import Order


config_option = click.option("--config", metavar="NAME|FILE", help="The answers to use. [default: automated]")
set_option = click.option(
    "--set", "answers", metavar="DECISION=OPTION", multiple=True, help="Answer one decision; repeatable."
)


def with_catalogue(
    home: Path | None, database: str | None, work: Callable[[Catalogue], Awaitable[None]]
) -> None:
    with_instance(home, database, lambda instance: work(Catalogue(instance.settings, instance.database)))


async def print_packages(catalogue: Catalogue, wanted: PackageFilter, *, as_json: bool) -> None:
    found = await packages.listed(catalogue.database, wanted)
    if as_json:
        for package in found:
            click.echo(json.dumps(catalogue.describe(package)))
    elif found:
        headings = ["UUID", "Stored", "Type", "Status", "Size", "Fixity", "Location", "Name"]
        print_table(headings, [_cells(package) for package in found])
    else:
        click.echo("There are none.")


def _cells(package: PackageRow) -> list[str]:
    kind = package.type + (f" v{package.version}" if package.version > 1 else "")
    return [
        package.uuid[:8],
        local_time(package.stored_at),
        kind + (" replica" if package.replica_of else ""),
        package.status.value,
        size_in_words(package.size),
        {True: "intact", False: "FAILED", None: ""}[package.intact],
        package.location,
        package.name,
    ]


def process(
    settings: Settings,
    reference: str,
    package_type: str,
    answers: Sequence[str],
    begin: Callable[[Instance, PackageRow, "Order"], Awaitable[UnitRow]],
    *,
    arguments: Sequence[str],
    as_json: bool,
) -> int:
    """Begin a unit from a stored package and run it to completion, as `amcp run` does. Returns the exit code.

    An interrupted unit is taken up instead only if it began with the same `arguments`.
    """
    from amcp.cli.foreground import Output, run_to_completion
    from amcp.operations.permission import caller_name
    from amcp.operations.submitting import make_order

    async def start(instance: Instance, in_charge: bool) -> list[UnitRow]:
        package = await _find(Catalogue(instance.settings, instance.database), reference, package_type)
        order = make_order(
            instance, settings.config or "automated", answers, variables.BEGUN_BY.entry(list(arguments))
        )
        order.own_replaces_named, order.user = False, caller_name()
        # While this process holds the lock, a unit that is processing is one that was interrupted.
        for unit in await units_at_work(instance.database, package) if in_charge else ():
            if unit.status is Status.PROCESSING and variables.BEGUN_BY.of(unit.state) == list(arguments):
                click.echo(f"Going on with the deposit {unit.uuid}, as it was begun earlier.", err=True)
                return [unit]
        return [await begin(instance, package, order)]

    return run_to_completion(settings, start, Output(as_json))


async def _find(catalogue: Catalogue, reference: str, package_type: str) -> PackageRow:
    try:
        return await catalogue.find(reference, package_type)
    except NotFoundError:
        if not os.path.exists(reference):
            raise
    if package := await catalogue.at_path(Path(os.path.abspath(reference))):
        return package
    raise NotFoundError(
        f"{printable(reference)} is not in the catalogue; `amcp storage rebuild FOLDER` enters it."
    )
