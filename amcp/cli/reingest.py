"""amcp reingest"""

import sys
from functools import partial
from pathlib import Path
from typing import get_args

import click

from amcp.cli.options import database_option, home_option, json_option
from amcp.cli.stored import config_option, process, set_option
from amcp.holdings import reingest
from amcp.settings import load_settings


@click.command("reingest")
@click.argument("aip")
@click.option(
    "--type",
    "kind",
    type=click.Choice(get_args(reingest.Kind), case_sensitive=False),
    default="full",
    help="Only add metadata; also identify and normalize again; or do everything again. [default: full]",
)
@click.option(
    "--metadata",
    type=click.Path(exists=True, path_type=Path),
    multiple=True,
    metavar="PATH",
    help="A metadata file to add, such as metadata.csv, or a folder of them; repeatable.",
)
@config_option
@set_option
@home_option
@database_option
@json_option
def command(
    aip: str,
    kind: reingest.Kind,
    metadata: tuple[Path, ...],
    config: str | None,
    answers: tuple[str, ...],
    home: Path | None,
    database: str | None,
    as_json: bool,
) -> None:
    """Process a stored AIP again, keeping its UUIDs, its history and its earlier version.

    AIP is a UUID, the start of one, a name or a path. The exit codes are those of `amcp run`.
    """
    settings = load_settings(home, database=database, config=config)
    begin = partial(reingest.start, kind=kind, metadata=metadata)
    answers = (f"{reingest.APPROVAL}=approve", *answers)
    arguments = [kind, *(str(path.resolve()) for path in metadata)]
    sys.exit(process(settings, aip, "AIP", answers, begin, arguments=arguments, as_json=as_json))
