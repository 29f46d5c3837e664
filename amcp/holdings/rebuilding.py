"""Rebuilding the catalogue and the search index from the stores alone. Nothing is ever dropped."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

from amcp.db import packages, search
from amcp.db.packages import ON_DISK, PackageFilter, PackageRow, PackageStatus
from amcp.errors import ConflictError
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, units_at_work
from amcp.holdings.replication import version_matching
from amcp.script import Location, Package, SearchEntry, Site
from amcp.script.text import describe_os_error
from amcp.stores import recognition
from amcp.stores.inspection import UnrecognisedError, inspected
from amcp.stores.locations import PURPOSES, replica_uuid
from amcp.stores.medium import Address, UnreachableError
from amcp.stores.opening import presence_of, store_named, store_of, stores_among
from amcp.stores.package import StoredPackage
from amcp.stores.store import Found, Store

_ENTRIES_PER_COMMIT = 5000
_WITNESSES = 25
_STORED = PackageFilter(statuses=ON_DISK, replicas=True)

Outcome = Literal["added", "updated", "known", "skipped", "missing", "unreachable"]


class Finding(NamedTuple):
    outcome: Outcome
    path: Address
    package: PackageRow | None = None
    reason: str = ""


class _Candidate(NamedTuple):
    store: Store
    location: Location | None
    found: Found

    @property
    def address(self) -> Address:
        return self.store.medium.address(self.found.place.path)

    @property
    def is_in_replica_store(self) -> bool:
        return self.location is not None and self.location.purpose == "replica"


class _IsReplica(Exception):
    """It turns out to be a replica, which must wait until its original has been entered."""


async def rebuild(catalogue: Catalogue, folders: Sequence[Path] = ()) -> AsyncIterator[Finding]:
    """Look through every store, and through these folders, such as one that `--output` once named."""
    known: dict[Address, list[int]] = {}
    async for row in packages.in_turn(catalogue.database, _STORED):
        known.setdefault(catalogue.address_of(row), []).append(row.id)
    troubles: list[Finding] = []
    candidates = await in_background(_look_through, catalogue.site, folders, troubles)
    replicas = []
    for candidate in candidates:
        try:
            yield await _take(catalogue, candidate, known.get(candidate.address, []), replicas_too=False)
        except _IsReplica:
            replicas.append(candidate)
    for candidate in replicas:
        yield await _take(catalogue, candidate, known.get(candidate.address, []), replicas_too=True)
    troubles += await _enter_lost_originals(catalogue)
    for finding in troubles:
        yield finding
    away = {str(finding.path) for finding in troubles if finding.outcome == "unreachable"}
    async for row in packages.in_turn(catalogue.database, _STORED):
        if (root := catalogue.store_of(row).medium.root) in away:
            continue
        try:
            if not await in_background(catalogue.is_in_its_store, row):
                has_others = len(await catalogue.copies_of(await catalogue.original_of(row))) > 1
                advice = "; `amcp verify --repair` puts it back if another copy is intact" * has_others
                yield Finding(
                    "missing",
                    catalogue.address_of(row),
                    row,
                    "it is in the catalogue but not in its store" + advice,
                )
        except (ConflictError, OSError) as error:
            away.add(root)
            yield Finding("unreachable", root, reason=_clause(error))


def _clause(error: Exception) -> str:
    return describe_os_error(error) if isinstance(error, OSError) else str(error).rstrip(".")


def _look_through(site: Site, folders: Sequence[Path], troubles: list[Finding]) -> list[_Candidate]:
    """What looks like a package. Versions are counted up, so earlier ones come first."""
    stores: dict[str, tuple[Store, Location | None]] = {
        location.root: (store_of(site, location), location) for location in stores_among(site)
    }
    for folder in map(str, folders):
        stores.setdefault(folder, (store_named(site, "", folder), None))

    def unreadable(address: Address, cause: str) -> None:
        troubles.append(Finding("skipped", address, reason=cause))

    candidates = []
    for store, location in stores.values():
        try:
            if location:
                store.presence.require()
            found = list(store.found({*stores, str(site.home)}, unreadable))
            if location and (keys := [each.place.path for each in found if not each.unfinished]):
                presence_of(site, location).adopt_by(keys[:_WITNESSES])
        except (ConflictError, OSError) as error:
            troubles.append(Finding("unreachable", store.medium.root, reason=_clause(error)))
        else:
            candidates += [_Candidate(store, location, each) for each in found]
    return sorted(candidates, key=lambda each: each.found.place.version if each.found.numbered else math.inf)


async def _take(
    catalogue: Catalogue, candidate: _Candidate, known: list[int], *, replicas_too: bool
) -> Finding:
    address, found = candidate.address, candidate.found
    if found.unfinished:
        return Finding(
            "skipped", address, reason="it is a copy that is being stored, or was when that stopped"
        )
    for row in [await packages.get(catalogue.database, row_id) for row_id in known]:
        is_it = catalogue.address_of(row) == address and (
            not found.numbered or row.version == found.place.version
        )
        if is_it and (not _is_searched(row) or await _is_indexed(catalogue, row)):
            return Finding("known", address, row)
    if candidate.is_in_replica_store and not replicas_too:
        raise _IsReplica
    with ExitStack() as stack:
        try:
            stored = await in_background(candidate.store.open, found.place)
            package, entries = await in_background(stack.enter_context, inspected(stored, catalogue.site))
            row = packages.row_for(catalogue.settings.home, _located(package, candidate, stored))
            if row.replica_of and not replicas_too:
                raise _IsReplica
            row.stored_at = ((stored.top and stored.top.modified) or time.time_ns()) / 1e9
            async with catalogue.locked(row):
                finding = await _enter(catalogue, candidate, stored, row)
                if finding.package and finding.outcome != "skipped" and _is_searched(finding.package):
                    await _index(catalogue, finding.package, entries)
        except UnrecognisedError as error:
            return Finding("skipped", address, reason=str(error))
        except UnreachableError as error:
            return Finding("unreachable", address, reason=_clause(error))
        except OSError as error:
            return Finding("skipped", address, reason=f"it cannot be read ({describe_os_error(error)})")
    return finding


def _located(package: Package, candidate: _Candidate, stored: StoredPackage) -> Package:
    package = package._replace(root=candidate.store.medium.root, location=candidate.store.name)
    if candidate.location and candidate.is_in_replica_store:
        return package._replace(uuid=replica_uuid(package.uuid, candidate.location), replica_of=package.uuid)
    # Archivematica names a replica, and its folders, by a UUID of its own, while the METS keeps the AIP's.
    own = recognition.name_and_uuid(Path(stored.name))[1]
    if (
        package.type == "AIP"
        and own != package.uuid
        and own == recognition.uuid_of_folders(Path(stored.address)) != ""
    ):
        return package._replace(uuid=own, replica_of=package.uuid)
    return package


async def _enter(
    catalogue: Catalogue, candidate: _Candidate, stored: StoredPackage, row: PackageRow
) -> Finding:
    address, found = candidate.address, candidate.found
    original = None
    if row.replica_of and await packages.versions(catalogue.database, row.replica_of):
        original = await version_matching(catalogue, stored, row.replica_of)
        if original is None:
            return Finding(
                "skipped", address, reason=f"it is not a copy of any known version of {row.replica_of}"
            )
    versions = await packages.versions(catalogue.database, row.uuid)
    if original:
        row.version, is_earlier = original.version, original.status == PackageStatus.SUPERSEDED
    elif found.numbered:
        row.version = found.place.version
        is_earlier = found.superseded or any(other.version > row.version for other in versions)
    else:
        row.version = (
            versions[-1].version + (versions[-1].status == PackageStatus.SUPERSEDED) if versions else 1
        )
        is_earlier = False
    row.status = PackageStatus.SUPERSEDED if is_earlier else PackageStatus.STORED
    same = next((other for other in versions if other.version == row.version), None)
    if same and same.status == PackageStatus.LOST:
        finish = f"`amcp storage approve-deletion {row.replica_of or row.uuid}` removes it"
        return Finding("skipped", address, same, f"it is a copy of a package that was deleted; {finish}")
    # A catalogue from before a re-ingest has an earlier version at the path of the newest.
    outdated = is_earlier and same is not None and same.status != PackageStatus.SUPERSEDED
    there = catalogue.address_of(same) if same and same.status.on_disk else address
    if same and there != address and not outdated and await in_background(_may_be_there, catalogue, same):
        return Finding("skipped", address, same, f"it is a second copy of {there}")
    async with catalogue.database.transaction() as transaction:
        if await units_at_work(transaction, row):
            return Finding("skipped", address, reason="a deposit is at work on it")
        if await packages.versions(transaction, row.uuid) != versions:
            return Finding("skipped", address, reason="it was stored or changed while it was being read")
        if same is None:
            for other in versions:
                if other.version < row.version:
                    await packages.supersede(transaction, other)
            await packages.insert(transaction, row)
            return Finding("added", address, row)
        same.location, same.root, same.path, same.pointer = row.location, row.root, row.path, row.pointer
        await packages.set_status(
            transaction, same, same.status if same.status.on_disk and not outdated else row.status
        )
        return Finding("updated", address, same)


async def _enter_lost_originals(catalogue: Catalogue) -> list[Finding]:
    """Enter as missing each package of which only replicas were found, so that a repair can put it back."""
    findings = []
    for replica in await packages.replicas_without_original(catalogue.database):
        owners = (place for place in catalogue.site.locations if replica.location in place.replicas)
        location = next((place for place in owners if place.purpose == PURPOSES[replica.type]), None)
        if location is None:
            if (own := catalogue.location_of(replica)) and own.purpose == "replica":
                reason = f'no store has its original, and none lists "{own.name}" among its replicas'
                findings.append(Finding("missing", catalogue.address_of(replica), replica, reason))
            continue
        store, stored = store_of(catalogue.site, location), await in_background(catalogue.open, replica)
        place = store.place_for(replica.type, replica.replica_of, stored.name, replica.version)
        if replica.status == PackageStatus.SUPERSEDED:
            place = store.place_when_superseded(place)
        root = catalogue.settings.home.relative(location.root)
        row = replace(replica, uuid=replica.replica_of, replica_of="", location=location.name, root=root)
        row.path, row.pointer, row.intact, row.verified_at = place.path, "", False, time.time()
        async with catalogue.database.transaction() as transaction:
            await packages.insert(transaction, row)
        if _is_searched(row):
            with ExitStack() as stack:
                _, entries = await in_background(stack.enter_context, inspected(stored, catalogue.site))
                await _index(catalogue, row, entries)
    return findings


def _may_be_there(catalogue: Catalogue, package: PackageRow) -> bool:
    """A location that is away may still hold it. A plain folder that is gone has been moved."""
    try:
        return catalogue.is_in_its_store(package)
    except UnreachableError:
        return catalogue.location_of(package) is not None


def _is_searched(row: PackageRow) -> bool:
    return row.type != "DIP" and not row.replica_of and row.status != PackageStatus.SUPERSEDED


async def _is_indexed(catalogue: Catalogue, row: PackageRow) -> bool:
    """The first release indexed no title or accession number."""
    return row.title is not None and await search.is_complete(catalogue.database, row.id)


async def _index(catalogue: Catalogue, row: PackageRow, entries: Iterator[SearchEntry]) -> None:
    async with catalogue.database.transaction() as transaction:
        await search.forget(transaction, row.id)
    while some := await asyncio.to_thread(list, islice(entries, _ENTRIES_PER_COMMIT)):
        if not some[-1].path and row.given_name:  # an earlier METS may lack it
            some[-1] = some[-1]._replace(original=row.given_name)
        async with catalogue.database.transaction(durable=False) as transaction:
            await search.add(transaction, some)
