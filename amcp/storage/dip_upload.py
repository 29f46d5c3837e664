"""Storing a DIP that was made elsewhere."""

import os
import re
from pathlib import Path

from amcp.db import packages
from amcp.db.packages import PackageRow
from amcp.errors import ConflictError, UsageError
from amcp.script import Location, Package
from amcp.script.disk import copy_tree_verified, flush, remove_tree
from amcp.script.text import describe_os_error, printable
from amcp.storage.background import in_background
from amcp.storage.catalogue import Catalogue
from clientscripts.stores import contents
from clientscripts.stores.layout import UUID, folder_for


async def store(
    catalogue: Catalogue, source: Path, location: Location, uuid: str, name: str, aip_uuid: str
) -> PackageRow:
    """A verified copy goes into the location under this name; the source stays."""
    if not re.fullmatch(UUID, uuid) or not re.fullmatch(f"({UUID})?", aip_uuid):
        raise UsageError("The UUIDs of the DIP and its AIP must be written in lower case, with hyphens.")
    if "/" in name or not contents.is_inside(name):
        raise UsageError(f'"{printable(name)}" cannot name a package.')
    target = location.path / folder_for("DIP", uuid) / name
    draft = target.with_name(f".{os.urandom(8).hex()}.part")
    try:
        size, files = await in_background(_copy, source, draft)
        title = re.sub(f"-{UUID}$", "", name)
        package = Package(
            uuid, "DIP", title, location.name, str(target), size, files, root=str(location.path)
        )
        row = packages.row_for(catalogue.settings.home, package._replace(related=aip_uuid))
        async with catalogue.database.transaction() as transaction:
            if await packages.versions(transaction, uuid) or os.path.lexists(target):
                raise ConflictError(f"There is a package {uuid} already.")
            await packages.insert(transaction, row)
            draft.rename(target)
            await in_background(flush, target.parent)
    except OSError as error:
        raise UsageError(f"The DIP cannot be stored ({describe_os_error(error)}).") from None
    finally:
        await in_background(remove_tree, draft)
    return row


def _copy(source: Path, draft: Path) -> tuple[int, int]:
    draft.parent.mkdir(parents=True, exist_ok=True)
    copy_tree_verified(source, draft)
    return contents.measure(draft) if draft.is_dir() else (draft.stat().st_size, 1)
