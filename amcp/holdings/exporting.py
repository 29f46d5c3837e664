"""Writing a stored package out into a folder, verified, from whichever of its copies is intact."""

import errno
import os
import tempfile
from collections import deque
from pathlib import Path
from typing import NamedTuple

from amcp.db.packages import PackageRow
from amcp.errors import AmcpError, ConflictError, NotFoundError, UsageError
from amcp.formats.archives.model import ArchiveError
from amcp.formats.mets.pointer import with_location
from amcp.formats.mets.reader import MetsError
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, require_on_disk, title_of
from amcp.holdings.verification import BAGGED_TYPES
from amcp.script import (
    NAME_MAX,
    Limits,
    describe_os_error,
    flush_tree,
    make_folder,
    printable,
    remove_tree,
    shorten,
)
from amcp.stores import as_delivered, contents
from amcp.stores.copying import copy_files, copy_verified
from amcp.stores.fixity import check_package
from amcp.stores.folder import Folder
from amcp.stores.medium import UnreachableError
from amcp.stores.package import StoredPackage
from amcp.stores.recognition import seal_in_pointer
from amcp.stores.seal import Seal
from amcp.unit.folders import pointer_name


class Export(NamedTuple):
    package: PackageRow
    """The copy that it was read from."""
    path: Path
    pointer: Path | None
    remarks: list[str]


class _DamagedError(AmcpError):
    """This copy is of no use; another may be."""


async def export(
    catalogue: Catalogue,
    package: PackageRow,
    folder: Path,
    *,
    version: int | None = None,
    delivered: bool = False,
) -> Export:
    """Write the package as one new entry of a folder; with `delivered`, only what was delivered."""
    require_on_disk(package)
    if delivered and package.type not in BAGGED_TYPES:
        raise UsageError(f"{title_of(package)} is a DIP, which was not delivered; get its AIP.")
    if inside := next(
        (
            each
            for each in catalogue.site.locations
            if each.purpose != "source" and folder.is_relative_to(each.path)
        ),
        None,
    ):
        raise UsageError(printable(f'{folder} lies in the store "{inside.name}"; give another folder.'))
    async with catalogue.locked(package, shared=True):
        remarks: list[str] = []
        for copy in await _copies_of_version(catalogue, package, version):
            writer = _Writer(folder, catalogue.site.limits, await catalogue.seal_of(copy), copy)
            try:
                stored = await in_background(catalogue.open, copy)
                written = await in_background(writer.write_delivered if delivered else writer.write, stored)
            except (UnreachableError, _DamagedError) as error:
                remarks.append(printable(f"{catalogue.address_of(copy)} could not be used. {error}"))
            except OSError as error:
                raise AmcpError(
                    f"{title_of(package)} cannot be written ({describe_os_error(error)})."
                ) from None
            else:
                return written._replace(remarks=remarks + written.remarks)
    advice = ["`amcp verify --repair` may mend the copies from one another."] * (len(remarks) > 1)
    raise AmcpError(" ".join([f"No intact copy of {title_of(package)} could be read.", *remarks, *advice]))


async def _copies_of_version(
    catalogue: Catalogue, package: PackageRow, version: int | None
) -> list[PackageRow]:
    """The one that was asked for comes first."""
    copies = await catalogue.copies_of(await catalogue.original_of(package))
    number = package.version if version is None else version
    if wanted := [copy for copy in copies if copy.version == number]:
        return sorted(wanted, key=lambda copy: copy.uuid != package.uuid)
    numbers = ", ".join(map(str, sorted({copy.version for copy in copies})))
    raise NotFoundError(f"{title_of(package)} has no version {number}; it has {numbers}.")


class _Writer:
    """Makes everything in a hidden folder, so that nothing has its name before it is whole and verified."""

    def __init__(self, folder: Path, limits: Limits, seal: Seal | None, row: PackageRow) -> None:
        self._folder, self._limits, self._seal, self._row = folder, limits, seal, row
        self._remarks: list[str] = []

    def write(self, stored: StoredPackage) -> Export:
        target, document = self._folder / stored.name, stored.pointer()
        if stored.pointer_key and self._row.unit_id and seal_in_pointer(document or b"") != self._seal:
            self._remarks.append("Its pointer file is damaged or missing, and was left out.")
            document = None
        pointer = (
            None
            if document is None
            else target.with_name(pointer_name(self._row.replica_of or self._row.uuid))
        )
        with self._draft(*filter(None, (target, pointer))) as draft:
            copy = self._fetch(stored, Path(draft))
            if pointer and document is not None:
                (draft_pointer := copy.with_name(pointer.name)).write_bytes(with_location(document, target))
                self._give_name(draft_pointer, pointer)
            self._give_name(copy, target)
        if self._row.type not in BAGGED_TYPES:
            self._remarks.append("A DIP has no checksums to be checked against.")
        return Export(self._row, target, pointer, self._remarks)

    def write_delivered(self, stored: StoredPackage) -> Export:
        target = self._folder / (
            shorten(self._row.shown_name.replace("/", "_").lstrip("."), NAME_MAX) or self._row.uuid
        )
        with self._draft(target) as draft:
            bag, delivery = self._fetch(stored, Path(draft)), Path(draft, "delivery")
            try:
                if not bag.is_dir():
                    archive, bag = bag, Path(draft, "bag")
                    contents.copy_out(archive, bag, lambda _: True)
                    archive.unlink()
                    self._check(bag, None)
                remarks = as_delivered.rearrange(bag, delivery)
            except (ArchiveError, MetsError) as error:
                raise AmcpError(f"{title_of(self._row)} cannot be unpacked: {error}.") from None
            self._give_name(delivery, target)
        return Export(self._row, target, None, self._remarks + remarks)

    def _draft(self, *targets: Path) -> tempfile.TemporaryDirectory[str]:
        for target in targets:
            if os.path.lexists(target):
                raise ConflictError(printable(f"{target} is there already, and is not overwritten."))
        make_folder(self._folder)
        return tempfile.TemporaryDirectory(prefix=".amcp-", suffix=".part", dir=self._folder)

    def _fetch(self, stored: StoredPackage, draft: Path) -> Path:
        if stored.top is None:
            raise _DamagedError("It is not there.")
        here, copy = Folder(draft), draft / "package" / stored.name
        try:
            if self._row.type not in BAGGED_TYPES:
                copy_verified(stored, here, f"package/{stored.name}")
                return copy
            entries = (entry for entry in stored.entries() if entry.kind != "special")
            deque(copy_files(stored, here, f"package/{stored.name}", "sha256", entries), 0)
        except OSError as error:
            if error.errno not in (errno.EIO, errno.ENOENT):  # the others are about the folder written to
                raise
            raise _DamagedError(f"It cannot be read ({describe_os_error(error)}).") from None
        self._check(copy, self._seal)
        return copy

    def _check(self, path: Path, seal: Seal | None) -> None:
        flush_tree(path)
        fixity = check_package(path, self._limits, seal)
        if fixity.extra and path.is_dir() and not (fixity.changed or fixity.missing or fixity.problems):
            self._remarks.append(f"{fixity.message} What is extra was left out.")
            for name in fixity.extra:
                remove_tree(path / name)
            fixity = check_package(path, self._limits, seal)
        if not fixity.intact:
            raise _DamagedError(fixity.message)

    def _give_name(self, draft: Path, target: Path) -> None:
        flush_tree(draft)
        Folder(self._folder).rename(draft, target.name)
