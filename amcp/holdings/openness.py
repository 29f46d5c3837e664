"""Which stored files a viewer may open."""

from amcp.db.packages import PackageRow
from amcp.db.users import Role
from amcp.holdings.catalogue import Catalogue
from amcp.operations import permission
from amcp.stores import contents


def mets_of(package: PackageRow) -> str:
    names = {
        "AIP": f"data/METS.{package.replica_of or package.uuid}.xml",
        "DIP": f"METS.{package.related}.xml",
    }
    return names.get(package.type, contents.TRANSFER_METS)


async def require_open(catalogue: Catalogue, package: PackageRow, name: str = "") -> None:
    permission.require(Role.ARCHIVIST, "open this")
