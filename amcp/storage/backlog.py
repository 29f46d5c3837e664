"""Making a SIP of a transfer that lies in the backlog."""

from itertools import takewhile

from amcp.db import reopening, units
from amcp.db.packages import PackageRow
from amcp.db.units import Request, UnitRow
from amcp.engine.intake import Order, admit, new_unit
from amcp.errors import ConflictError, UsageError
from amcp.operations.instance import Instance
from amcp.storage.catalogue import Catalogue, require_available, title_of
from clientscripts.stores import origin

CHAIN = "ingest-from-backlog"


async def ingest(instance: Instance, package: PackageRow, order: Order) -> UnitRow:
    """The deposit goes on under its old UUID. The bag stays in the backlog until the AIP is stored."""
    if package.type != "transfer" or package.replica_of:
        raise UsageError(f"{title_of(package)} is not a transfer in the backlog.")
    if not order.graph.knows(CHAIN):
        raise UsageError(
            f'The workflow has no chain "{CHAIN}", so it cannot take a transfer from the backlog.'
        )
    unit = new_unit(instance.settings, order, name=package.name, chain=CHAIN, unit_uuid=package.uuid)
    source = await Catalogue(instance.settings, instance.database).origin_of(package)
    unit.state.variables[origin.VARIABLE] = source.as_variable()
    async with instance.database.transaction() as transaction:
        await require_available(transaction, package)
        if earlier := await units.select(transaction, "uuid = $1", package.uuid):
            _carry_over(earlier[0], unit)
            await units.remember_workflow(transaction, order.graph.digest, order.graph.document)
            await reopening.reopen(transaction, earlier[0], unit)
        else:  # the catalogue was rebuilt from the stores
            await admit(transaction, order, unit)
    instance.wake()
    return unit


def _carry_over(earlier: UnitRow, unit: UnitRow) -> None:
    if earlier.request is Request.CANCEL:
        raise ConflictError(f"The deposit {earlier.uuid} is still being cancelled; `amcp run` finishes that.")
    unit.name = earlier.name
    unit.state.answers = list(takewhile(lambda answer: answer.option != "backlog", earlier.state.answers))
    for name in ("accession", "checksumAlgorithm"):
        unit.state.variables[name] = earlier.state.variables[name]
