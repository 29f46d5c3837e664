"""Letting a deposit that ended in the backlog go on, as the same unit."""

from amcp.db import units
from amcp.db.connector import Transaction
from amcp.db.files import FileState
from amcp.db.units import UnitRow


async def reopen(transaction: Transaction, ended: UnitRow, fresh: UnitRow) -> None:
    """Give the row of `ended` the values of `fresh`. Its jobs, warnings and removed files stay with it."""
    fresh.id = ended.id
    fresh.state.last_file, fresh.state.last_event = ended.state.last_file, ended.state.last_event
    await units.save(transaction, fresh, expected=ended.status)
    await transaction.execute("UPDATE units SET workflow = $2 WHERE id = $1", ended.id, fresh.workflow)
    sql = "UPDATE files SET state = $3 WHERE unit_id = $1 AND state = $2"
    await transaction.execute(sql, ended.id, FileState.PRESENT.value, FileState.REPLACED.value)
    await transaction.execute("DELETE FROM changes WHERE unit_id = $1", ended.id)
