"""Units: one row for each deposit, which is also the queue of what there is to do."""

import json
import time
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field, fields
from enum import StrEnum
from os import fsdecode, fsencode
from typing import Any, NamedTuple

from amcp.db.connector import Reader, Row, Transaction, placeholders
from amcp.script import Answer
from amcp.script.wire import encode


class Status(StrEnum):
    PROCESSING = "processing"
    WAITING = "waiting"
    STORED = "stored"
    BACKLOG = "backlog"
    COMPLETED = "completed"
    FAILED = "failed"
    REJECTED = "rejected"
    CANCELLED = "cancelled"

    @property
    def active(self) -> bool:
        return self in (Status.PROCESSING, Status.WAITING)

    @property
    def ended_badly(self) -> bool:
        return self in (Status.FAILED, Status.REJECTED, Status.CANCELLED)


class Request(StrEnum):
    """What the orchestrator still has to do for a unit, whatever its status."""

    NONE = ""
    RETRY = "retry"
    CANCEL = "cancel"
    NOTIFY = "notify"


class Decision(NamedTuple):
    """The question at which a unit waits."""

    id: str
    question: str
    options: list[tuple[str, str, list[str]]]
    """The name, label and other spellings of each."""


class FailedStep(NamedTuple):
    """The step at which a unit failed or was cancelled, where a retry takes it up again."""

    link_id: str
    jobs: list[int]
    """The earlier jobs of that link, whose successful tasks are not run again."""
    path: str
    error: str


@dataclass
class State:
    """What a unit remembers from one link to the next."""

    variables: dict[str, str] = field(default_factory=dict)
    jumps: dict[str, str] = field(default_factory=dict)
    generated: list[list[str]] = field(default_factory=list)
    """The last generated list, as labels and values."""
    answers: list[Answer] = field(default_factory=list)
    presets: dict[str, Any] = field(default_factory=dict)
    early_answers: dict[str, list[str]] = field(default_factory=dict)
    """By a decision's id, the option and user name of a person who answered before it was asked."""
    outcome: str = ""
    failed_step: FailedStep | None = None
    retrying: bool = False
    """The workflow's `on_retry` chain is running."""
    resumed_jobs: list[int] = field(default_factory=list)
    """The earlier jobs that the present one tries again. Their successful tasks are not repeated."""
    unmade: bool = False
    """Its directory is made only after its row, so that a crash leaves no directory without a unit."""
    entered_at: str = ""
    """The path at which a watched directory last started a chain."""
    inode: int = 0
    """Of its directory, when the present job began."""
    fingerprint: str = ""
    """Of a source on the command line, from the unit's start until a run has told its user of the end."""
    size: int = 0
    """About how many bytes it holds, to scale time limits."""
    jobs: int = 0
    last_file: int = 0
    last_event: int = 0


@dataclass
class UnitRow:
    uuid: str
    type: str
    name: str
    path: str
    """Relative to the home."""
    workflow: str
    link_id: str
    state: State
    source: str = ""
    sip_uuid: str = ""
    moving_to: str = ""
    job_id: int = 0
    status: Status = Status.PROCESSING
    request: Request = Request.NONE
    cancellable: bool = True
    decision: Decision | None = None
    answer: list[str] | None = None
    """A person's option and user name, until the orchestrator takes them up."""
    due_at: float | None = None
    error: str = ""
    aip: str = ""
    dip: str = ""
    created_at: float = field(default_factory=time.time)
    updated_at: float = field(default_factory=time.time)
    finished_at: float | None = None
    id: int = 0


_NAMES = [column.name for column in fields(UnitRow)]
_PATHS = ("name", "path", "source", "moving_to", "aip", "dip")
# Saved states keep the keys that they were released with.
_KEY_BY_FIELD = {"failed_step": "setback", "resumed_jobs": "carries_on"}
_FIELD_BY_KEY = {key: name for name, key in _KEY_BY_FIELD.items()}
_INSERTED = _NAMES[:-1]
_SAVED = [name for name in _INSERTED if name not in ("uuid", "name", "source", "workflow", "created_at")]
COLUMNS = ", ".join(f"units.{name}" for name in _NAMES)


def from_row(row: Row) -> UnitRow:
    values = dict(zip(_NAMES, row, strict=True))
    values |= {name: fsdecode(values[name]) for name in _PATHS}
    state = State(**{_FIELD_BY_KEY.get(key, key): item for key, item in json.loads(values["state"]).items()})
    state.answers = [Answer(*answer) for answer in state.answers]
    state.failed_step = state.failed_step and FailedStep(*state.failed_step)
    if decision := json.loads(values["decision"]):
        decision = Decision(decision[0], decision[1], [tuple(option) for option in decision[2]])
    values |= {
        "state": state,
        "status": Status(values["status"]),
        "request": Request(values["request"]),
        "cancellable": bool(values["cancellable"]),
        "decision": decision,
        "answer": json.loads(values["answer"]),
    }
    return UnitRow(**values)


def _values(unit: UnitRow, names: list[str]) -> list[object]:
    values = vars(unit) | {name: fsencode(getattr(unit, name)) for name in _PATHS}
    values |= {
        "state": encode(
            {_KEY_BY_FIELD.get(name, name): item for name, item in vars(unit.state).items()}
        ).decode(),
        "status": unit.status.value,
        "request": unit.request.value,
        "cancellable": int(unit.cancellable),
        "decision": json.dumps(unit.decision),
        "answer": json.dumps(unit.answer),
    }
    return [values[name] for name in names]


_INSERT = f"INSERT INTO units ({', '.join(_INSERTED)}) VALUES ({placeholders(len(_INSERTED))}) RETURNING id"
_SAVE = (
    f"UPDATE units SET {', '.join(f'{name} = ${n}' for n, name in enumerate(_SAVED, 3))} "
    "WHERE id = $1 AND status = $2"
)


async def insert(transaction: Transaction, unit: UnitRow) -> None:
    unit.id = await transaction.fetch_value(_INSERT, *_values(unit, _INSERTED))


async def save(transaction: Transaction, unit: UnitRow, *, expected: Status) -> bool:
    """Write the unit's row. Returns False, having written nothing, if its status is no longer `expected`."""
    unit.updated_at = time.time()
    return bool(await transaction.execute(_SAVE, unit.id, expected.value, *_values(unit, _SAVED)))


async def rename(transaction: Transaction, unit: UnitRow, name: str) -> None:
    unit.name = name
    await transaction.execute("UPDATE units SET name = $2 WHERE id = $1", unit.id, *_values(unit, ["name"]))


async def select(
    reader: Reader, condition: str = "TRUE", *parameters: object, limit: int = 0
) -> list[UnitRow]:
    """The units that meet a condition, oldest first."""
    # Without a limit they are sorted here, or PostgreSQL would walk the whole primary key for the order.
    sql = f"SELECT {COLUMNS} FROM units WHERE {condition}" + (f" ORDER BY id LIMIT {limit}" if limit else "")
    return sorted(map(from_row, await reader.fetch(sql, *parameters)), key=lambda unit: unit.id)


async def get(reader: Reader, unit_id: int) -> UnitRow:
    (unit,) = await select(reader, "id = $1", unit_id)
    return unit


async def get_to_change(transaction: Transaction, unit_id: int) -> UnitRow:
    """As `get`, and no other transaction changes the row until this one ends."""
    if transaction.dialect == "postgresql":
        await transaction.execute("SELECT 1 FROM units WHERE id = $1 FOR UPDATE", unit_id)
    return await get(transaction, unit_id)


async def with_uuid(reader: Reader, uuid: str) -> list[UnitRow]:
    """By the transfer's UUID or the SIP's, which a re-ingest shares with the first ingest."""
    return await select(reader, "uuid = $1 OR sip_uuid = $1", uuid)


async def begun_from(reader: Reader, source: str) -> list[UnitRow]:
    """The units of a source that are unfinished or ended well."""
    condition = "source = $1 AND status NOT IN ('failed', 'rejected', 'cancelled')"
    return await select(reader, condition, fsencode(source))


async def active_among(reader: Reader, ids: Sequence[int]) -> list[UnitRow]:
    listed = ", ".join(f"{unit_id:d}" for unit_id in (0, *ids))
    return await select(reader, f"id IN ({listed}) AND status IN ('processing', 'waiting')")


async def last_id(reader: Reader) -> int:
    return await reader.fetch_value("SELECT max(id) FROM units") or 0


async def claims_path(reader: Reader, path: str) -> bool:
    sql = """
        SELECT 1 FROM units WHERE path = $1
        UNION ALL SELECT 1 FROM units WHERE status = 'processing' AND moving_to = $1
    """
    return bool(await reader.fetch(sql, fsencode(path)))


async def runnable(reader: Reader, limit: int) -> list[tuple[int, Request]]:
    """Those with a request, then the oldest that can move."""
    sql = """
        SELECT id, request FROM (
            SELECT id, request, 0 AS rank FROM units WHERE request <> ''
            UNION ALL SELECT * FROM (
                SELECT id, request, 1 FROM units WHERE status = 'processing' AND request = ''
                ORDER BY id LIMIT $1
            ) AS moving
        ) AS found ORDER BY rank, id
    """
    return [(unit_id, Request(request)) for unit_id, request in await reader.fetch(sql, limit)]


async def next_due(reader: Reader) -> float | None:
    due: float | None = await reader.fetch_value("SELECT min(due_at) FROM units WHERE status = 'waiting'")
    return due


async def wake_due(transaction: Transaction, now: float) -> None:
    sql = "UPDATE units SET status = 'processing' WHERE status = 'waiting' AND due_at <= $1"
    await transaction.execute(sql, now)


async def clear_request(transaction: Transaction, unit_id: int, request: Request) -> None:
    sql = "UPDATE units SET request = '' WHERE id = $1 AND request = $2"
    await transaction.execute(sql, unit_id, request.value)


async def count_by_status(reader: Reader) -> dict[Status, int]:
    rows = await reader.fetch("SELECT status, count(*) FROM units GROUP BY status")
    return {Status(status): count for status, count in rows}


async def remember_workflow(transaction: Transaction, digest: str, document: str) -> None:
    await transaction.execute(
        "INSERT INTO workflows VALUES ($1, $2) ON CONFLICT DO NOTHING", digest, document
    )


async def workflow_document(reader: Reader, digest: str) -> str:
    return str(await reader.fetch_value("SELECT document FROM workflows WHERE digest = $1", digest))


async def every(reader: Reader) -> AsyncIterator[UnitRow]:
    after = 0
    while page := await select(reader, "id > $1", after, limit=500):
        for unit in page:
            yield unit
        after = page[-1].id
