"""Lists of deposits for the dashboard and the API, and hiding a deposit from them."""

import time
from collections.abc import AsyncIterator, Sequence
from os import fsencode
from typing import Literal, NamedTuple

from amcp.db import jobs, units
from amcp.db.connector import Reader, Transaction, placeholders
from amcp.db.jobs import JobRow
from amcp.db.units import Status, UnitRow

Part = Literal["Transfer", "SIP"]
"""To Archivematica's API a deposit is two units."""

_PRESENT_PART = "CASE WHEN units.type = 'Transfer' THEN 'Transfer' ELSE 'SIP' END"
_ENDED_WELL = "status IN ('stored', 'backlog', 'completed')"
_COMPLETE: dict[Part, str] = {
    # Not EXISTS, which PostgreSQL turns into a join that reads every job of every unit.
    "Transfer": f"""
        (type <> 'Transfer' OR {_ENDED_WELL})
        AND (SELECT 1 FROM jobs WHERE unit_id = units.id AND unit_type = 'Transfer' LIMIT 1) = 1
    """,
    "SIP": f"""
        type <> 'Transfer' AND {_ENDED_WELL} AND NOT EXISTS (
            SELECT 1 FROM units AS later WHERE later.sip_uuid = units.sip_uuid AND later.id > units.id
            AND later.sip_uuid <> ''
        )
    """,
}
_UUID: dict[Part, str] = {"Transfer": "uuid", "SIP": "CASE WHEN sip_uuid = '' THEN uuid ELSE sip_uuid END"}
_NAME_HAS = {
    "sqlite": "instr(lower(CAST(name AS TEXT)), lower(CAST({0} AS TEXT))) > 0",
    "postgresql": "strpos(lower(encode(name, 'escape')), lower(encode({0}, 'escape'))) > 0",
}


def _hidden(part: str) -> str:
    """A unit that has been retried since it was hidden shows again."""
    return f"""EXISTS (
        SELECT 1 FROM hidden_units WHERE unit_id = units.id AND part = {part}
        AND (part <> {_PRESENT_PART} OR hidden_at >= units.finished_at)
    )"""


class Wanted(NamedTuple):
    statuses: Sequence[Status] = tuple(Status)
    text: str = ""
    """Part of a name, or the start of a UUID."""
    with_hidden: bool = False

    def condition(self, reader: Reader) -> tuple[str, list[object]]:
        parameters: list[object] = [status.value for status in self.statuses]
        parts = [f"status IN ({placeholders(len(parameters))})"]
        if not self.with_hidden:
            parts.append(f"NOT {_hidden(_PRESENT_PART)}")
        if self.text:
            is_hex = len(self.text) >= 4 and set(self.text.lower()) <= set("0123456789abcdef-")
            parameters += [fsencode(self.text), f"{self.text.lower()}%" if is_hex else "-"]
            name, start = f"${len(parameters) - 1}", f"${len(parameters)}"
            by_name = _NAME_HAS[reader.dialect].format(name)
            parts.append(f"({by_name} OR uuid LIKE {start} OR sip_uuid LIKE {start})")
        return " AND ".join(parts), parameters


async def count(reader: Reader, wanted: Wanted) -> int:
    condition, parameters = wanted.condition(reader)
    return int(await reader.fetch_value(f"SELECT count(*) FROM units WHERE {condition}", *parameters))


async def page(
    reader: Reader, wanted: Wanted, limit: int, offset: int = 0, *, newest_first: bool = True
) -> list[UnitRow]:
    condition, parameters = wanted.condition(reader)
    order = f"ORDER BY id {'DESC' * newest_first}"
    sql = f"SELECT id FROM units WHERE {condition} {order} LIMIT {limit:d} OFFSET {offset:d}"
    ids = [row[0] for row in await reader.fetch(sql, *parameters)]
    found = await units.select(reader, f"id IN ({_listed(ids)})")
    return found[::-1] if newest_first else found


async def waiting(reader: Reader) -> AsyncIterator[UnitRow]:
    after = 0
    while found := await units.select(reader, "status = 'waiting' AND id > $1", after, limit=200):
        for unit in found:
            yield unit
        after = found[-1].id


async def present_jobs(reader: Reader, rows: Sequence[UnitRow]) -> dict[int, JobRow]:
    """By the unit's id."""
    found = await jobs.select(reader, f"id IN ({_listed([unit.job_id for unit in rows])})")
    return {job.unit_id: job for job in found}


async def warning_counts(reader: Reader, rows: Sequence[UnitRow]) -> dict[int, int]:
    sql = f"""
        SELECT unit_id, count(DISTINCT text) FROM warnings
        WHERE unit_id IN ({_listed([unit.id for unit in rows])}) GROUP BY unit_id
    """
    return {row[0]: row[1] for row in await reader.fetch(sql)}


def _listed(ids: Sequence[int]) -> str:
    return ", ".join(f"{each:d}" for each in (0, *ids))


async def completed(reader: Reader, part: Part, unit: UnitRow | None = None) -> dict[int, str]:
    """The ids and UUIDs of the complete transfers or SIPs that are not hidden: all, or one unit's."""
    sql = f"""
        SELECT id, {_UUID[part]} FROM units WHERE {f"id = {unit.id:d}" if unit else "TRUE"}
        AND {_COMPLETE[part]} AND NOT {_hidden("$1")} ORDER BY id
    """
    return {row[0]: row[1] for row in await reader.fetch(sql, part)}


async def hide(transaction: Transaction, part: Part, unit_ids: Sequence[int]) -> None:
    sql = """
        INSERT INTO hidden_units VALUES ($1, $2, $3)
        ON CONFLICT (unit_id, part) DO UPDATE SET hidden_at = excluded.hidden_at
    """
    await transaction.execute_many(sql, [(unit_id, part, time.time()) for unit_id in unit_ids])


def present_part(unit: UnitRow) -> Part:
    return "Transfer" if unit.type == "Transfer" else "SIP"
