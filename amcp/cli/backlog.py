"""amcp backlog"""

import sys
from functools import partial
from pathlib import Path

import click

from amcp.cli.options import database_option, home_option, json_option
from amcp.cli.stored import config_option, print_packages, process, set_option, with_catalogue
from amcp.db.packages import ON_DISK, PackageFilter
from amcp.settings import load_settings


@click.group("backlog")
def command() -> None:
    """Transfers that were put aside to be made into AIPs later, as by `--set create_sip=backlog`."""


@command.command("list")
@home_option
@database_option
@json_option
def list_transfers(home: Path | None, database: str | None, as_json: bool) -> None:
    """List the transfers in the backlog."""
    wanted = PackageFilter(types=["transfer"], statuses=ON_DISK)
    with_catalogue(home, database, partial(print_packages, wanted=wanted, as_json=as_json))


@command.command("ingest")
@click.argument("transfer")
@config_option
@set_option
@home_option
@database_option
@json_option
def ingest(
    transfer: str,
    config: str | None,
    answers: tuple[str, ...],
    home: Path | None,
    database: str | None,
    as_json: bool,
) -> None:
    """Make a SIP of a TRANSFER, and process it into an AIP with the same file UUIDs and events.

    TRANSFER is a UUID, the start of one, a name or a path. The exit codes are those of `amcp run`.
    """
    from amcp.holdings import backlog

    settings = load_settings(home, database=database, config=config)
    sys.exit(
        process(
            settings, transfer, "transfer", answers, backlog.ingest, arguments=["backlog"], as_json=as_json
        )
    )
