"""Verify a stored AIP or backlog transfer, and copy it into the unit with its UUIDs and history."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from amcp.formats.archives.extraction import Extracted, extract
from amcp.formats.archives.model import ArchiveError
from amcp.formats.mets.reader import MetsError
from amcp.script import Failure, Shelf, Task, copy_and_hash, walk
from amcp.stores.contents import find_mets
from amcp.stores.fixity import Seal, check_package
from amcp.unit import variables
from amcp.unit.origin import required_origin
from clientscripts.storage.importing import Importer


def run(task: Task) -> None:
    origin = required_origin(task)
    stored = Path(origin.path)
    seal = Seal(origin.algorithm, origin.checksum) if origin.checksum else None
    fixity = check_package(stored, task.site.limits, seal)
    if not fixity.intact:
        raise Failure(f"{stored} failed its fixity check. {fixity.message}")
    copy = task.temporary_path()
    copied: Shelf[Extracted] = Shelf()
    try:
        for item in _copy(task, stored, copy):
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


def _copy(task: Task, stored: Path, copy: Path) -> Iterator[Extracted]:
    algorithm = variables.CHECKSUM_ALGORITHM.of(task.unit)
    if not stored.is_dir():
        # The limits are for what depositors send. What a store holds may expand as it likes.
        limits = task.site.limits._replace(
            package_members=sys.maxsize, package_bytes=sys.maxsize, package_expansion=sys.maxsize
        )
        yield from extract(stored, copy, limits, algorithm)
        return
    copy.mkdir()
    for path, entry in walk(stored):
        if entry.is_dir(follow_symlinks=False):
            os.mkdir(f"{copy}/{path}")
            yield Extracted(path, path, directory=True)
        else:
            status, checksum = copy_and_hash(entry.path, f"{copy}/{path}", algorithm)
            yield Extracted(path, path, False, status.st_size, status.st_mtime_ns, checksum)


def _bag_in(copy: Path, stored: Path) -> Path:
    for folder in (copy, *copy.iterdir()):
        if (folder / "bagit.txt").is_file():
            return folder
    raise Failure(f"{stored} holds no bag.")
