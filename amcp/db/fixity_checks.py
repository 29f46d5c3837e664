"""The history of fixity checks."""

import json
from typing import NamedTuple

from amcp.db.connector import Reader, Transaction

_FINDINGS_KEPT = 1000


class Check(NamedTuple):
    time: float
    intact: bool
    findings: list[str]


async def add(transaction: Transaction, package_id: int, check: Check) -> None:
    sql = "INSERT INTO fixity_checks (package_id, checked_at, intact, findings) VALUES ($1, $2, $3, $4)"
    findings = json.dumps(check.findings[:_FINDINGS_KEPT])
    await transaction.execute(sql, package_id, check.time, int(check.intact), findings)


async def history(reader: Reader, package_id: int) -> list[Check]:
    """Oldest first."""
    sql = "SELECT checked_at, intact, findings FROM fixity_checks WHERE package_id = $1 ORDER BY id"
    return [
        Check(time, bool(intact), json.loads(findings))
        for time, intact, findings in await reader.fetch(sql, package_id)
    ]
