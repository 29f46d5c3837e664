"""Verify a stored AIP or backlog transfer, and copy it into the unit with its UUIDs and history."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from amcp.formats.archives.extraction import Extracted, extract
from amcp.formats.archives.model import ArchiveError
from amcp.formats.mets.reader import MetsError
from amcp.script import Failure, Shelf, Task
from amcp.stores import locks
from amcp.stores.contents import find_mets
from amcp.stores.copying import copy_files
from amcp.stores.fixity import check_package
from amcp.stores.folder import Folder
from amcp.stores.opening import store_holding
from amcp.stores.package import StoredPackage
from amcp.stores.seal import Seal
from amcp.stores.store import Place
from amcp.unit import variables
from amcp.unit.origin import Origin, required_origin
from clientscripts.storage.importing import Importer


def run(task: Task) -> None:
    origin = required_origin(task)
    stored = origin.path
    copy = task.temporary_path()
    copied: Shelf[Extracted] = Shelf()
    try:
        for item in _fetch(task, origin, copy):
            copied.add(item.path, item)
        bag = _bag_in(copy, stored)
        Importer(task, copied, copy, bag, origin.type == "AIP").run(find_mets(bag))
    except ArchiveError as error:
        raise Failure(f"{stored} cannot be unpacked: {error}.") from None
    except MetsError as error:
        raise Failure(f"The METS of {stored} cannot be read: {error}.") from None
    for name in sorted(os.listdir(bag / "data")):
        task.place(bag / "data" / name, name)
    task.make_directory("metadata")
    if origin.type == "AIP":
        task.become("SIP", origin.uuid)


def _fetch(task: Task, origin: Origin, copy: Path) -> Iterator[Extracted]:
    """Copy or unpack the package. What is checked is what came out of the store, which is read once."""
    store, key = store_holding(task.site, origin.path)
    algorithm = variables.CHECKSUM_ALGORITHM.of(task.unit)
    with locks.holding(task.site.home, origin.uuid, shared=True):
        store.presence.require()
        stored = store.open(Place(key, "", origin.version))
        if stored.top is None:
            _check(task, origin, stored)
        if stored.is_directory:
            entries = (entry for entry in stored.entries() if entry.kind != "special")  # reported as missing
            for entry, _, checksum in copy_files(stored, Folder(copy.parent), copy.name, algorithm, entries):
                yield Extracted(
                    entry.name, entry.name, entry.kind == "directory", entry.size, entry.modified, checksum
                )
            _check(task, origin, StoredPackage.at(copy, cached=True))
            return
        # The limits are for what depositors send. What a store holds may expand as it likes.
        limits = task.site.limits._replace(
            package_members=sys.maxsize, package_bytes=sys.maxsize, package_expansion=sys.maxsize
        )
        with stored.archive_here() as archive:
            _check(task, origin, StoredPackage.at(archive))
            yield from extract(archive, copy, limits, algorithm)


def _check(task: Task, origin: Origin, package: StoredPackage) -> None:
    fixity = check_package(
        package, task.site.limits, Seal(origin.algorithm, origin.checksum) if origin.checksum else None
    )
    if not fixity.intact:
        verdict = "could not be checked" if fixity.unreachable else "failed its fixity check"
        raise Failure(f"{origin.path} {verdict}. {fixity.message}")


def _bag_in(copy: Path, stored: str) -> Path:
    for folder in (copy, *copy.iterdir()):
        if (folder / "bagit.txt").is_file():
            return folder
    raise Failure(f"{stored} holds no bag.")
