"""amcp verify"""

import json
import os
import sys
from collections.abc import AsyncIterator, Sequence
from pathlib import Path

import click

from amcp.cli.options import database_option, home_option, json_option, with_instance
from amcp.cli.tables import local_time, print_table
from amcp.db import fixity_checks as checks
from amcp.db import packages
from amcp.db.packages import ON_DISK, PackageFilter, PackageRow
from amcp.db.reports import iso_time
from amcp.errors import NotFoundError, UsageError
from amcp.holdings import verification
from amcp.holdings.catalogue import Catalogue, require_on_disk, title_of
from amcp.operations.instance import Instance
from amcp.script.text import counted, printable
from amcp.stores import quad, recognition
from amcp.stores.fixity import Fixity

_BAG_PARTS = frozenset(("bagit.txt", "bag-info.txt", "data"))
_FINDINGS_SHOWN = 200
_WORDS = {True: ("intact", "green"), False: ("FAILED", "red"), None: ("not checked", "yellow")}


@click.command("verify")
@click.argument("references", metavar="[AIP]...", nargs=-1)
@click.option("--history", is_flag=True, help="Check nothing; show the earlier checks.")
@home_option
@database_option
@json_option
def command(
    references: tuple[str, ...], history: bool, home: Path | None, database: str | None, as_json: bool
) -> None:
    """Read each AIP, with its replicas and earlier versions, and name changed, missing and extra files.

    AIP is a UUID, the start of one, a name, or the path of any AIP or of a folder of them. Without one, every
    stored AIP and the backlog are checked. Exits with 1 if anything is wrong.
    """

    async def work(instance: Instance) -> bool:
        catalogue = Catalogue(instance.settings, instance.database)
        targets = _targets(catalogue, references)
        if history:
            await _show_history(catalogue, targets, as_json=as_json)
            return True
        return await _verify(catalogue, targets, as_json=as_json)

    sys.exit(0 if with_instance(home, database, work) else 1)


async def _targets(catalogue: Catalogue, references: Sequence[str]) -> AsyncIterator[PackageRow | Path]:
    """Every reference is looked up before the first is checked."""
    for target in [target for reference in references for target in await _meant_by(catalogue, reference)]:
        yield target
    if not references:
        everything = PackageFilter(types=verification.BAGGED_TYPES, statuses=ON_DISK, replicas=True)
        async for package in packages.in_turn(catalogue.database, everything):
            yield package


def _packages_at(path: Path) -> list[Path]:
    """A folder that is nothing like a package stands for those in it, if there are any."""
    if not path.is_dir() or recognition.name_and_uuid(path)[1] or not _BAG_PARTS.isdisjoint(os.listdir(path)):
        return [path]
    unreadable: list[OSError] = []
    inside = [
        found
        for found in recognition.candidates(path, (), unreadable.append)
        if not quad.is_on_its_way(found) and not recognition.is_dip(found)
    ]
    return [*inside, *(Path(error.filename) for error in unreadable)] or [path]


async def _meant_by(catalogue: Catalogue, reference: str) -> Sequence[PackageRow | Path]:
    if not reference:
        raise UsageError("An AIP cannot be named by an empty argument.")
    try:
        package = await catalogue.find(reference)
    except NotFoundError:
        paths = _packages_at(Path(os.path.abspath(reference)))
        found = [await catalogue.at_path(path) or path for path in paths]
        if isinstance(found[0], Path) and not os.path.exists(reference):
            raise NotFoundError(f'"{printable(reference)}" is neither a stored package nor a path.') from None
        return found
    require_on_disk(package)
    if package.type not in verification.BAGGED_TYPES:
        raise UsageError(f"{title_of(package)} is a DIP, which has no checksums to be checked against.")
    return await catalogue.copies_of(package)


async def _verify(catalogue: Catalogue, targets: AsyncIterator[PackageRow | Path], *, as_json: bool) -> bool:
    checked = failed = 0
    async for target in targets:
        if isinstance(target, Path):
            found = await verification.verify_path(target, catalogue.site.limits)
            about: dict[str, object] = {"uuid": None, "name": printable(target.name), "path": str(target)}
        else:
            found = await verification.verify(catalogue, target)
            about = catalogue.describe(target)
        checked += found.checked
        failed += found.intact is False
        (_print_json if as_json else _print_words)(about, found)
    summary = f"{counted(checked, 'package')} checked: {f'{failed:,} failed' if failed else 'all intact'}."
    click.echo(summary if checked else "There was nothing to check.", err=as_json)
    return not failed


def _print_json(about: dict[str, object], found: Fixity) -> None:
    details = {
        "intact": found.intact,
        "changed": [file.path for file in found.changed],
        "missing": found.missing,
        "extra": found.extra,
        "problems": found.problems,
    }
    click.echo(json.dumps(about | details))


def _print_words(about: dict[str, object], found: Fixity) -> None:
    word, colour = _WORDS[found.intact]
    click.echo(f"{click.style(word, fg=colour)}  {printable(str(about['path']))}")
    findings = found.findings
    for finding in findings[:_FINDINGS_SHOWN]:
        click.echo(f"  {finding}")
    if len(findings) > _FINDINGS_SHOWN:
        click.echo(f"  And {len(findings) - _FINDINGS_SHOWN:,} more, which --json lists.")


async def _show_history(
    catalogue: Catalogue, targets: AsyncIterator[PackageRow | Path], *, as_json: bool
) -> None:
    rows = []
    async for package in targets:
        if isinstance(package, Path):
            raise UsageError(f"{printable(str(package))} is not in the catalogue, so it has no history.")
        for check in await checks.history(catalogue.database, package.id):
            if as_json:
                result = {
                    "verified_at": iso_time(check.time),
                    "intact": check.intact,
                    "findings": check.findings,
                }
                click.echo(json.dumps(catalogue.describe(package) | result))
            else:
                cells = [local_time(check.time), package.uuid[:8], str(package.version), package.name[:40]]
                rows.append([*cells, _WORDS[check.intact][0], " ".join(check.findings[:3])])
    if rows:
        print_table(["Checked", "UUID", "Version", "Name", "Result", "Findings"], rows)
    elif not as_json:
        click.echo("There have been no checks yet.")
