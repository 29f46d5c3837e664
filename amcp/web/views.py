"""A deposit's records, gathered for the dashboard's pages and for the report."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from amcp.db import files, inspection, listings, packages
from amcp.db.connector import Reader
from amcp.db.inspection import FormatCount
from amcp.db.jobs import JobRow, JobStatus
from amcp.db.packages import PackageStatus
from amcp.db.units import UnitRow
from amcp.script import Event, File
from amcp.unit.facts import Outcome

_FORMATS_CHARTED = 12


class Deposit(NamedTuple):
    unit: UnitRow
    job: JobRow | None
    """The one that runs or waits."""
    warnings: int
    package_is_deleted: bool = False


async def deposits_of(reader: Reader, rows: Sequence[UnitRow]) -> list[Deposit]:
    present, warnings = await listings.present_jobs(reader, rows), await listings.warning_counts(reader, rows)
    statuses = await packages.statuses_of(reader, [unit.sip_uuid or unit.uuid for unit in rows])
    deleted = {
        uuid for uuid, status in statuses.items() if status in (PackageStatus.DELETED, PackageStatus.LOST)
    }
    return [
        Deposit(unit, present.get(unit.id), warnings.get(unit.id, 0), (unit.sip_uuid or unit.uuid) in deleted)
        for unit in rows
    ]


@dataclass
class Microservice:
    name: str
    jobs: list[JobRow]

    @property
    def seconds(self) -> float:
        return sum(map(seconds_of, self.jobs))

    @property
    def only_answer(self) -> str:
        """If nothing ran: a tick beside "Scan for viruses" alone would claim a scan that was declined."""
        return "" if any(job.tasks_total or job.tasks_done for job in self.jobs) else self.jobs[-1].note

    @property
    def status(self) -> JobStatus:
        statuses = (job.status for job in reversed(self.jobs))
        return next((status for status in statuses if status is not JobStatus.COMPLETED), JobStatus.COMPLETED)


def seconds_of(job: JobRow) -> float:
    return (job.ended_at or time.time()) - job.started_at


def by_microservice(history: Sequence[JobRow]) -> list[Microservice]:
    return [Microservice(name, list(group)) for name, group in groupby(history, lambda job: job.microservice)]


async def format_chart(reader: Reader, unit: UnitRow) -> list[FormatCount]:
    counts = await inspection.formats(reader, unit.id)
    if len(rest := counts[_FORMATS_CHARTED - 1 :]) < 2:
        return counts
    others = FormatCount(f"{len(rest)} other formats", sum(f.files for f in rest), sum(f.size for f in rest))
    return [*counts[: _FORMATS_CHARTED - 1], others]


class FileView(NamedTuple):
    file: File
    removed: bool
    events: list[Event]


async def files_with_events(
    reader: Reader, unit: UnitRow, use: str, limit: int, offset: int
) -> list[FileView]:
    listed = await inspection.files_page(reader, unit.id, use, limit, offset)
    numbers = [each.file.number for each in listed]
    events = await files.events_of(reader, unit.id, numbers) if numbers else {}
    return [FileView(file, gone, [Event(*row[:-1]) for row in events[file.number]]) for file, gone in listed]


class Normalized(NamedTuple):
    file: File
    outcomes: dict[str, Outcome]
    """By purpose; none where no rule applied."""


async def with_outcomes(reader: Reader, unit: UnitRow, sources: Sequence[File]) -> list[Normalized]:
    facts = await files.facts_of(reader, unit.id, [file.number for file in sources]) if sources else {}
    return [Normalized(file, _outcomes(facts.get(file.number, {}))) for file in sources]


def _outcomes(facts: dict[str, str]) -> dict[str, Outcome]:
    purposes = ("preservation", "access", "thumbnail")
    return {purpose: outcome for purpose in purposes if (outcome := Outcome.among(facts, purpose))}
