"""Making a SIP of a transfer that lies in the backlog."""

import uuid
from dataclasses import replace

from amcp.db import reopening, units
from amcp.db.packages import PackageRow
from amcp.db.units import Request, State, UnitRow
from amcp.db.users import Role
from amcp.delivery.backlog_note import CARRIED
from amcp.engine.intake import Order, admit, new_unit
from amcp.errors import ConflictError, UsageError
from amcp.holdings.catalogue import Catalogue, require_available, title_of
from amcp.operations import activity, permission
from amcp.operations.instance import Instance
from amcp.operations.submitting import starting_units
from amcp.unit import variables
from amcp.unit.origin import ORIGIN

CHAIN = "ingest-from-backlog"


async def ingest(instance: Instance, package: PackageRow, order: Order) -> UnitRow:
    """The deposit goes on under its old UUID. The bag stays in the backlog until the AIP is stored."""
    permission.require(Role.ARCHIVIST, "take a transfer from the backlog")
    if package.type != "transfer" or package.replica_of:
        raise UsageError(f"{title_of(package)} is not a transfer in the backlog.")
    if not order.graph.knows(CHAIN):
        raise UsageError(
            f'The workflow has no chain "{CHAIN}", so it cannot take a transfer from the backlog.'
        )
    unit = new_unit(instance.settings, order, name=package.name, chain=CHAIN, unit_uuid=package.uuid)
    source = await Catalogue(instance.settings, instance.database).origin_of(package)
    unit.state.size = package.size
    unit.state.variables |= ORIGIN.entry(source)
    async with starting_units(instance) as transaction:
        await require_available(transaction, package)
        if earlier := await units.select(transaction, "uuid = $1", package.uuid):
            _carry_over(earlier[0], unit)
            if earlier[0].status.ended_badly and earlier[0].path:
                await units.insert(transaction, _remains_of(earlier[0]))
            await units.remember_workflow(transaction, order.graph.digest, order.graph.document)
            await reopening.reopen(transaction, earlier[0], unit)
        else:  # the catalogue was rebuilt from the stores
            await admit(transaction, order, unit)
        await activity.record(transaction, "took from the backlog", package)
    return unit


def _remains_of(attempt: UnitRow) -> UnitRow:
    """Its folder may hold what people added, so it gets a row of its own, for `status` and `purge`."""
    return replace(
        attempt,
        uuid=str(uuid.uuid4()),
        sip_uuid="",
        name=f"{attempt.name} (earlier attempt)",
        source="",
        request=Request.NONE,
        state=State(variables=attempt.state.variables),
    )


def _carry_over(earlier: UnitRow, unit: UnitRow) -> None:
    if earlier.request is Request.CANCEL:
        raise ConflictError(f"The deposit {earlier.uuid} is still being cancelled; `amcp run` finishes that.")
    unit.name = earlier.name
    answers = earlier.state.answers
    # Those after the backlog were given to an attempt that has ended.
    last = next((place for place, answer in enumerate(answers) if answer.option == "backlog"), len(answers))
    unit.state.answers = answers[: last + 1]
    for variable in (*CARRIED, variables.CHECKSUM_ALGORITHM):
        unit.state.variables |= variable.entry(variable.of(earlier.state))
