"""Starting a deposit for a user of the dashboard or the API."""

import asyncio
import os
import shutil
import uuid
from dataclasses import dataclass
from pathlib import Path

from amcp.db import units
from amcp.db.units import Status, UnitRow
from amcp.engine.intake import Order, admit, unit_from_drop, unit_from_source
from amcp.engine.scanning import fingerprint
from amcp.errors import UsageError
from amcp.operations.instance import Instance
from amcp.operations.submitting import TRANSFER_TYPES, check_source, make_order
from amcp.script.disk import copy_tree_verified, flush, remove_tree, unit_directory_name
from amcp.script.text import describe_os_error, printable, size_in_words
from amcp.workflow.configurations import load_named
from amcp.workflow.graph import Graph
from amcp.workflow.model import WatchedDirectory
from amcp.workflow.offers import fold
from amcp.workflow.presets import decision_spellings

APPROVAL = "approve_transfer"

_LONGEST_NAME = 1000
_PATIENCE_SECONDS = 5


@dataclass(frozen=True)
class Application:
    """What the user says about a new transfer."""

    name: str
    type: str = ""
    """Empty to have it recognised."""
    configuration: str = ""
    accession: str = ""
    access_system_id: str = ""
    approved_by: str = ""
    """Empty if it is to wait for approval."""


async def order_named(instance: Instance, configuration: str) -> Order:
    """Only a name is taken, never a file. Without one, the server's own configuration counts."""
    settings = instance.settings
    if not configuration:
        return await asyncio.to_thread(make_order, instance, settings.config or "default")
    return Order(
        instance.graph, await asyncio.to_thread(load_named, instance.home, configuration, settings.limits)
    )


async def from_source(instance: Instance, application: Application, source: Path) -> tuple[Order, UnitRow]:
    """A unit that is still to be admitted. A source that is not there makes it fail, with a status."""
    order = await _order(instance, application)

    def make() -> UnitRow:
        if os.path.lexists(source):
            check_source(instance.home, source)
        return unit_from_source(instance.settings, order, source, application.name, None)

    try:
        return order, _approved(await asyncio.to_thread(make), order.graph, application)
    except OSError as error:
        raise UsageError(f"The source cannot be read ({describe_os_error(error)}).") from None


async def drop_copy(instance: Instance, application: Application, source: Path) -> UnitRow:
    """Copy a source into its watched directory, where it may still be added to until it is approved."""
    await _order(instance, application)  # a mistake is reported before the long work
    draft = instance.home.tmp / f"copy-{uuid.uuid4()}"
    try:
        await asyncio.to_thread(_copy, instance, source, draft)
        return await drop(instance, application, draft / source.name)
    except OSError as error:
        raise UsageError(f"The source cannot be copied ({describe_os_error(error)}).") from None
    finally:
        await asyncio.to_thread(remove_tree, draft)


def _copy(instance: Instance, source: Path, draft: Path) -> None:
    check_source(instance.home, source)
    require_room(instance, fingerprint(source).size)
    draft.mkdir()
    copy_tree_verified(source, draft / source.name)


def require_room(instance: Instance, size: int) -> None:
    free = shutil.disk_usage(instance.home.path).free - instance.settings.limits.free_space_bytes
    if size > free:
        room = size_in_words(max(free, 0))
        raise UsageError(f"There is no room for {size_in_words(size)}: the server has {room} to spare.")


async def drop(instance: Instance, application: Application, delivery: Path) -> UnitRow:
    """Move a folder that lies in the home to its watched directory; or a file, with the folder around it."""
    order = await _order(instance, application)
    watched = _watched_for(order.graph, order.variables["transferType"])
    unit_uuid = str(uuid.uuid4())
    target = instance.home.watched / watched.path / unit_directory_name(application.name, unit_uuid)
    size = (await asyncio.to_thread(fingerprint, delivery)).size
    unit = unit_from_drop(instance.settings, order, watched, target, size, unit_uuid)
    unit.name = application.name
    if delivery.is_file():
        unit.state.variables["deliveredAs"], delivery = "file", delivery.parent
    target.parent.mkdir(parents=True, exist_ok=True)
    # Inside the transaction, so that the watcher never finds the folder without its unit.
    async with instance.database.transaction() as transaction:
        await admit(transaction, order, _approved(unit, order.graph, application))
        await asyncio.to_thread(_move, delivery, target)
    instance.wake()
    return unit


def _move(source: Path, target: Path) -> None:
    source.rename(target)
    flush(target.parent)


def _watched_for(graph: Graph, transfer_type: str) -> WatchedDirectory:
    places = [each for each in graph.workflow.watched_directories if each.unit_type == "Transfer"]
    for wanted in (transfer_type, "standard", None):
        for place in places:
            if place.variables.get("transferType") == wanted:
                return place
    return WatchedDirectory(path="activeTransfers", chain=graph.workflow.chains[graph.start].then)


async def _order(instance: Instance, application: Application) -> Order:
    if not application.name.strip() or len(application.name) > _LONGEST_NAME:
        raise UsageError(f"A transfer needs a name, of up to {_LONGEST_NAME:,} characters.")
    order = await order_named(instance, application.configuration)
    order.variables = {
        "transferType": known_type(application.type),
        "accession": application.accession,
        "accessSystemId": application.access_system_id,
    }
    if approval := order.graph.links.get(APPROVAL):  # the user says whether it waits, not the configuration
        spellings = decision_spellings(order.graph, approval)
        others = [each for each in order.configuration.presets if fold(each.decision) not in spellings]
        order.configuration = order.configuration._replace(presets=others)
    return order


def known_type(said: str) -> str:
    for name in ("", *TRANSFER_TYPES):
        if fold(name) == fold(said):
            return name
    raise UsageError(f'There is no transfer type "{printable(said)}"; use {", ".join(TRANSFER_TYPES[:4])}.')


def _approved(unit: UnitRow, graph: Graph, application: Application) -> UnitRow:
    """The answer lies ready for the first question, so the AIP names who gave it."""
    if application.approved_by and (approval := graph.links.get(APPROVAL)) and approval.options:
        unit.answer = [next(iter(approval.options)), application.approved_by]
    return unit


async def until_it_waits(instance: Instance, unit: UnitRow) -> None:
    """Give a new unit a moment to reach its first question, which its user is about to answer."""
    give_up = asyncio.get_running_loop().time() + _PATIENCE_SECONDS
    while asyncio.get_running_loop().time() < give_up:
        if (await units.get(instance.database, unit.id)).status is not Status.PROCESSING:
            return
        await asyncio.sleep(0.03)
