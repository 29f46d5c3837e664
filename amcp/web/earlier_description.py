"""The description that a stored AIP has, for the form of its re-ingest to start from."""

import io

from amcp.db.packages import PackageRow
from amcp.errors import AmcpError
from amcp.formats.mets.reader import MetsError, read_mets
from amcp.holdings import downloads
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue
from amcp.script.settings import MIB

_LARGEST_METS = 32 * MIB


async def read(catalogue: Catalogue, package: PackageRow) -> dict[str, list[str]] | None:
    """By element. None if the METS is too large for a page to wait for, or cannot be read."""
    try:
        mets = await downloads.mets(catalogue, package)
        return await in_background(_described, mets) if (mets.size or 0) <= _LARGEST_METS else None
    except (AmcpError, MetsError, OSError):
        return None


def _described(mets: downloads.Download) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, value in next(read_mets(io.BytesIO(b"".join(mets.chunks)))).description:
        found.setdefault(name, []).append(value)
    return found
