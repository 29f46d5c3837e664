"""Starting a deposit for a user of the dashboard or the API."""

import asyncio
import os
import uuid
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from amcp.db import units
from amcp.db.units import Status, UnitRow
from amcp.engine.intake import Order, admit, unit_from_drop, unit_from_source
from amcp.engine.scanning import fingerprint
from amcp.errors import NotFoundError, UsageError
from amcp.operations.instance import Instance
from amcp.operations.submitting import TRANSFER_TYPES, check_source
from amcp.script.disk import flush, unit_directory_name
from amcp.script.text import describe_os_error, printable
from amcp.workflow.configurations import load_named
from amcp.workflow.graph import Graph
from amcp.workflow.model import WatchedDirectory
from amcp.workflow.offers import fold
from amcp.workflow.presets import decision_spellings

_APPROVAL = "approve_transfer"
_LONGEST_NAME = 1000
_PATIENCE_SECONDS = 5


class Application(NamedTuple):
    """A new transfer, as its user wants it."""

    order: Order
    name: str
    approved_by: str
    """Empty if it is to wait for approval."""


def order_named(instance: Instance, usual: Order, configuration: str) -> Order:
    """The server's --set and --output count. A user gives a name, never a file. This blocks."""
    order = replace(usual, variables={"outputDirectory": usual.variables.get("outputDirectory", "")})
    try:
        if configuration:
            order.configuration = load_named(instance.home, configuration, instance.settings.limits)
    except NotFoundError as error:  # a mistake in the request, whose address is right
        raise UsageError(str(error)) from None
    return order


def apply_for(
    order: Order, name: str, transfer_type: str, accession: str, approved_by: str = "", access_id: str = ""
) -> Application:
    """An empty type is recognised."""
    if not name.strip() or len(name) > _LONGEST_NAME:
        raise UsageError(f"A transfer needs a name, of up to {_LONGEST_NAME:,} characters.")
    variables = {
        "transferType": known_type(transfer_type),
        "accession": accession,
        "accessSystemId": access_id,
    }
    # The user says whether it waits for approval, not the configuration.
    approval = order.graph.links.get(_APPROVAL)
    spellings = decision_spellings(order.graph, approval) if approval else []
    others = [each for each in order.configuration.presets if fold(each.decision) not in spellings]
    layer = order.configuration._replace(presets=others)
    return Application(
        replace(order, configuration=layer, variables=order.variables | variables), name, approved_by
    )


async def from_source(instance: Instance, application: Application, source: Path) -> UnitRow:
    """A unit that is still to be admitted. A source that is not there makes it fail, with a status."""

    def make() -> UnitRow:
        if os.path.lexists(source):
            check_source(instance.home, source)
        return unit_from_source(instance.settings, application.order, source, application.name, None)

    try:
        return _approved(await asyncio.to_thread(make), application)
    except OSError as error:
        raise UsageError(f"The source cannot be read ({describe_os_error(error)}).") from None


async def drop(instance: Instance, application: Application, delivery: Path) -> UnitRow:
    """Move a folder that lies in the home to its watched directory; or a file, with the folder around it."""
    order = application.order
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
        await admit(transaction, order, _approved(unit, application))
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


def known_type(said: str) -> str:
    for name in ("", *TRANSFER_TYPES):
        if fold(name) == fold(said):
            return name
    raise UsageError(f'There is no transfer type "{printable(said)}"; use {", ".join(TRANSFER_TYPES[:4])}.')


def _approved(unit: UnitRow, application: Application) -> UnitRow:
    """The answer lies ready for the first question, so the AIP names who gave it."""
    approval = application.order.graph.links.get(_APPROVAL)
    if application.approved_by and approval and approval.options:
        unit.answer = [next(iter(approval.options)), application.approved_by]
    return unit


async def until_it_waits(instance: Instance, unit: UnitRow) -> None:
    """Give a new unit a moment to reach its first question, which its user is about to answer."""
    give_up = asyncio.get_running_loop().time() + _PATIENCE_SECONDS
    while asyncio.get_running_loop().time() < give_up:
        if (await units.get(instance.database, unit.id)).status is not Status.PROCESSING:
            return
        await asyncio.sleep(0.03)
