"""Deleting a package, which takes a request and then an approval."""

from contextlib import suppress
from pathlib import Path

from amcp.db import deletions, packages
from amcp.db.connector import Transaction
from amcp.db.deletions import DeletionRequest
from amcp.db.packages import PackageRow, PackageStatus
from amcp.engine.notifications import queue_about_package
from amcp.errors import AmcpError, ConflictError, UsageError
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue, require_idle, require_on_disk, title_of
from amcp.script.disk import flush, remove_tree
from amcp.script.text import describe_os_error


async def request(
    catalogue: Catalogue, package: PackageRow, reason: str, user: str
) -> tuple[DeletionRequest, bool]:
    """The open request, and whether it is new. Nothing is deleted yet."""
    if not reason.strip():
        raise UsageError("A request for deletion needs a reason.")
    if package.replica_of:
        raise ConflictError(f"{title_of(package)} is a replica, and is deleted with {package.replica_of}.")
    async with catalogue.database.transaction() as transaction:
        package = await packages.get_to_change(transaction, package.id)
        require_on_disk(package)
        if package.status == PackageStatus.SUPERSEDED:
            raise ConflictError(f"An earlier version of {title_of(package)} is deleted only with the newest.")
        is_new = package.status == PackageStatus.STORED
        if is_new:
            await require_idle(transaction, package)
            await deletions.add(transaction, package.uuid, reason, user)
            await packages.set_status(transaction, package, PackageStatus.DELETION_REQUESTED)
        return (await deletions.of_package(transaction, package.uuid))[-1], is_new


async def refuse(catalogue: Catalogue, package: PackageRow, user: str, note: str = "") -> None:
    async with catalogue.database.transaction() as transaction:
        package, asked = await _open_request(transaction, package)
        if asked.status == "approved":
            raise ConflictError(f"The deletion of {title_of(package)} has begun; approve it to finish it.")
        await deletions.decide(transaction, asked.id, "refused", user, note)
        await packages.set_status(transaction, package, PackageStatus.STORED)


async def approve(catalogue: Catalogue, package: PackageRow, user: str, note: str = "") -> None:
    """Delete it with its earlier versions and replicas. If interrupted, it can be approved again."""
    copies = await catalogue.copies_of(package)
    async with catalogue.database.transaction() as transaction:
        package, asked = await _open_request(transaction, package)
        await require_idle(transaction, package)
        for root in map(catalogue.root_of, copies):
            if not root.is_dir():
                raise ConflictError(
                    f"{title_of(package)} cannot be deleted now, because {root} is not there."
                )
        if asked.status == "pending":
            await deletions.decide(transaction, asked.id, "approved", user, note)
    for copy in copies:
        try:
            await in_background(_remove, catalogue.paths_of(copy), catalogue.root_of(copy))
        except OSError as error:
            raise AmcpError(f"{title_of(package)} cannot be deleted ({describe_os_error(error)}).") from None
    async with catalogue.database.transaction() as transaction:
        for copy in copies:
            await packages.set_status(transaction, copy, PackageStatus.DELETED)
        await deletions.finish(transaction, asked.id)
        await queue_about_package(transaction, catalogue.settings, "package_deleted", package, asked.reason)


async def _open_request(transaction: Transaction, package: PackageRow) -> tuple[PackageRow, DeletionRequest]:
    package = await packages.get_to_change(transaction, package.id)
    require_on_disk(package)
    if package.status != PackageStatus.DELETION_REQUESTED:
        raise ConflictError(f"Nobody has asked for {title_of(package)} to be deleted.")
    return package, (await deletions.of_package(transaction, package.uuid))[-1]


def _remove(paths: list[Path], root: Path) -> None:
    for path in paths:
        remove_tree(path)
    folders = [root / folder for folder in paths[0].relative_to(root).parents]
    for folder in folders[:-1]:
        with suppress(OSError):  # another package lies in it
            folder.rmdir()
    flush(next(folder for folder in folders if folder.is_dir()))
