"""amcp verify"""

import asyncio
import os
import sys
from collections import deque
from collections.abc import AsyncIterator, Sequence
from pathlib import Path

import click

from amcp.cli.options import database_option, home_option, json_option, with_instance
from amcp.cli.questions import user_name
from amcp.cli.verify_report import Report, show_history
from amcp.db import packages
from amcp.db.packages import ON_DISK, PackageFilter, PackageRow
from amcp.errors import ConflictError, NotFoundError, UsageError
from amcp.holdings import verification
from amcp.holdings.catalogue import Catalogue, require_on_disk, title_of
from amcp.holdings.repair import Outcome
from amcp.holdings.repair import repair as repair_package
from amcp.operations.instance import Instance
from amcp.script import cores
from amcp.script.text import printable
from amcp.stores import quad, recognition
from amcp.stores.fixity import Fixity

_BAG_PARTS = frozenset(("bagit.txt", "bag-info.txt", "data"))


@click.command("verify")
@click.argument("references", metavar="[AIP]...", nargs=-1)
@click.option("--history", is_flag=True, help="Check nothing; show the earlier checks and repairs.")
@click.option("--repair", is_flag=True, help="Mend what is damaged from its other copies.")
@home_option
@database_option
@json_option
def command(
    references: tuple[str, ...],
    history: bool,
    repair: bool,
    home: Path | None,
    database: str | None,
    as_json: bool,
) -> None:
    """Read each AIP, with its replicas and earlier versions, and name changed, missing and extra files.

    AIP is a UUID, the start of one, a name, or the path of any AIP or of a folder of them. Without one, every
    stored AIP and the backlog are checked. Exits with 1 if anything is wrong, or could not be reached; with
    --repair, with 0 if all is intact afterwards.
    """
    if history and repair:
        raise UsageError("--history checks nothing, so it cannot go with --repair.")

    async def work(instance: Instance) -> bool:
        catalogue = Catalogue(instance.settings, instance.database)
        targets = _targets(catalogue, references)
        if history:
            await show_history(catalogue, targets, as_json=as_json)
            return True
        return await _verify(catalogue, targets, repair=repair, as_json=as_json)

    sys.exit(0 if with_instance(home, database, work) else 1)


async def _targets(catalogue: Catalogue, references: Sequence[str]) -> AsyncIterator[PackageRow | Path]:
    """Every reference is looked up before the first is checked."""
    for target in [target for reference in references for target in await _meant_by(catalogue, reference)]:
        yield target
    if not references:
        everything = PackageFilter(statuses=ON_DISK, replicas=True)
        async for package in packages.in_turn(catalogue.database, everything):
            if package.type in verification.BAGGED_TYPES or await _is_missed_dip(catalogue, package):
                yield package


async def _is_missed_dip(catalogue: Catalogue, dip: PackageRow) -> bool:
    """Only a DIP with replicas is meant to stay. Others are moved away by the people who use them."""
    copies = await catalogue.copies_of(await catalogue.original_of(dip))
    return len(copies) > 1 and await verification.is_gone(catalogue, dip)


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
    copies = await catalogue.copies_of(package)
    if package.type not in verification.BAGGED_TYPES:
        copies = [copy for copy in copies if await _is_missed_dip(catalogue, copy)]
        if not copies:
            raise UsageError(f"{title_of(package)} is a DIP, which has no checksums to be checked against.")
    return copies


async def _verify(
    catalogue: Catalogue, targets: AsyncIterator[PackageRow | Path], *, repair: bool, as_json: bool
) -> bool:
    report = Report(catalogue, as_json=as_json)
    damaged: list[tuple[PackageRow, Fixity]] = []
    checked: dict[int, Fixity] = {}
    async for target, found in _checked(catalogue, targets):
        if repair and isinstance(target, PackageRow):
            checked[target.id] = found
            if found.intact is False:  # it is reported once it has been mended, or cannot be
                damaged.append((target, found))
                continue
        report.add(target, found)
    reported = {row_id for row_id, found in checked.items() if found.intact is not False}
    for package, found in damaged:
        if package.id not in reported:
            for outcome in await _repaired(catalogue, package, found, checked):
                if outcome.package.id not in reported:
                    reported.add(outcome.package.id)
                    report.add(*outcome)
    can_be_mended = not repair and any(place.replicas for place in catalogue.site.locations)
    return report.finish("`amcp verify --repair` mends what it can from the replicas." * can_be_mended)


async def _repaired(
    catalogue: Catalogue, package: PackageRow, found: Fixity, checked: dict[int, Fixity]
) -> list[Outcome]:
    try:
        return await repair_package(catalogue, package, user_name(), checked)
    except (ConflictError, NotFoundError) as error:
        found.problems.append(f"It was not mended. {error}")
        return [Outcome(package, found)]


async def _checked(
    catalogue: Catalogue, targets: AsyncIterator[PackageRow | Path]
) -> AsyncIterator[tuple[PackageRow | Path, Fixity]]:
    """In their order, but several at once, since one archive file keeps only one core busy."""

    async def check(target: PackageRow | Path) -> tuple[PackageRow | Path, Fixity]:
        if isinstance(target, Path):
            return target, await verification.verify_path(target, catalogue.site.limits)
        return target, await verification.verify(catalogue, target)

    running: deque[asyncio.Task[tuple[PackageRow | Path, Fixity]]] = deque()
    try:
        async for target in targets:
            running.append(asyncio.create_task(check(target)))
            if len(running) >= cores():
                yield await running.popleft()
        while running:
            yield await running.popleft()
    finally:
        for task in running:
            task.cancel()
