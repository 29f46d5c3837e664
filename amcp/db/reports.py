"""A deposit as `--json` prints it. These fields are public."""

from datetime import UTC, datetime
from typing import TypedDict

from amcp.db import jobs, warnings
from amcp.db.connector import Reader
from amcp.db.units import Status, UnitRow
from amcp.home import Home


class DecisionReport(TypedDict):
    id: str
    question: str
    options: list[str]
    labels: list[str]
    due: str | None
    """When a delayed preset will answer it."""


class Report(TypedDict):
    uuid: str
    name: str
    status: str
    aip: str | None
    dip: str | None
    error: str | None
    warnings: list[str]
    decision: DecisionReport | None
    sip_uuid: str | None
    source: str | None
    path: str | None
    """The working copy, while there is one."""
    step: str | None
    created: str
    finished: str | None


def iso_time(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds")


async def report(reader: Reader, home: Home, unit: UnitRow) -> Report:
    def absolute(path: str) -> str | None:
        return home.absolute(path) if path else None

    decision = None
    if unit.decision and unit.status is Status.WAITING:
        decision = DecisionReport(
            id=unit.decision.id,
            question=unit.decision.question,
            options=[name for name, _, _ in unit.decision.options],
            labels=[label for _, label, _ in unit.decision.options],
            due=iso_time(unit.due_at) if unit.due_at else None,
        )
    return Report(
        uuid=unit.uuid,
        name=unit.name,
        status=unit.status.value,
        aip=absolute(unit.aip),
        dip=absolute(unit.dip),
        error=unit.error or None,
        warnings=await warnings.summary(reader, unit.id),
        decision=decision,
        sip_uuid=unit.sip_uuid or None,
        source=unit.source or None,
        path=absolute(unit.path),
        step=(await jobs.get(reader, unit.job_id)).name if unit.job_id else None,
        created=iso_time(unit.created_at),
        finished=iso_time(unit.finished_at) if unit.finished_at else None,
    )
