"""Rebuilding the catalogue and the search index from the stores alone. Nothing is ever dropped."""

import asyncio
import math
import os
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

from amcp.db import packages, search
from amcp.db.packages import ON_DISK, PackageFilter, PackageRow, PackageStatus
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, units_at_work
from amcp.script import Location, Package, SearchEntry
from amcp.script.text import describe_os_error
from amcp.stores import quad, recognition
from amcp.stores.inspection import UnrecognisedError, inspected
from amcp.stores.locations import replica_uuid

_ENTRIES_PER_COMMIT = 5000
_STORED = PackageFilter(statuses=ON_DISK, replicas=True)

Outcome = Literal["added", "updated", "known", "skipped", "missing"]


class Finding(NamedTuple):
    outcome: Outcome
    path: Path
    package: PackageRow | None = None
    reason: str = ""


async def rebuild(catalogue: Catalogue, folders: Sequence[Path] = ()) -> AsyncIterator[Finding]:
    """Look through every store, and through these folders, such as one that `--output` once named."""
    known = {catalogue.path_of(row): row.id async for row in packages.in_turn(catalogue.database, _STORED)}
    stores = {place.path: place for place in catalogue.site.locations if place.purpose != "source"}
    errors: list[OSError] = []
    found = await in_background(_look_through, stores, folders, catalogue.site.home, errors)
    for path, root in found:
        yield await _take(catalogue, path, root, stores.get(root), known.get(path))
    for error in errors:
        yield Finding("skipped", Path(error.filename), reason=f"it cannot be read ({error.strerror})")
    async for row in packages.in_turn(catalogue.database, _STORED):
        if not os.path.exists(catalogue.path_of(row)):
            yield Finding(
                "missing", catalogue.path_of(row), row, "it is in the catalogue but not in its store"
            )


def _look_through(
    stores: dict[Path, Location], folders: Sequence[Path], home: Path, errors: list[OSError]
) -> list[tuple[Path, Path]]:
    """Each package and its root. Versions are counted up, so earlier ones come first, and replicas last."""
    roots = dict.fromkeys([*filter(os.path.exists, stores), *folders])
    found = [
        (path, root) for root in roots for path in recognition.candidates(root, {*roots, home}, errors.append)
    ]

    def order(path: Path, root: Path) -> tuple[bool, float]:
        return root in stores and stores[root].purpose == "replica", recognition.version_of(path) or math.inf

    return sorted(found, key=lambda pair: order(*pair))


async def _take(
    catalogue: Catalogue, path: Path, root: Path, store: Location | None, known: int | None
) -> Finding:
    if quad.is_on_its_way(path):
        return Finding(
            "skipped", path, reason="it is a copy that is being stored, or was when its unit stopped"
        )
    row = await packages.get(catalogue.database, known) if known else None
    is_there = row and catalogue.path_of(row) == path
    if row and is_there and (not _is_searched(row) or await search.is_complete(catalogue.database, row.id)):
        return Finding("known", path, row)
    with ExitStack() as stack:
        try:
            package, entries = await in_background(stack.enter_context, inspected(path, catalogue.site))
            finding = await _enter(catalogue, _located(package, root, store))
            if finding.package and finding.outcome != "skipped" and _is_searched(finding.package):
                await _index(catalogue, finding.package, entries)
        except UnrecognisedError as error:
            return Finding("skipped", path, reason=str(error))
        except OSError as error:
            return Finding("skipped", path, reason=f"it cannot be read ({describe_os_error(error)})")
    return finding


def _is_searched(row: PackageRow) -> bool:
    return row.type != "DIP" and not row.replica_of and row.status != PackageStatus.SUPERSEDED


def _located(package: Package, root: Path, store: Location | None) -> Package:
    package = package._replace(root=str(root), location=store.name if store else "")
    if store and store.purpose == "replica":
        return package._replace(uuid=replica_uuid(package.uuid, store), replica_of=package.uuid)
    return package


async def _enter(catalogue: Catalogue, package: Package) -> Finding:
    path = Path(package.path)
    row = packages.row_for(catalogue.settings.home, package)
    row.stored_at = path.stat().st_mtime
    async with catalogue.database.transaction() as transaction:
        if await units_at_work(transaction, row):
            return Finding("skipped", path, reason="a deposit is at work on it")
        versions = await packages.versions(transaction, row.uuid)
        if (number := recognition.version_of(path)) is not None:
            row.version, row.status = number, PackageStatus.SUPERSEDED
        elif original := row.replica_of and await packages.versions(transaction, row.replica_of):
            row.version = original[-1].version
        elif versions:
            row.version = versions[-1].version + (versions[-1].status == PackageStatus.SUPERSEDED)
        same = next((other for other in versions if other.version == row.version), None)
        if same is None:
            await packages.insert(transaction, row)
            return Finding("added", path, row)
        # A catalogue from before a re-ingest has an earlier version at the path of the newest.
        outdated = row.status == PackageStatus.SUPERSEDED and same.status != PackageStatus.SUPERSEDED
        there = catalogue.path_of(same)
        if same.status.on_disk and there != path and there.exists() and not outdated:
            return Finding("skipped", path, same, f"it is a second copy of {there}")
        same.location, same.root, same.path, same.pointer = row.location, row.root, row.path, row.pointer
        await packages.set_status(
            transaction, same, same.status if same.status.on_disk and not outdated else row.status
        )
        return Finding("updated", path, same)


async def _index(catalogue: Catalogue, row: PackageRow, entries: Iterator[SearchEntry]) -> None:
    async with catalogue.database.transaction() as transaction:
        await search.forget(transaction, row.id)
    while some := await asyncio.to_thread(list, islice(entries, _ENTRIES_PER_COMMIT)):
        async with catalogue.database.transaction(durable=False) as transaction:
            await search.add(transaction, some)
