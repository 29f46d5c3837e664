"""amcp worker"""

import logging
import os
from pathlib import Path

import click

from amcp.cli.options import home_option
from amcp.cli.signals import run_until_signalled
from amcp.errors import UsageError
from amcp.logs import start_logging
from amcp.pool.gearman.abilities import obstacle
from amcp.pool.gearman.worker import Worker
from amcp.pool.local import LocalPool
from amcp.pool.processes import usable_cores
from amcp.pool.registry import Registry
from amcp.script import Script, Site
from amcp.script.text import counted
from amcp.settings import Settings, load_settings
from amcp.stores import credentials
from amcp.userfiles import suggestion

log = logging.getLogger("amcp.pool")


@click.command("worker")
@click.option("--gearman", metavar="HOST:PORT", help="The gearmand that the orchestrator uses.")
@click.option(
    "--workers",
    metavar="N",
    type=click.IntRange(min=1),
    help="How many batches at once. [default: the cores]",
)
@click.option(
    "--script",
    "names",
    metavar="NAME",
    multiple=True,
    help="Offer only this script; repeatable. [default: all that this machine can run]",
)
@home_option
def command(gearman: str | None, workers: int | None, names: tuple[str, ...], home: Path | None) -> None:
    """Run tasks for an orchestrator that was started with --gearman, until stopped.

    The home must be the orchestrator's, mounted on this machine at any path. No database is needed.
    """
    settings = load_settings(home, gearman=gearman, workers=workers)
    if not settings.gearman:
        raise UsageError("A worker needs the address of gearmand: give --gearman HOST:PORT.")
    settings.home.create()
    if settings.uses_s3:
        credentials.withhold()
    site, registry = settings.site(), Registry(settings)
    named = [_named(registry, name, site) for name in names]
    start_logging(settings, to_stderr=True, suffix=f"-{os.uname().nodename}-{os.getpid()}")
    run_until_signalled(_serve(settings, site, named or _runnable(registry, site)))
    log.info("Stopped. Other workers take over what was unfinished.")


def _named(registry: Registry, name: str, site: Site) -> Script:
    script = registry.get(name)
    if script is None:
        hint = suggestion(name, (each.name for each in registry))
        raise UsageError(f'--script: there is no script "{name}"{hint}.')
    if cause := obstacle(script, site):
        raise UsageError(f"--script: {script.name} cannot be offered, because {cause}.")
    return script


def _runnable(registry: Registry, site: Site) -> list[Script]:
    scripts = []
    for script in registry:
        if not (cause := obstacle(script, site)):
            scripts.append(script)
        elif not script.local:
            log.info("%s is not offered, because %s.", script.name, cause)
    return scripts


async def _serve(settings: Settings, site: Site, scripts: list[Script]) -> int:
    # `workers = 0` in the shared amcp.toml is meant for the orchestrator.
    pool = LocalPool(settings.home, settings.workers or usable_cores())
    try:
        await pool.warm_up(scripts)
        offer = counted(len(scripts), "script"), counted(pool.capacity, "worker")
        log.info("Offering %s on %s, in the home %s.", *offer, site.home)
        await Worker(settings.gearman, site, scripts, pool).serve()
    finally:
        await pool.close()
    return 0
