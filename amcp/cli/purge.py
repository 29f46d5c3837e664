"""amcp purge"""

import time
from pathlib import Path

import click

from amcp.cli.options import database_option, home_option, with_instance
from amcp.db.units import Status
from amcp.errors import AmcpError
from amcp.operations.instance import Instance
from amcp.operations.purging import purge
from amcp.script.text import counted, printable
from amcp.stores.medium import is_url


@click.command("purge")
@click.option(
    "--older-than",
    "days",
    type=click.FloatRange(0),
    default=30,
    metavar="DAYS",
    help="Only deposits that finished at least this long ago. [default: 30]",
)
@click.option("--failed", is_flag=True, help="Also delete the files of failed deposits.")
@click.option("--rejected", is_flag=True, help="Also delete the files of rejected and cancelled deposits.")
@click.option("--dry-run", is_flag=True, help="Say what would go, and remove nothing.")
@home_option
@database_option
def command(
    days: float, failed: bool, rejected: bool, dry_run: bool, home: Path | None, database: str | None
) -> None:
    """Remove the stdout and stderr of old tasks and, only if asked, what lies in failed/ or rejected/.

    What was dropped in a watched directory or uploaded may have no other copy. Stored packages and the
    history of jobs, files and events always stay.
    """
    statuses = [Status.FAILED] * failed + [Status.REJECTED, Status.CANCELLED] * rejected
    verb = "Would remove" if dry_run else "Removed"

    problems: list[str] = []

    async def work(instance: Instance) -> None:
        outputs = folders = 0
        async for purged in purge(
            instance, before=time.time() - days * 86400, with_files=statuses, dry_run=dry_run
        ):
            outputs += purged.outputs
            if purged.problem:
                problems.append(printable(purged.problem))
            if purged.folder:
                folders += 1
                source = purged.unit.source
                remark = "" if source and Path(source).exists() else " (amcp knows of no other copy)"
                remark = f" (it came from {source})" if is_url(source) else remark
                click.echo(printable(f"{verb} {purged.folder}{remark}"))
        click.echo(
            f"Among the deposits that finished more than {days:g} days ago: {verb.lower()} the output of "
            f"{counted(outputs, 'task')} and the files of {counted(folders, 'deposit')}."
        )

    with_instance(home, database, work)
    if problems:
        raise AmcpError(" ".join(problems))
