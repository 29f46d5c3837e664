"""Finding a deposit, and deciding, retrying or cancelling it. These work with or without a server."""

import os
import re
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from amcp.db import listings, units
from amcp.db.units import Request, Status, UnitRow
from amcp.db.users import Role
from amcp.errors import ConflictError, NotFoundError, UsageError
from amcp.operations import activity, permission
from amcp.operations.instance import Instance
from amcp.script.text import counted, printable
from amcp.unit.origin import ORIGIN
from amcp.workflow.approval import approving_offer, early_approvals, is_approval, transfer_approvals
from amcp.workflow.graph import Graph
from amcp.workflow.offers import Offer, list_offers, pick


async def find_unit(instance: Instance, key: str, *, prefer: tuple[Status, ...] = ()) -> UnitRow:
    """By the transfer's or the SIP's UUID, a name, or the start of a UUID.

    Of several that match, one that alone has a preferred status is taken.
    """
    database = instance.database
    is_hex = bool(re.fullmatch(r"[0-9a-f-]{1,36}", key.lower()))
    found = await units.with_uuid(database, key.lower()) if is_hex else []
    if found:  # a re-ingest shares its AIP's UUID with earlier units
        return next((unit for unit in found if unit.uuid == key.lower()), found[-1])
    found = await units.select(database, "name = $1", os.fsencode(key), limit=100)
    if not found and is_hex:
        found = await units.select(database, "uuid LIKE $1 OR sip_uuid LIKE $1", f"{key.lower()}%", limit=100)
    if not found:
        raise NotFoundError(f'There is no deposit "{printable(key)}"; `amcp status` lists them.')
    found = [unit for unit in found if unit.status in prefer] or found
    if len(found) > 1:
        choices = ", ".join(f"{unit.uuid[:8]} ({unit.status})" for unit in found[-10:])
        raise UsageError(f'"{printable(key)}" could be several deposits; use one of these UUIDs: {choices}.')
    return found[0]


@asynccontextmanager
async def changing(
    instance: Instance, unit: UnitRow, deed: str = "", detail: Callable[[UnitRow], str] = lambda _: ""
) -> AsyncIterator[UnitRow]:
    """The unit as it is now, saved on leaving. Change only what its status allows.

    `deed` and `detail` are for the log of activity.
    """
    permission.require(Role.ARCHIVIST, "steer a deposit")
    async with instance.database.transaction() as transaction:
        current = await units.get_to_change(transaction, unit.id)
        status = current.status
        yield current
        await units.save(transaction, current, expected=status)
        if deed:
            await activity.record(transaction, deed, current, detail(current))
    instance.wake()


async def decide(instance: Instance, unit: UnitRow, option: str, user: str, decision: str = "") -> Offer:
    """Answer the question at which a unit waits.

    `decision` is the question that the person saw, in case the unit has moved on to another.
    """
    async with changing(instance, unit, "answered for the deposit", _last_answer) as unit:
        if unit.status is not Status.WAITING or not unit.decision:
            raise ConflictError(f"{_named(unit)} is not waiting for a decision; it is {unit.status}.")
        if decision and decision != unit.decision.id:
            raise ConflictError(f'{_named(unit)} now waits at another question: "{unit.decision.question}"')
        offers = [Offer(*each) for each in unit.decision.options]
        offer = pick(offers, option)
        if offer is None:
            raise UsageError(
                f'"{printable(option)}" is not an option of {unit.decision.id}; '
                f"they are {list_offers(offers)}."
            )
        unit.status, unit.request, unit.answer = Status.PROCESSING, Request.NONE, [offer.name, user]
    return offer


def _last_answer(unit: UnitRow) -> str:
    assert unit.decision and unit.answer
    label = next(label for name, label, _ in unit.decision.options if name == unit.answer[0])
    return f"{unit.decision.question} {label}"


async def awaits_approval(instance: Instance, unit: UnitRow) -> bool:
    """Whether the unit waits to be let in, at that question or at one that comes before it."""
    graph = await instance.graph_of(unit) if unit.status is Status.WAITING else None
    return bool(graph and (_approval_asked(graph, unit) or _approvals_ahead(graph, unit)))


async def approve(instance: Instance, unit: UnitRow, user: str) -> None:
    """Let a unit in. If it waits at an earlier question, the approval lies ready for its own."""
    graph = await instance.graph_of(unit)
    if unit.decision and (offer := _approval_asked(graph, unit)):
        await decide(instance, unit, offer.name, user, unit.decision.id)
        return
    async with changing(instance, unit, "approved the deposit") as unit:
        if not _approvals_ahead(graph, unit):
            raise UsageError(f"{_named(unit)} does not wait for approval.")
        unit.state.early_answers |= early_approvals(graph, user)


def _approval_asked(graph: Graph, unit: UnitRow) -> Offer | None:
    """The option that approves a unit, if that is the question at which it waits."""
    if unit.status is Status.WAITING and unit.decision and is_approval(graph, unit.decision.id):
        return approving_offer([Offer(*each) for each in unit.decision.options])
    return None if transfer_approvals(graph) else first_approval(unit)


def _approvals_ahead(graph: Graph, unit: UnitRow) -> bool:
    approvals = {link.id for link in transfer_approvals(graph)}
    given = {*unit.state.early_answers, *(answer.decision for answer in unit.state.answers)}
    is_delivery = unit.type == "Transfer" and ORIGIN.of(unit.state) is None
    return unit.status is Status.WAITING and is_delivery and bool(approvals) and approvals.isdisjoint(given)


def first_approval(unit: UnitRow) -> Offer | None:
    """The option that approves a unit in a workflow that asks for that first, under a name of its own."""
    if unit.status is not Status.WAITING or not unit.decision or unit.state.answers:
        return None
    return approving_offer([Offer(*each) for each in unit.decision.options])


async def retry(instance: Instance, unit: UnitRow) -> None:
    async with changing(instance, unit, "retried the deposit") as unit:
        if unit.status not in (Status.FAILED, Status.CANCELLED):
            raise ConflictError(
                f"{_named(unit)} is {unit.status}; only a failed or cancelled one can be retried."
            )
        for other in await units.with_uuid(instance.database, unit.sip_uuid) if unit.sip_uuid else ():
            if other.status.active:
                raise ConflictError(
                    f"{_named(unit)} cannot be retried while the deposit {other.uuid} works on the same AIP."
                )
        on_disk = unit.path and os.path.lexists(instance.home.path / unit.path)
        has_files = on_disk or unit.moving_to or unit.state.unmade
        if not has_files or not (unit.link_id or unit.state.failed_step):
            raise ConflictError(
                f"{_named(unit)} cannot be retried, because its files are no longer in the home."
            )
        unit.status, unit.request, unit.error, unit.finished_at = Status.PROCESSING, Request.RETRY, "", None


async def cancel(instance: Instance, unit: UnitRow, reason: str = "The deposit was cancelled.") -> None:
    async with changing(instance, unit, "cancelled the deposit") as unit:
        if not unit.status.active:
            raise ConflictError(f"{_named(unit)} is {unit.status} already.")
        if not unit.cancellable:
            raise ConflictError(f"{_named(unit)} is being stored, and can no longer be cancelled.")
        unit.status, unit.request, unit.error = Status.CANCELLED, Request.CANCEL, reason
        unit.finished_at = time.time()


async def dismiss(instance: Instance, unit: UnitRow) -> None:
    """Take a deposit that has ended off the list."""
    permission.require(Role.ARCHIVIST, "take a deposit off the list")
    if unit.status.active:
        raise ConflictError(f"{_named(unit)} is {unit.status}, so it stays in the list.")
    async with instance.database.transaction() as transaction:
        await listings.hide(transaction, listings.present_part(unit), [unit.id])
        await activity.record(transaction, "took off the list the deposit", unit)


async def hide_completed(instance: Instance, part: listings.Part, unit: UnitRow | None = None) -> list[str]:
    """Hide this half of one deposit, or of all, where it is complete. Returns the UUIDs."""
    permission.require(Role.ARCHIVIST, "take a deposit off the list")
    async with instance.database.transaction() as transaction:
        found = await listings.completed(transaction, part, unit)
        await listings.hide(transaction, part, list(found))
        if found:
            await activity.record(transaction, "took off the list", unit or counted(len(found), "deposit"))
    return list(found.values())


def _named(unit: UnitRow) -> str:
    return f'The deposit "{printable(unit.name)}"'
