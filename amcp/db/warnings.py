"""What a unit's user should know, one sentence each."""

from collections.abc import AsyncIterator, Sequence

from amcp.db.connector import Reader, Transaction
from amcp.script.text import counted

SHOWN_PER_KIND = 20


async def add(transaction: Transaction, unit_id: int, warnings: Sequence[tuple[str, str]]) -> None:
    """Pairs of a kind and a sentence."""
    rows = [(unit_id, kind, text) for kind, text in dict.fromkeys(warnings)]
    await transaction.insert("warnings", ("unit_id", "kind", "text"), rows)


async def _kinds(reader: Reader, unit_id: int) -> list[tuple[str, int]]:
    sql = "SELECT kind, count(DISTINCT text) FROM warnings WHERE unit_id = $1 GROUP BY kind ORDER BY min(id)"
    return [(kind, count) for kind, count in await reader.fetch(sql, unit_id)]


async def summary(reader: Reader, unit_id: int) -> list[str]:
    """The first few of each kind, and a count of the rest."""
    sql = f"""
        SELECT text FROM warnings WHERE unit_id = $1 AND kind = $2
        GROUP BY text ORDER BY min(id) LIMIT {SHOWN_PER_KIND}
    """
    sentences: dict[str, None] = {}
    for kind, count in await _kinds(reader, unit_id):
        shown = [text for (text,) in await reader.fetch(sql, unit_id, kind)]
        sentences |= dict.fromkeys(shown)
        if count > len(shown):
            sentences[f"…and {counted(count - len(shown), 'more warning')} of that kind ({kind})."] = None
    return list(sentences)


async def every(reader: Reader, unit_id: int) -> AsyncIterator[list[str]]:
    sql = "SELECT id, text FROM warnings WHERE unit_id = $1 AND kind = $2 AND id > $3 ORDER BY id LIMIT 1000"
    for kind, _ in await _kinds(reader, unit_id):
        after = 0
        while rows := await reader.fetch(sql, unit_id, kind, after):
            yield list(dict.fromkeys(text for _, text in rows))
            after = rows[-1][0]
