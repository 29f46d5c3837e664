"""Starting a deposit for a user of the dashboard or the API."""

import asyncio
import os
import uuid
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from amcp.db import idempotency, units
from amcp.db.units import Status, UnitRow
from amcp.engine.intake import Order, admit, unit_from_drop, unit_from_source
from amcp.engine.scanning import fingerprint
from amcp.errors import NotFoundError, UsageError
from amcp.operations import activity
from amcp.operations.instance import Instance
from amcp.operations.submitting import check_source, starting_units
from amcp.script.disk import flush, unit_directory_name
from amcp.script.text import describe_os_error
from amcp.stores.sources import Source
from amcp.unit.transfer_types import TransferType
from amcp.unit.variables import (
    ACCESS_SYSTEM_ID,
    ACCESSION,
    DELIVERED_AS_FILE,
    OUTPUT_DIRECTORY,
    TRANSFER_TYPE,
)
from amcp.workflow.approval import early_approvals, transfer_approvals
from amcp.workflow.configurations import load_named
from amcp.workflow.graph import Graph
from amcp.workflow.model import WatchedDirectory
from amcp.workflow.offers import fold
from amcp.workflow.presets import decision_spellings

_LONGEST_NAME = 1000
_PATIENCE_SECONDS = 5


class TransferRequest(NamedTuple):
    """A new transfer, as its user wants it."""

    order: Order
    name: str
    approved_by: str
    """Empty if it is to wait for approval."""


class IdempotencyKey(NamedTuple):
    """Lets a client repeat a request without starting a second deposit."""

    user: str
    key_hash: str
    request_hash: str


class KeyReusedError(UsageError):
    """The user has sent this key before, with another request."""


def order_named(instance: Instance, usual: Order, configuration: str, user: str = "") -> Order:
    """The order for a configuration that a user names, with the server's --set and --output. This blocks."""
    order = replace(usual, variables=OUTPUT_DIRECTORY.entry(OUTPUT_DIRECTORY.of(usual)), user=user)
    try:
        if configuration:
            order.configuration = load_named(instance.home, configuration, instance.settings.limits)
    except NotFoundError as error:  # a mistake in the request, whose address is right
        raise UsageError(str(error)) from None
    return order


def request_transfer(
    order: Order, name: str, transfer_type: str, accession: str, approved_by: str = "", access_id: str = ""
) -> TransferRequest:
    """Check what a user asks for. An empty type is to be recognised."""
    if not name.strip() or len(name) > _LONGEST_NAME:
        raise UsageError(f"A transfer needs a name, of up to {_LONGEST_NAME:,} characters.")
    variables = {
        **TRANSFER_TYPE.entry(TransferType.parse(transfer_type)),
        **ACCESSION.entry(accession),
        **ACCESS_SYSTEM_ID.entry(access_id),
    }
    # The user says whether it waits for approval, not the configuration.
    graph = order.graph
    spellings = {each for link in transfer_approvals(graph) for each in decision_spellings(graph, link)}
    others = [each for each in order.configuration.presets if fold(each.decision) not in spellings]
    layer = order.configuration._replace(presets=others)
    return TransferRequest(
        replace(order, configuration=layer, variables=order.variables | variables), name, approved_by
    )


async def from_source(instance: Instance, application: TransferRequest, source: Source) -> UnitRow:
    """A unit that is still to be admitted. A source that is not there makes it fail, with a status."""

    def make() -> UnitRow:
        if isinstance(source, Path) and os.path.lexists(source):
            check_source(instance.home, source)
        return unit_from_source(instance.settings, application.order, source, application.name, None)

    try:
        return _approved(await asyncio.to_thread(make), application)
    except OSError as error:
        raise UsageError(f"The source cannot be read ({describe_os_error(error)}).") from None


async def start_from_source(
    instance: Instance, application: TransferRequest, source: Source, key: IdempotencyKey | None = None
) -> str:
    """Start a deposit that copies a source, and return its UUID.

    If the user has used `key` before, nothing is started, and the UUID is that of the earlier deposit.
    """
    unit = await from_source(instance, application, source)
    first = mine = idempotency.Claim(key.request_hash if key else "", unit.uuid)
    async with starting_units(instance) as transaction:
        if key:
            first = await idempotency.claim(transaction, key.user, key.key_hash, mine)
        if first == mine:
            await admit(transaction, application.order, unit)
            await activity.record(transaction, "started the deposit", unit, unit.source)
    if first.request_hash != mine.request_hash:
        raise KeyReusedError("This Idempotency-Key has been used with other parameters.")
    return first.unit_uuid


async def drop(instance: Instance, application: TransferRequest, delivery: Path) -> UnitRow:
    """Move a folder that lies in the home to its watched directory; or a file, with the folder around it."""
    order = application.order
    watched = _watched_for(order.graph, TRANSFER_TYPE.of(order))
    unit_uuid = str(uuid.uuid4())
    target = instance.home.watched / watched.path / unit_directory_name(application.name, unit_uuid)
    size = (await asyncio.to_thread(fingerprint, delivery)).size
    unit = unit_from_drop(instance.settings, order, watched, target, size, unit_uuid)
    unit.name = application.name
    if delivery.is_file():
        unit.state.variables |= DELIVERED_AS_FILE.entry(True)
        delivery = delivery.parent
    target.parent.mkdir(parents=True, exist_ok=True)
    # Inside the transaction, so that the watcher never finds the folder without its unit.
    async with starting_units(instance) as transaction:
        await admit(transaction, order, _approved(unit, application))
        await activity.record(transaction, "started the deposit", unit)
        await asyncio.to_thread(_move, delivery, target)
    return unit


def _move(source: Path, target: Path) -> None:
    source.rename(target)
    flush(target.parent)


def _watched_for(graph: Graph, transfer_type: TransferType) -> WatchedDirectory:
    places = [each for each in graph.workflow.watched_directories if each.unit_type == "Transfer"]
    for wanted in (transfer_type, TransferType.STANDARD, None):
        for place in places:
            if place.variables.get(TRANSFER_TYPE.name) == wanted:
                return place
    return WatchedDirectory(path="activeTransfers", chain=graph.workflow.chains[graph.start].then)


def _approved(unit: UnitRow, application: TransferRequest) -> UnitRow:
    """Have the user's approval lie ready for its question, so that the AIP names who gave it."""
    if application.approved_by:
        unit.state.early_answers = early_approvals(application.order.graph, application.approved_by)
    return unit


async def until_it_waits(instance: Instance, unit: UnitRow) -> None:
    """Give a new unit a moment to reach its first question, which its user is about to answer."""
    give_up = asyncio.get_running_loop().time() + _PATIENCE_SECONDS
    while asyncio.get_running_loop().time() < give_up:
        if (await units.get(instance.database, unit.id)).status is not Status.PROCESSING:
            return
        await asyncio.sleep(0.03)
