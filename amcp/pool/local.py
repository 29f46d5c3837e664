"""The bounded pool of warm worker processes, shared fairly between units."""

import asyncio
import json
import logging
import os
import time
from collections import Counter, deque
from collections.abc import Iterable

from amcp.home import Home
from amcp.pool.interface import PoolStatus, QueueStatus, WorkerStatus
from amcp.pool.messages import TIMED_OUT, BatchRequest, BatchResult, TaskResult
from amcp.pool.worker_process import WorkerLost, WorkerProcess
from amcp.script import File, Script
from amcp.script.command import signal_name
from amcp.script.text import printable

log = logging.getLogger("amcp.pool")


class _Slot:
    """Room for one worker, which is started when it is first needed and again after it dies."""

    worker: WorkerProcess | None = None


class LocalPool:
    def __init__(self, home: Home, size: int) -> None:
        self._home = home
        self._slots = [_Slot() for _ in range(size)]
        self._idle = list(self._slots)
        # By unit, in the order in which units are served.
        self._waiting: dict[str, deque[tuple[asyncio.Future[_Slot], BatchRequest]]] = {}
        self._lifeline, self._lifeline_end = os.pipe()

    @property
    def capacity(self) -> int:
        return len(self._slots)

    async def warm_up(self, scripts: Iterable[Script] = ()) -> None:
        """Start two workers now: one for a unit's first steps, and one that loads what later ones need."""
        slow_to_load = [script for script in scripts if script.prepare]
        for slot, prepare in zip(self._slots, ([], slow_to_load), strict=False):
            slot.worker = await WorkerProcess.start(self._lifeline, self._home.tmp, prepare)

    async def run(self, script: Script, request: BatchRequest) -> list[BatchResult]:
        return await self._run(script, request, suspected=False)

    def status(self) -> PoolStatus:
        workers = []
        for worker in (slot.worker for slot in self._slots if slot.worker):
            request = worker.request
            doing = (request.script, request.unit["uuid"], len(request.files or [0])) if request else ()
            workers.append(WorkerStatus(worker.name, *doing))
        queued: Counter[str] = Counter()
        for waiting in self._waiting.values():
            for _, request in waiting:
                queued[request.script] += len(request.files or [0])
        return PoolStatus(workers, [QueueStatus(script, tasks) for script, tasks in queued.items()])

    async def close(self) -> None:
        await asyncio.gather(*(slot.worker.close() for slot in self._slots if slot.worker))
        os.close(self._lifeline)
        os.close(self._lifeline_end)

    async def _run(self, script: Script, request: BatchRequest, *, suspected: bool) -> list[BatchResult]:
        """When a worker is lost, narrow the batch to the guilty file and run the others again."""
        started = time.time()
        slot = await self._acquire(request)
        worker = None
        try:
            worker = await self._worker_in(slot)
            return [await worker.run(self._home.path, script, request)]
        except WorkerLost as error:
            lost = error
        except BaseException:
            if worker:
                worker.kill()
            raise
        finally:
            self._release(slot)
        assert worker
        ids = {"unit": request.unit["uuid"], "job": request.job_uuid}
        log.warning("Worker %s was lost in %s, which %s.", worker.name, script.name, _fate(lost), extra=ids)
        files = request.files or []
        if len(files) <= 1:
            if suspected or lost.timed_out:
                return [_lost_task(request, files, lost, worker.name, started)]
            return await self._run(script, request, suspected=True)  # the task may not have been the cause
        results = []
        if lost.index < 0:
            parts = [(files[: len(files) // 2], False), (files[len(files) // 2 :], False)]
        else:
            guilty = files[lost.index : lost.index + 1]
            parts = [(files[: lost.index], False), (files[lost.index + 1 :], False)]
            if lost.timed_out:
                results.append(_lost_task(request, guilty, lost, worker.name, started))
            else:
                parts.append((guilty, True))
        for part, suspect in parts:
            if part:
                results += await self._run(script, request._replace(files=part), suspected=suspect)
        return results

    async def _worker_in(self, slot: _Slot) -> WorkerProcess:
        if slot.worker and not slot.worker.alive:
            dead, slot.worker = slot.worker, None
            await dead.close()
        slot.worker = slot.worker or await WorkerProcess.start(self._lifeline, self._home.tmp)
        return slot.worker

    async def _acquire(self, request: BatchRequest) -> _Slot:
        if self._idle:
            slot = max(self._idle, key=lambda slot: _readiness(slot, request.script))
            self._idle.remove(slot)
            return slot
        turn: asyncio.Future[_Slot] = asyncio.get_running_loop().create_future()
        self._waiting.setdefault(request.unit["uuid"], deque()).append((turn, request))
        try:
            return await turn
        except asyncio.CancelledError:
            if turn.done() and not turn.cancelled():
                self._release(turn.result())
            raise

    def _release(self, slot: _Slot) -> None:
        while self._waiting:
            unit = next(iter(self._waiting))
            waiting = self._waiting.pop(unit)
            turn, _ = waiting.popleft()
            if waiting:
                self._waiting[unit] = waiting  # to the back of the line
            if not turn.done():
                turn.set_result(slot)
                return
        self._idle.append(slot)


def _readiness(slot: _Slot, script: str) -> tuple[bool, int]:
    """Best is a worker that has the script's libraries loaded; then the one that has loaded most."""
    worker = slot.worker
    if worker is None:
        return False, -1
    return script in worker.scripts_run or script in worker.prepared_for, len(worker.scripts_run)


def _fate(lost: WorkerLost) -> str:
    if lost.timed_out:
        return "passed its time limit (limits.task_seconds, or its link's time_limit) and was stopped"
    if lost.exit_code < 0:
        return f"was killed by {signal_name(-lost.exit_code)}"
    return f"ended its worker with code {lost.exit_code}"


def _lost_task(
    request: BatchRequest, files: list[File], lost: WorkerLost, worker: str, started: float
) -> BatchResult:
    file = File(*files[0]) if files else None
    sentence = printable(f"{request.script} {_fate(lost)} on {file.path if file else request.unit['name']}.")
    code = (
        TIMED_OUT if lost.timed_out else 128 - lost.exit_code if lost.exit_code < 0 else lost.exit_code or 1
    )
    arguments = json.dumps(request.arguments)
    task = TaskResult(
        file.number if file else 0, arguments, worker, started, time.time(), code, "", sentence, sentence
    )
    return BatchResult([task], {}, [])
