"""Committing a batch's Task rows and records together."""

import asyncio
import logging
from collections.abc import AsyncIterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from amcp.db import changes, files, jobs, packages, search, units, warnings
from amcp.db.changes import PlannedChange
from amcp.db.connector import Transaction
from amcp.db.files import FileState
from amcp.db.jobs import JobRow
from amcp.engine import journal
from amcp.engine.notifications import queue_notices, queue_stored
from amcp.engine.unit_run import Halt, UnitRun
from amcp.pool.messages import IN_HOME, BatchResult, TaskResult
from amcp.script import File, Package, Script, SearchEntry
from amcp.script.identifiers import task_uuid
from amcp.script.records import Change, Kind
from amcp.script.text import printable
from amcp.script.wire import decode
from amcp.unit import variables
from amcp.workflow.model import Link

script_log = logging.getLogger("amcp.scripts")

_EXIT_CODE = TaskResult._fields.index("exit_code")
_SIZE = File._fields.index("size")
_TOUCH_FILES = (Kind.CHANGE, Kind.FILE, Kind.UPDATE)
_TOUCH_HISTORY = (Kind.EVENT, Kind.RETRACTION, Kind.FACT)
# New files first, so that the rest can refer to them.
_ORDER = (Kind.FILE, *(kind for kind in Kind if kind not in (Kind.CHANGE, Kind.FILE)))


async def record(run: UnitRun, link: Link, script: Script, job: JobRow, result: BatchResult) -> None:
    """Commit, then make the changes on disk that the tasks planned."""
    if result.disk_full:
        raise Halt(result.disk_full)
    recording = _Recording(run, link, script, result)
    failed = [TaskResult(*row) for row in result.tasks if row[_EXIT_CODE]]
    plans_changes = bool(result.spills) or Kind.CHANGE in result.records
    async with run.recording:
        if not run.counts_are_committed:  # an earlier batch could not be recorded, so the job is stopping
            return
        run.counts_are_committed = False
        async with run.saving(durable=plans_changes) as transaction:
            job.tasks_done += len(result.tasks)
            job.tasks_failed += len(failed)
            await jobs.add_tasks(transaction, job, result.tasks)
            await jobs.save(transaction, job)
            await recording.write(transaction, failed)
        if plans_changes:
            await journal.settle(run, again=False)
        run.counts_are_committed = True
    _log(run, job, result, failed)


def _log(run: UnitRun, job: JobRow, result: BatchResult, failed: list[TaskResult]) -> None:
    debugging = script_log.isEnabledFor(logging.DEBUG)
    for task in map(TaskResult._make, result.tasks) if debugging else failed:
        ids = run.log_ids | {"job": job.uuid, "task": task_uuid(job.uuid, task.file_number)}
        if task.exit_code:
            script_log.info("%s", task.error, extra=ids)
        script_log.debug(
            "%s ran with %s and printed %r %r", job.link_id, task.arguments, *task[6:8], extra=ids
        )


class _Recording:
    def __init__(self, run: UnitRun, link: Link, script: Script, result: BatchResult) -> None:
        self._run, self._link, self._script, self._result = run, link, script, result
        self._unit = run.unit
        self._first_new_file = 0
        self._planned = 0

    async def write(self, transaction: Transaction, failed: list[TaskResult]) -> None:
        state = self._unit.state
        self._first_new_file = state.last_file
        state.last_file += self._result.new_files
        # Moves and removals come first, because a new file is recorded at the path that it ends up with.
        async for _, rows in self._chunks((Kind.CHANGE,)):
            await self._plan(transaction, rows)
        async for kind, rows in self._chunks(_ORDER):
            await self._write(transaction, kind, rows)
        unexplained = [
            (self._link.id, task.error)
            for task in failed
            if task.file_number not in self._result.warned
            and self._run.graph.ignores_failure(self._link, task.exit_code)
        ]
        await warnings.add(transaction, self._unit.id, unexplained)

    async def _chunks(self, kinds: Sequence[Kind]) -> AsyncIterator[tuple[Kind, list[Any]]]:
        for name in self._result.spills:
            with (self._run.workspace / self._checked(name)).open("rb") as stream:
                while line := await asyncio.to_thread(stream.readline):
                    name_of_kind, _, rows = line.partition(b"\t")
                    if (kind := Kind(name_of_kind.decode())) in kinds:
                        self._forget_streams(kind)
                        yield kind, decode(rows)
        for kind in kinds:
            if kind in self._result.records:
                self._forget_streams(kind)
                yield kind, self._result.records[kind]

    def _forget_streams(self, kind: Kind) -> None:
        if kind in _TOUCH_FILES:
            self._run.streams.clear()
        elif kind in _TOUCH_HISTORY:
            self._run.streams.pop("history", None)

    def _checked(self, path: str, *, may_be_outside: bool = False) -> str:
        if ("/../" in f"/{path}/" or "\0" in path) or (path.startswith("/") and not may_be_outside):
            raise Halt(printable(f"{self._script.name} named the path {path}, which is outside its unit."))
        return path

    async def _plan(self, transaction: Transaction, rows: list[Any]) -> None:
        planned = []
        writes_output = bool(self._link.stdout_file or self._link.stderr_file)
        for name, source, target in rows:
            kind = Change(name)
            trusted = self._script.local or (kind is Change.APPEND and writes_output)
            if kind.is_in_a_store and not trusted:
                raise Halt(f"{self._script.name} would change a store, which only a local script may.")
            if kind is not Change.APPEND and not kind.is_in_a_store:
                self._checked(source, may_be_outside=trusted and kind is not Change.PLACE)
            self._checked(target, may_be_outside=trusted)
            if kind.is_in_a_store or (kind is Change.MOVE and self._is_in_a_store(target)):
                self._unit.cancellable = False
            self._planned += 1
            planned.append(PlannedChange(self._planned, kind, source, target))
        await changes.add(transaction, self._unit.id, planned)
        for effect, group in groupby(planned, _effect_on_files):
            if effect is FileState.PRESENT:
                await files.move(transaction, self._unit.id, [(c.source, c.target) for c in group])
            elif effect is not None:
                await files.set_state(transaction, self._unit.id, [c.source for c in group], effect)

    def _is_in_a_store(self, target: str) -> bool:
        if not target.startswith("/") or target.startswith(IN_HOME):
            return False
        path, home = Path(target), self._run.home
        if home.works_in(path) or any(map(path.is_relative_to, (home.failed, home.rejected))):
            return False  # even if the home itself lies in the output folder
        stores = [place.path for place in self._run.settings.site().locations if place.purpose != "source"]
        output = variables.OUTPUT_DIRECTORY.of(self._unit.state)
        return any(map(path.is_relative_to, stores)) or bool(output and path.is_relative_to(output))

    async def _write(self, transaction: Transaction, kind: Kind, rows: list[Any]) -> None:
        unit, state, first = self._unit, self._unit.state, self._first_new_file
        if self._result.new_files and kind in (Kind.FILE, Kind.UPDATE, *_TOUCH_HISTORY):
            column = int(kind is Kind.UPDATE)
            for row in rows:
                if row[column] < 0:
                    row[column] = first - row[column]
        match kind:
            case Kind.FILE:
                state.size += sum(row[_SIZE] for row in rows)
                await files.add(transaction, unit.id, rows, replace=first > 0)
            case Kind.UPDATE:
                by_fields: dict[str, list[list[Any]]] = {}
                for row in rows:
                    by_fields.setdefault(row[0], []).append(row[1:])
                for names, updates in by_fields.items():
                    await files.update(transaction, unit.id, names.split(","), updates)
            case Kind.EVENT:
                unit_id, numbered = unit.id, enumerate(rows, state.last_event + 1)
                state.last_event += len(rows)
                await files.add_events(transaction, [(unit_id, number, *row) for number, row in numbered])
            case Kind.RETRACTION:
                await files.retract_events(transaction, [(unit.id, *row) for row in rows])
            case Kind.FACT:
                await files.set_facts(transaction, [(unit.id, *row) for row in rows])
            case Kind.WARNING:
                await warnings.add(
                    transaction, unit.id, [(group or self._link.id, text) for group, text in rows]
                )
            case Kind.NOTICE:
                await queue_notices(transaction, self._run, [message for (message,) in rows])
            case Kind.VARIABLE:
                state.variables.update((str(name), str(value)) for name, value in rows)
            case Kind.IDENTITY:
                unit.type, unit.sip_uuid = rows[-1]
            case Kind.NAME:
                await units.rename(transaction, unit, rows[-1][0])
            case Kind.PACKAGE:
                for package in map(Package._make, rows):
                    await self._store(transaction, package)
            case Kind.SEARCH:
                await search.add(transaction, list(map(SearchEntry._make, rows)))

    async def _store(self, transaction: Transaction, package: Package) -> None:
        self._unit.cancellable = False
        await packages.record(transaction, self._run.home, self._unit.id, package)
        await queue_stored(transaction, self._run.settings, package.uuid)
        path = self._run.home.relative(package.path)
        if package.type == "AIP" and not package.replica_of:
            self._unit.aip = path
        elif package.type == "DIP" and not package.replica_of:
            self._unit.dip = path


def _effect_on_files(change: PlannedChange) -> FileState | None:
    """The state of the known files at a change's source, once it is made."""
    if change.kind not in (Change.MOVE, Change.REMOVE) or change.source.startswith("/") or not change.source:
        return None  # clearing the whole directory away at the end leaves the records as they are
    if change.kind is Change.REMOVE:
        return FileState.REMOVED
    return FileState.EXPORTED if change.target.startswith("/") else FileState.PRESENT
