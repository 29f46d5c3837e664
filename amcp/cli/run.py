"""amcp run"""

import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from amcp.cli.foreground import Output, run_to_completion
from amcp.cli.options import absolute, database_option, home_option, json_option
from amcp.db import units
from amcp.db.units import UnitRow
from amcp.engine.intake import Order
from amcp.errors import UsageError
from amcp.home import Home
from amcp.operations.instance import Instance
from amcp.operations.permission import caller_name
from amcp.operations.submitting import make_order, source_named, submit_or_resume
from amcp.script.text import printable
from amcp.settings import Settings, load_settings
from amcp.stores.sources import Source
from amcp.unit.transfer_types import TransferType
from amcp.unit.variables import ACCESSION, OUTPUT_DIRECTORY, TRANSFER_TYPE

_PATH = click.Path(path_type=Path, readable=False)


@click.command("run")
@click.argument("sources", metavar="[SOURCE]...", nargs=-1, type=click.Path(readable=False))
@click.option(
    "--config", metavar="NAME|FILE", help="The answers to use. [default: automated; default if watched]"
)
@click.option(
    "--set", "answers", metavar="DECISION=OPTION", multiple=True, help="Answer one decision; repeatable."
)
@click.option("--output", metavar="DIR", type=_PATH, help="Put the packages directly in this folder.")
@click.option(
    "--type",
    "kind",
    metavar="TYPE",
    help="standard, zipfile, 'unzipped bag' or 'zipped bag'. [default: recognised]",
)
@click.option("--name", help="The deposit's name. [default: the source's]")
@click.option("--accession", metavar="NUMBER", help="An accession number to record.")
@click.option("--workflow", metavar="FILE", help="A workflow to use in place of the stock one.")
@click.option("--report", metavar="FILE.html", type=_PATH, help="Write the deposits' page as one file.")
@click.option("--junit", metavar="FILE", type=_PATH, help="Write a JUnit test report.")
@click.option(
    "--until-idle", is_flag=True, help="Resume, take what is in the watched directories, then exit."
)
@click.option("--listen", metavar="HOST:PORT", help="The server's address. [default: 127.0.0.1:8000]")
@click.option("--no-web", is_flag=True, help="Serve neither dashboard nor API.")
@click.option("--workers", metavar="N", help="How many worker processes. [default: the cores]")
@click.option("--gearman", metavar="HOST:PORT", help="Also send tasks through this gearmand.")
@home_option
@database_option
@json_option
def command(sources: tuple[str, ...], answers: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Process each SOURCE, a folder, file, archive, bag or s3:// URL, into a stored AIP, and exit.

    Without a SOURCE, be the server: resume unfinished deposits, watch the watched directories, and serve
    the dashboard and the API.

    \b
    Exit codes: 0 all finished well; 1 one failed or was rejected; 2 bad usage
    or settings, nothing started; 3 one waits for a decision.
    """
    flags = {name: given[name] for name in ("config", "database", "workers", "gearman", "listen")}
    settings = load_settings(given["home"], workflow=absolute(given["workflow"]), **flags)
    folder = _output_folder(settings.home, given["output"])
    _check_usage(settings, sources, given)
    real_sources = [source_named(settings, source, folder) for source in sources]
    variables = {
        **TRANSFER_TYPE.entry(TransferType.parse(given["kind"] or "")),
        **ACCESSION.entry(given["accession"] or ""),
        **OUTPUT_DIRECTORY.entry(str(folder or "")),
    }
    order_for = partial(
        _order, settings.config or ("automated" if sources else "default"), answers, variables
    )
    output = Output(as_json, given["report"], given["junit"])
    if sources:
        start = partial(_submit, real_sources, given["name"] or "", order_for)
        sys.exit(run_to_completion(settings, start, output))
    if given["until_idle"]:
        sys.exit(run_to_completion(settings, partial(_resume, order_for), output, partial(_drain, order_for)))
    from amcp.cli.server import serve

    serve(settings, order_for, web=not given["no_web"])


def _check_usage(settings: Settings, sources: Sequence[str], given: dict[str, Any]) -> None:
    if settings.workers == 0 and not settings.gearman:
        raise UsageError("With no workers and no --gearman, nothing could run a task.")
    if given["name"] is not None and (len(sources) != 1 or not given["name"].strip()):
        raise UsageError("--name takes a name that is not blank, for exactly one source.")
    if sources and given["until_idle"]:
        raise UsageError("--until-idle works on the watched directories, and takes no source.")
    if (given["report"] or given["junit"]) and not (sources or given["until_idle"]):
        raise UsageError("--report and --junit need a source or --until-idle, because a server has no end.")
    for flag in ("report", "junit"):
        if given[flag] and given[flag].is_dir():
            raise UsageError(f"--{flag} takes a file, and {printable(str(given[flag]))} is a folder.")


def _output_folder(home: Home, given: Path | None) -> Path | None:
    if given is None:
        return None
    folder = Path(os.path.realpath(given))
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"--output takes a folder, and {printable(str(given))} is a file.")
    if home.works_in(folder) or any(map(folder.is_relative_to, (home.failed, home.rejected))):
        raise UsageError(f"--output {printable(str(given))} lies in one of the home's working directories.")
    return folder


def _order(
    configuration: str, answers: Sequence[str], variables: dict[str, str], instance: Instance
) -> Order:
    return make_order(instance, configuration, answers, variables)


async def _submit(
    sources: Sequence[Source],
    name: str,
    order_for: Callable[[Instance], Order],
    instance: Instance,
    in_charge: bool,
) -> list[UnitRow]:
    order = order_for(instance)
    order.own_replaces_named, order.user = False, caller_name()
    reconfigure = bool(instance.settings.config)
    submitted = []
    for source in {str(each): each for each in sources}.values():
        unit, remark = await submit_or_resume(
            instance, order, source, name, reconfigure=reconfigure, in_charge=in_charge
        )
        if remark:
            click.echo(remark, err=True)
        submitted.append(unit)
    return submitted


async def _resume(
    order_for: Callable[[Instance], Order], instance: Instance, in_charge: bool
) -> list[UnitRow]:
    if not in_charge:
        from amcp.cli.server import already_running

        raise already_running(instance)
    order_for(instance)
    return []


async def _drain(order_for: Callable[[Instance], Order], instance: Instance) -> bool:
    from amcp.engine.watcher import Watcher

    before = await units.last_id(instance.database)
    order = partial(order_for, instance)
    await Watcher(instance.settings, instance.database, instance.graph, order, instance.wake).drain()
    return await units.last_id(instance.database) > before
