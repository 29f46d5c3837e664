"""amcp storage"""

import json
import os
import sys
from collections import Counter
from functools import partial
from pathlib import Path
from typing import get_args

import click

from amcp.cli.options import database_option, home_option, json_option
from amcp.cli.questions import user_name
from amcp.cli.stored import print_packages, with_catalogue
from amcp.cli.tables import local_time, print_table
from amcp.db import deletions, packages
from amcp.db.packages import PackageFilter, PackageStatus
from amcp.db.reports import iso_time
from amcp.engine.courier import send_due
from amcp.holdings import deletion, locations
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, title_of
from amcp.script.settings import Layout, Purpose
from amcp.script.text import counted, printable, size_in_words
from amcp.settings import load_settings
from amcp.stores.medium import is_url

note_option = click.option("--note", default="", help="Why, for the record.")


@click.group("storage")
def command() -> None:
    """Storage locations, and the catalogue of the packages in them.

    PACKAGE is a UUID, the start of one, or a name.
    """


@command.command("locations")
@home_option
@database_option
@json_option
def list_locations(home: Path | None, database: str | None, as_json: bool) -> None:
    """List the locations, how much each holds, and which cannot be reached."""

    async def show(catalogue: Catalogue) -> None:
        used, rows = await packages.used_bytes(catalogue.database), []
        troubles: list[str] = []
        for place in catalogue.site.locations:
            size = used.get(place.name, 0)
            trouble = await in_background(locations.trouble_with, catalogue.site, place)
            troubles += filter(None, [trouble])
            if as_json:
                click.echo(
                    json.dumps(
                        place._asdict() | {"path": place.root, "used": size, "unreachable": trouble or None}
                    )
                )
            purpose = place.purpose + (" (default)" if place.default and place.purpose != "replica" else "")
            held = "" if place.purpose == "source" else size_in_words(size)
            rows.append(
                [
                    place.name,
                    purpose,
                    held,
                    ", ".join(place.replicas),
                    place.root + " (OCFL)" * (place.layout == "ocfl"),
                ]
            )
        if not as_json:
            print_table(["Name", "Purpose", "Used", "Replicas", "Path"], rows)
            for trouble in troubles:
                click.echo(trouble)

    with_catalogue(home, database, show)


@command.command("add-location")
@click.argument("name")
@click.argument("path", metavar="FOLDER|s3://BUCKET/PREFIX")
@click.option("--purpose", type=click.Choice(get_args(Purpose)), required=True, help="What it is for.")
@click.option("--description", default="", help="How people see it named.")
@click.option("--default", is_flag=True, help="Make it the default for its purpose.")
@click.option(
    "--replica", "replicas", metavar="NAME", multiple=True, help="Copy its packages there; repeatable."
)
@click.option("--endpoint", metavar="URL", default="", help="The S3 server, if it is not Amazon's.")
@click.option(
    "--layout",
    type=click.Choice(get_args(Layout)),
    default="quad",
    help="How packages lie in it. [default: quad]",
)
@home_option
def add_location(
    name: str,
    path: str,
    purpose: Purpose,
    description: str,
    default: bool,
    replicas: tuple[str, ...],
    endpoint: str,
    layout: Layout,
    home: Path | None,
) -> None:
    """Add a location to amcp.toml."""
    settings = load_settings(home)
    settings.home.create()
    folder = path if is_url(path) else Path(os.path.abspath(path))
    locations.add(
        settings,
        purpose,
        folder,
        name=name,
        description=description,
        default=default,
        replicas=replicas,
        endpoint=endpoint,
        layout=layout,
    )
    click.echo(f"Added {name} to {settings.home.settings_file}. A running server uses it after a restart.")


@command.command("adopt")
@click.argument("name")
@home_option
def adopt(name: str, home: Path | None) -> None:
    """Take what is now at a store's place for that store, as when its disk has been replaced.

    Never do this while the store's disk is merely not mounted.
    """
    settings = load_settings(home)
    settings.home.create()
    location = locations.adopt(settings.site(), name)
    click.echo(
        printable(
            f'{location.root} is now the store "{name}". `amcp verify --repair` restores what it lacks.'
        )
    )


@command.command("get")
@click.argument("package")
@click.option(
    "--output",
    metavar="DIR",
    required=True,
    type=click.Path(path_type=Path, file_okay=False),
    help="Where to write it.",
)
@click.option(
    "--version", metavar="N", type=click.IntRange(1), help="An earlier version. [default: the newest]"
)
@click.option("--as-delivered", is_flag=True, help="Only what was delivered, under its own names and times.")
@home_option
@database_option
@json_option
def get(
    package: str,
    output: Path,
    version: int | None,
    as_delivered: bool,
    home: Path | None,
    database: str | None,
    as_json: bool,
) -> None:
    """Write a PACKAGE into a folder, verified, from any store.

    If it is damaged or its store is away, a replica is used.
    """
    from amcp.holdings.exporting import export

    async def work(catalogue: Catalogue) -> None:
        found = await catalogue.find(package)
        copy, path, pointer, remarks = await export(
            catalogue, found, output.resolve(), version=version, delivered=as_delivered
        )
        if as_json:
            written = {"output": str(path), "output_pointer": pointer and str(pointer), "remarks": remarks}
            click.echo(json.dumps(catalogue.describe(copy) | written))
            return
        for remark in remarks:
            click.echo(remark, err=True)
        click.echo(printable(str(path)))

    with_catalogue(home, database, work)


@command.command("list")
@click.option(
    "--all", "everything", is_flag=True, help="Also replicas, earlier versions and deleted packages."
)
@home_option
@database_option
@json_option
def list_packages(everything: bool, home: Path | None, database: str | None, as_json: bool) -> None:
    """List the stored AIPs and DIPs, and the backlog."""
    statuses = list(PackageStatus) if everything else [PackageStatus.STORED, PackageStatus.DELETION_REQUESTED]
    wanted = PackageFilter(statuses=statuses, replicas=everything)
    with_catalogue(home, database, partial(print_packages, wanted=wanted, as_json=as_json))


@command.command("rebuild")
@click.argument(
    "folders", metavar="[FOLDER]...", nargs=-1, type=click.Path(exists=True, file_okay=False, path_type=Path)
)
@home_option
@database_option
@json_option
def rebuild(folders: tuple[Path, ...], home: Path | None, database: str | None, as_json: bool) -> None:
    """Catalogue and index the packages that lie in the locations, and in each FOLDER.

    The packages are only read. Exits with 1 if something was skipped, is missing, or could not be reached.
    """
    from amcp.holdings import rebuilding

    outcomes: Counter[str] = Counter()

    async def work(catalogue: Catalogue) -> None:
        async for outcome, path, package, reason in rebuilding.rebuild(
            catalogue, [f.resolve() for f in folders]
        ):
            outcomes[outcome] += 1
            if as_json:
                about = {"outcome": outcome, "path": str(path), "uuid": package and package.uuid}
                click.echo(json.dumps(about | {"reason": reason or None}))
            elif outcome != "known":
                click.echo(printable(f"{outcome:8} {path}{f': {reason}.' if reason else ''}"))

    with_catalogue(home, database, work)
    summary = ", ".join(f"{number:,} {outcome}" for outcome, number in outcomes.items())
    click.echo(f"Packages: {summary or 'none found'}.", err=as_json)
    sys.exit(1 if outcomes["skipped"] or outcomes["missing"] or outcomes["unreachable"] else 0)


@command.command("replicate")
@home_option
@database_option
def replicate(home: Path | None, database: str | None) -> None:
    """Make the replicas that the settings ask for and that are not there."""
    from amcp.holdings import replication

    errors: list[str] = []

    async def work(catalogue: Catalogue) -> None:
        async for package, path, error in replication.replicate(catalogue):
            errors.append(error)
            click.echo(
                printable(f"FAILED  {title_of(package)} to {path}: {error}" if error else f"made  {path}")
            )

    with_catalogue(home, database, work)
    click.echo(f"{counted(errors.count(''), 'replica')} made.")
    sys.exit(1 if any(errors) else 0)


@command.command("request-deletion")
@click.argument("package")
@click.option("--reason", required=True, help="Why it should go.")
@home_option
@database_option
def request_deletion(package: str, reason: str, home: Path | None, database: str | None) -> None:
    """Ask for a PACKAGE to be deleted. Nothing is, until that is approved."""

    async def work(catalogue: Catalogue) -> None:
        found = await catalogue.find(package)
        _, is_new = await deletion.request(catalogue, found, reason, user_name())
        click.echo(f"The deletion of {title_of(found)} {'now' if is_new else 'already'} waits for approval.")

    with_catalogue(home, database, work)


@command.command("deletions")
@home_option
@database_option
@json_option
def list_deletions(home: Path | None, database: str | None, as_json: bool) -> None:
    """List the requests for deletion that wait for approval."""

    async def show(catalogue: Catalogue) -> None:
        rows = []
        for asked in await deletions.pending(catalogue.database):
            package = await catalogue.find(asked.package_uuid)
            if as_json:
                about = {"reason": asked.reason, "requested_by": asked.requested_by}
                about["requested_at"] = iso_time(asked.requested_at)
                click.echo(json.dumps(catalogue.describe(package) | about))
            cells = [package.uuid[:8], package.name, local_time(asked.requested_at)]
            rows.append([*cells, asked.requested_by, asked.reason])
        if rows and not as_json:
            print_table(["UUID", "Name", "Requested", "By", "Reason"], rows)
        elif not as_json:
            click.echo("There are none.")

    with_catalogue(home, database, show)


@command.command("approve-deletion")
@click.argument("package")
@note_option
@click.option(
    "--lost",
    metavar="LOCATION|FOLDER",
    multiple=True,
    help="Go ahead without this store, which is gone for good; repeatable.",
)
@home_option
@database_option
def approve_deletion(
    package: str, note: str, lost: tuple[str, ...], home: Path | None, database: str | None
) -> None:
    """Delete a PACKAGE as was requested, with its replicas and earlier versions, for good."""

    async def work(catalogue: Catalogue) -> None:
        found = await catalogue.find(package)
        remarks = await deletion.approve(catalogue, found, user_name(), note, lost)
        click.echo("\n".join([f"{title_of(found)} is deleted.", *map(printable, remarks)]))
        await send_due(catalogue.settings.notify, catalogue.database)

    with_catalogue(home, database, work)


@command.command("refuse-deletion")
@click.argument("package")
@note_option
@home_option
@database_option
def refuse_deletion(package: str, note: str, home: Path | None, database: str | None) -> None:
    """Keep a PACKAGE whose deletion was requested."""

    async def work(catalogue: Catalogue) -> None:
        found = await catalogue.find(package)
        await deletion.refuse(catalogue, found, user_name(), note)
        click.echo(f"{title_of(found)} is kept.")

    with_catalogue(home, database, work)
