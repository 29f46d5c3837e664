"""Which stored files a viewer may open: those of an AIP that no rights statement closes today.

The AIP's own METS is asked, and its newest version speaks for the earlier ones and for its DIPs.
Whatever cannot be told is closed.
"""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from amcp.db import packages
from amcp.db.packages import PackageRow
from amcp.db.search import Hit
from amcp.db.users import Role
from amcp.errors import AmcpError, NotAllowedError
from amcp.formats.archives.model import ArchiveError
from amcp.formats.controlfiles.closures import is_closed
from amcp.formats.mets.lineage import Lineage
from amcp.formats.mets.reader import MetsError, read_statements
from amcp.holdings.background import in_background
from amcp.holdings.catalogue import Catalogue
from amcp.operations import permission
from amcp.script import History
from amcp.stores import contents
from amcp.stores.recognition import folder_name
from amcp.unit.events import EventType

_REMEMBERED = 200
_CONTENT = ("original", "preservation", "service", "access")


class _Openness(NamedTuple):
    is_all_open: bool
    open_paths: frozenset[str] = frozenset()
    """If some file is closed, those that are known not to be."""


_CLOSED = _Openness(False)
_known: dict[tuple[str, int, date], _Openness] = {}


def mets_of(package: PackageRow) -> str:
    names = {
        "AIP": f"data/METS.{package.replica_of or package.uuid}.xml",
        "DIP": f"METS.{package.related}.xml",
    }
    return names.get(package.type, contents.TRANSFER_METS)


async def may_open(catalogue: Catalogue, package: PackageRow, name: str = "") -> bool:
    """Whether the caller may have a file of a package; without a name, all of it."""
    if permission.has_role(Role.ARCHIVIST):
        return True
    uuid = package.related if package.type == "DIP" else package.replica_of or package.uuid
    newest = next(reversed(await packages.versions(catalogue.database, uuid)), None)
    if newest is None or newest.type != "AIP":  # nobody has decided yet about what lies in the backlog
        return False
    found = await _openness_of(catalogue, newest)
    name = name.removeprefix(f"{folder_name(Path(package.path))}/")
    return found.is_all_open or (package.id == newest.id and name in found.open_paths)


async def require_open(catalogue: Catalogue, package: PackageRow, name: str = "") -> None:
    if not await may_open(catalogue, package, name):
        raise NotAllowedError("Only an archivist or an admin can open this, because it is closed or may be.")


async def without_closed_text(catalogue: Catalogue, hits: Sequence[Hit]) -> list[Hit]:
    """An excerpt may be the text that was read from a closed file."""
    if permission.has_role(Role.ARCHIVIST):
        return list(hits)
    shown = []
    for hit in hits:
        if hit.excerpt and hit.path:
            package = (await packages.versions(catalogue.database, hit.package))[-1]
            hit = hit if await may_open(catalogue, package, hit.path) else hit._replace(excerpt="")
        shown.append(hit)
    return shown


async def _openness_of(catalogue: Catalogue, package: PackageRow) -> _Openness:
    key = (package.uuid, package.version, date.today())
    if key not in _known:
        try:
            found = await in_background(_read, catalogue, package)
        except (AmcpError, ArchiveError, MetsError, OSError):
            return _CLOSED
        _known[key] = found
        if len(_known) > _REMEMBERED:
            del _known[next(iter(_known))]
    return _known[key]


def _read(catalogue: Catalogue, package: PackageRow) -> _Openness:
    """In an AIP from an earlier release or another system, only a file's source may have the rights."""
    stored, name = catalogue.open(package), mets_of(package)
    histories: list[History] = []
    closed: set[str] = set()
    with stored.files_here(name.__eq__) as folder:
        for record, said in read_statements(folder / name):
            if record.kind == "file":
                unpackings = [event for event in record.events if event.type == EventType.UNPACKING]
                histories.append(History(record.file, unpackings, {}))
                closed.update([record.file.uuid] * is_closed(said.rights))
    if not closed:
        return _Openness(True)
    lineage = Lineage(lambda: histories)
    related = [(each.file, {file.uuid for file in lineage.sources_of(each)}) for each in histories]
    # An archive file holds its closed members.
    holders = {uuid for file, sources in related if file.uuid in closed for uuid in sources}
    shut = {file.uuid for file, sources in related if sources & closed} | closed | holders
    return _Openness(
        False,
        frozenset(
            f"data/{file.path}" for file, _ in related if file.use in _CONTENT and file.uuid not in shut
        ),
    )
