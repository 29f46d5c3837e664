"""Mending the damaged copies of a package from its other copies."""

import os
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

from amcp.db import deletions, packages, repairs
from amcp.db.packages import PackageRow, PackageStatus
from amcp.db.repairs import Repair
from amcp.db.users import Role
from amcp.errors import AmcpError, ConflictError
from amcp.formats.mets.pointer import with_location
from amcp.holdings import verification
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, place_of, require_idle, require_on_disk, title_of
from amcp.holdings.putting import put
from amcp.operations import permission
from amcp.script import describe_os_error, printable
from amcp.stores import mending, recognition
from amcp.stores.copying import write_verified
from amcp.stores.fixity import Fixity
from amcp.stores.medium import only_files
from amcp.stores.mending import Remedy
from amcp.stores.package import StoredPackage
from amcp.stores.scratch import scratch_folder
from amcp.stores.seal import Seal, seal_of
from amcp.stores.store import Incoming, Place


class Outcome(NamedTuple):
    package: PackageRow
    fixity: Fixity
    """How the copy stands afterwards."""
    repair: Repair | None = None
    """What was done to it, if anything was."""


async def repair(
    catalogue: Catalogue, package: PackageRow, user: str, checked: Mapping[int, Fixity] | None = None
) -> list[Outcome]:
    """Verify every version and replica of a package, and mend what is damaged and has a good copy.

    `checked` has, by their ids, the copies that have just been verified.
    """
    permission.require(Role.ARCHIVIST, "repair a package")
    require_on_disk(package)
    async with catalogue.locked(package):
        original = await catalogue.original_of(package)
        copies = await catalogue.copies_of(original)
        found = dict(checked or {})
        for copy in copies:
            if copy.id not in found:
                found[copy.id] = await verification.verify_locked(catalogue, copy)
        damaged = sorted(
            (copy for copy in copies if found[copy.id].intact is False), key=lambda copy: copy.version
        )
        if damaged:
            await require_idle(catalogue.database, original)
            await _require_not_being_deleted(catalogue, copies)
        done: dict[int, Repair] = {}
        hindrances: dict[int, list[str]] = {}
        for copy in damaged:
            mender = _Mender(catalogue, copy, copies, found)
            if record := await mender.run(user):
                done[copy.id] = record
            hindrances[copy.id] = mender.hindrances
        for copy in damaged:
            if done:  # in OCFL, versions share files, so mending one may have mended another
                found[copy.id] = await verification.verify_locked(catalogue, copy)
            if found[copy.id].intact is False:
                found[copy.id].problems += hindrances[copy.id]
    return [Outcome(copy, found[copy.id], done.get(copy.id)) for copy in copies]


async def _require_not_being_deleted(catalogue: Catalogue, copies: list[PackageRow]) -> None:
    for copy in copies:
        if copy.status == PackageStatus.DELETION_REQUESTED:
            asked = await deletions.of_package(catalogue.database, copy.uuid)
            if asked and asked[-1].status == "approved":
                raise ConflictError(f"The deletion of {title_of(copy)} has begun; approve it to finish it.")


class _Plan(NamedTuple):
    mended: list[str]
    removed: list[str]
    carry_out: Callable[[Path], Place]
    """Takes the folder for the damaged bytes, and returns where the copy then lies."""


class _Mender:
    """Mends one copy."""

    def __init__(
        self, catalogue: Catalogue, copy: PackageRow, copies: list[PackageRow], found: Mapping[int, Fixity]
    ) -> None:
        self._catalogue, self._copy, self._found = catalogue, copy, found
        self._store = catalogue.store_of(copy)
        others = (other for other in copies if other.id != copy.id and not found[other.id].unreachable)
        self._others = sorted(others, key=lambda other: (other.version != copy.version, not other.intact))
        self.hindrances: list[str] = []
        """Sentences that say why something was not mended."""

    async def run(self, user: str) -> Repair | None:
        """Returns the record of the repair; None if nothing was touched."""
        catalogue, copy, home = self._catalogue, self._copy, self._catalogue.settings.home
        record = None
        try:
            with scratch_folder(home.tmp) as scratch:
                plan = await in_background(self._plan, await catalogue.seal_of(copy), scratch)
                if plan is None:
                    return None
                moment = f"{datetime.now(UTC):%Y%m%dT%H%M%S.%f}-{copy.id}"
                aside = home.damaged / (copy.replica_of or copy.uuid) / moment
                record = Repair(user, time.time(), None, plan.mended, plan.removed, home.relative(aside))
                async with catalogue.database.transaction() as transaction:
                    repair_id = await repairs.begin(transaction, copy.id, record)
                place = await in_background(plan.carry_out, aside)
        except (OSError, AmcpError) as error:
            cause = describe_os_error(error) if isinstance(error, OSError) else str(error).rstrip(".")
            self.hindrances.append(f"It could not be mended ({cause}).")
            return record
        async with catalogue.database.transaction() as transaction:
            await repairs.finish(transaction, repair_id)
            if place.pointer != copy.pointer:
                copy.pointer = place.pointer
                await packages.save(transaction, copy)
        return record._replace(finished_at=time.time())

    def _plan(self, seal: Seal | None, scratch: Path) -> _Plan | None:
        stored, others = self._catalogue.open(self._copy), list(map(self._catalogue.open, self._others))
        twins = [
            (row, each)
            for row, each in zip(self._others, others, strict=True)
            if row.version == self._copy.version
        ]
        intact = next((each for row, each in twins if self._is_good(row, each)), None)
        if self._store.is_wrecked(place_of(self._copy)) and not self._can_all_be_put_back():
            self.hindrances.append(
                "It is left as it is, because no other copy of one of its versions is intact."
            )
            return None
        if intact and stored.top is None and not self._store.holds_traces_of(place_of(self._copy)):
            return _Plan([intact.name], [], partial(self._put_back, intact))
        seal = seal or self._agreed_seal(stored, twins)
        if seal is None:
            self.hindrances.append(
                "It has never passed a check, so nothing says which bytes are the right ones."
            )
            return None
        model = next((each for each in (stored, *(each for _, each in twins)) if each.top), stored)
        packed = not model.is_directory if model.top else recognition.is_archive_name(stored.name)
        remedy = mending.find_remedy(
            stored, others, seal, self._catalogue.site.limits, scratch, packed=packed
        )
        self.hindrances += (
            printable(f"No copy has a good {name or stored.name}.") for name in remedy.lacking
        )
        if remedy.lacking:  # an extra file may be a lacking one under another name
            remedy = remedy.without_extra()
        pointer = self._good_pointer(stored, others, seal)
        faults = self._store.faults(place_of(self._copy))
        mended = [name or stored.name for name in sorted(remedy.good)]
        mended += [stored.pointer_key.rpartition("/")[2]] * (pointer is not None)
        mended += ["the files that OCFL keeps about it"] * bool(faults)
        if not mended and not remedy.extra:
            return None
        return _Plan(mended, remedy.extra, partial(self._apply, stored, remedy, pointer))

    def _is_good(self, row: PackageRow, stored: StoredPackage) -> bool:
        """Of a DIP, only the size is known."""
        if row.type in verification.BAGGED_TYPES or stored.top is None:
            return bool(self._found[row.id].intact)
        return sum(entry.size for entry in only_files(stored.entries())) == row.size

    def _can_all_be_put_back(self) -> bool:
        """Whether every version that lies where this copy does has an intact copy elsewhere."""
        here = {row.version for row in (self._copy, *self._others) if row.uuid == self._copy.uuid}
        return here <= {row.version for row in self._others if self._found[row.id].intact}

    def _agreed_seal(
        self, stored: StoredPackage, twins: list[tuple[PackageRow, StoredPackage]]
    ) -> Seal | None:
        """For a package that the catalogue has no seal of: that of an intact twin, or one that all share."""
        if row := next((row for row, _ in twins if row.checksum), None):
            return Seal(row.algorithm, row.checksum)
        seals = {seal_of(each) for each in (stored, *(each for _, each in twins))}
        return seals.pop() if twins and len(seals) == 1 else None

    def _good_pointer(self, stored: StoredPackage, others: list[StoredPackage], seal: Seal) -> bytes | None:
        """A pointer file to put in the place of a damaged one; None if it needs none, or there is none."""
        for each in (stored, *others) if stored.pointer_key else ():
            with suppress(OSError):
                if (document := each.pointer()) and recognition.seal_in_pointer(document) == seal:
                    return None if each is stored else with_location(document, stored.location_in_pointer)
        return None

    def _put_back(self, intact: StoredPackage, aside: Path) -> Place:
        copy = self._copy
        self._store.presence.require_for_removing()
        if self._store.is_wrecked(place_of(copy)):
            mending.set_aside(self._store.medium, copy.path, aside / os.path.basename(copy.path))
            self._store.delete(place_of(copy))
        elif copy.pointer:
            mending.set_aside(self._store.medium, copy.pointer, aside / os.path.basename(copy.pointer))
        incoming = Incoming(intact, intact.name, copy.replica_of or copy.uuid, copy.size, intact.pointer())
        return put(self._store, Place(copy.path, "", copy.version), incoming)

    def _apply(self, stored: StoredPackage, remedy: Remedy, pointer: bytes | None, aside: Path) -> Place:
        store, place = self._store, place_of(self._copy)
        store.presence.require_for_removing()
        mending.apply_remedy(stored, remedy, aside)
        if pointer is not None:
            mending.set_aside(store.medium, stored.pointer_key, aside / os.path.basename(stored.pointer_key))
            write_verified(store.medium, stored.pointer_key, pointer, replacing=True)
        store.mend_faults(
            place,
            lambda key: mending.set_aside(store.medium, key, aside / key.removeprefix(f"{place.path}/")),
        )
        return place
