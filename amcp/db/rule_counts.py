"""How often each rule of the format policy has succeeded and failed, from the facts that scripts record."""

from typing import NamedTuple

from amcp.db.connector import Reader
from amcp.unit import facts


class RuleCount(NamedTuple):
    succeeded: int = 0
    failed: int = 0


async def by_rule(reader: Reader) -> dict[str, RuleCount]:
    """A file counts once for a rule, with its latest result."""
    sql = """
        SELECT key, count(*), sum(CASE WHEN value = $2 THEN 1 ELSE 0 END)
        FROM facts WHERE key LIKE $1 GROUP BY key
    """
    return {
        key.removeprefix(facts.RULE): RuleCount(int(succeeded), total - int(succeeded))
        for key, total, succeeded in await reader.fetch(sql, f"{facts.RULE}%", facts.RULE_SUCCEEDED)
    }
