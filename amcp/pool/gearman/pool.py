"""The orchestrator's side: batches go through gearmand until one result of each has come back."""

import asyncio
import logging
import time
from collections import Counter
from dataclasses import dataclass, field

from amcp.errors import UsageError
from amcp.pool.gearman import tickets
from amcp.pool.gearman.abilities import PREFIX, function_name, obstacle
from amcp.pool.gearman.client import Client, Job
from amcp.pool.gearman.confinement import path_outside
from amcp.pool.gearman.protocol import RECONNECT_SECONDS, Connection, Disconnected
from amcp.pool.gearman.tickets import OtherVersion, Ticket, Unsigned
from amcp.pool.gearman.worker import Worker
from amcp.pool.interface import PoolStatus, QueueStatus, WorkerStatus
from amcp.pool.local import LocalPool
from amcp.pool.messages import BatchRequest, BatchResult
from amcp.pool.registry import Registry
from amcp.script import Script
from amcp.script.text import counted
from amcp.settings import Settings

log = logging.getLogger("amcp.pool.gearman")

START_SECONDS = 10
_CENSUS_SECONDS = 0.5
_STOP_SECONDS = 2
_MENTION_AFTER_SECONDS = 2
_REPEAT_WARNING_SECONDS = 600


@dataclass(eq=False)
class _Pending:
    request: BatchRequest
    function: str
    job: Job | None = None
    since: float = field(default_factory=time.monotonic)

    @property
    def tasks(self) -> int:
        return len(self.request.files or [0])


class GearmanPool:
    def __init__(self, settings: Settings, local: LocalPool, *, takes_part: bool) -> None:
        self._settings, self._local, self._takes_part = settings, local, takes_part
        self._site = settings.site()
        self._client: Client | None = None
        self._connected = asyncio.Event()
        self._trouble = "it does not answer"
        self._pending: list[_Pending] = []
        self._workers: dict[str, set[str]] = {}
        self._own_names: list[str] = []
        self._warned: dict[str, float] = {}
        self._background: list[asyncio.Task[None]] = []

    async def connect(self) -> None:
        """A wrong address is refused here. A gearmand that goes away later is waited for."""
        try:
            tickets.withdraw_all(self._settings.home)
            if self._takes_part:
                scripts = await asyncio.to_thread(self._own_scripts)
                own = Worker(self._settings.gearman, self._site, scripts, self._local, quiet=True)
                self._own_names = own.names
                self._background.append(asyncio.create_task(own.serve()))
            self._background.append(asyncio.create_task(self._stay_connected()))
            await asyncio.wait_for(self._connected.wait(), START_SECONDS)
        except BaseException as error:
            await self.close()
            if isinstance(error, TimeoutError):
                raise UsageError(
                    f"gearmand at {self._settings.gearman} cannot be used: {self._trouble}."
                ) from None
            raise

    @property
    def capacity(self) -> int:
        own = self._local.capacity
        return max(own, len(self._remote_names()) + len(self._own_names))

    async def run(self, script: Script, request: BatchRequest) -> list[BatchResult]:
        if script.local or path_outside(request):
            return await self._local.run(script, request)
        pending = _Pending(request, function_name(self._site.pipeline_uuid, script.name))
        self._pending.append(pending)
        try:
            while (results := await self._attempt(pending)) is None:
                await asyncio.sleep(RECONNECT_SECONDS)
            return results
        finally:
            self._pending.remove(pending)

    def status(self) -> PoolStatus:
        local = self._local.status()
        remote = {name: WorkerStatus(name, remote=True) for name in self._remote_names()}
        queued = Counter({queue.script: queue.tasks for queue in local.queues})
        for pending in self._pending:
            request, name = pending.request, self._holder(pending)
            if name in remote:
                remote[name] = WorkerStatus(name, request.script, request.unit["uuid"], pending.tasks, True)
            elif not name:
                queued[request.script] += pending.tasks
        unserved = {pending.request.script for pending in self._unserved()} if self._client else set()
        trouble = "" if self._client else f"gearmand at {self._settings.gearman} was lost ({self._trouble})."
        queues = [QueueStatus(script, tasks, script in unserved) for script, tasks in queued.items()]
        return PoolStatus([*local.workers, *remote.values()], queues, trouble)

    async def close(self) -> None:
        for task in self._background:
            task.cancel()
        await asyncio.gather(*self._background, return_exceptions=True)
        await self._local.close()

    def _own_scripts(self) -> list[Script]:
        return [script for script in Registry(self._settings) if not obstacle(script, self._site)]

    def _remote_names(self) -> list[str]:
        return sorted(self._workers.keys() - self._own_names)

    def _holder(self, pending: _Pending) -> str:
        """The connected worker that has a batch, if any has."""
        name = pending.job.worker if pending.job else ""
        return name if name in self._workers else ""

    def _unserved(self) -> list[_Pending]:
        offered = set().union(*self._workers.values())
        return [pending for pending in self._pending if pending.function not in offered]

    async def _attempt(self, pending: _Pending) -> list[BatchResult] | None:
        """Each attempt has a ticket of its own, so what is left of an earlier one stops and is not heard."""
        while not self._client:
            await self._connected.wait()
        request, ticket = pending.request, Ticket.issue(self._settings.home)
        batch = ticket.seal("batch", request, pending.tasks)
        # A unit's single steps go first, so that a small unit does not queue behind a large one's files.
        pending.job = job = self._client.submit(pending.function, batch, first=not request.files)
        try:
            message = await asyncio.shield(job.answer)
        finally:
            ticket.withdraw()
            if not job.answer.done() and job.worker:  # let its tasks stop before the unit is moved away
                await asyncio.wait([job.answer], timeout=_STOP_SECONDS)
            pending.job = None
        trouble = job.trouble
        try:
            answer = {} if message is None else ticket.unseal("result", message)
            if "results" in answer:
                return [BatchResult(*result) for result in answer["results"]]
            if answer:
                trouble = f"refused it, because {answer['refusal']}"
        except Unsigned as cause:
            trouble = f"sent a result that was dropped, because {cause}"
        except OtherVersion as other:
            trouble = str(other)
        if trouble:
            self._warn(f"{request.script} is queued again: the worker {job.worker or '(unnamed)'} {trouble}.")
        return None

    async def _stay_connected(self) -> None:
        address, lost = self._settings.gearman, False
        while True:
            try:
                await self._use_connection(announce=lost)
            except Disconnected as cause:
                self._trouble = str(cause)
            if self._connected.is_set():
                log.warning("gearmand at %s was lost (%s); waiting for it.", address, self._trouble)
                lost = True
            self._connected.clear()
            self._workers = {}
            await asyncio.sleep(RECONNECT_SECONDS)

    async def _use_connection(self, *, announce: bool) -> None:
        """Until it is lost."""
        census = await Connection.open(self._settings.gearman)
        listening = client = None
        try:
            self._take_census(await census.workers())
            self._client = client = Client(await Connection.open(self._settings.gearman))
            listening = asyncio.create_task(client.listen())
            self._connected.set()
            if announce:
                log.warning("gearmand at %s is back.", self._settings.gearman)
            while not (await asyncio.wait([listening], timeout=_CENSUS_SECONDS))[0]:
                self._take_census(await census.workers())
                client.ask_after_the_silent()
            listening.result()
        finally:
            self._client = None
            census.close()
            if listening and client:
                if not listening.cancel():
                    listening.exception()
                client.close()

    def _take_census(self, connected: dict[str, set[str]]) -> None:
        ours = function_name(self._site.pipeline_uuid, "")
        some_function = {name: min(functions) for name, functions in connected.items()}
        self._workers = {name: connected[name] for name, f in some_function.items() if f.startswith(ours)}
        strangers = sum(f.startswith(PREFIX) for f in some_function.values()) - len(self._workers)
        hint = f" (gearmand has {counted(strangers, 'worker')} of another home)" if strangers else ""
        for pending in self._unserved():
            if time.monotonic() - pending.since > _MENTION_AFTER_SECONDS:
                address = self._settings.gearman
                self._warn(f"Waiting for a worker at {address} that has {pending.request.script}{hint}.")

    def _warn(self, sentence: str) -> None:
        now = time.monotonic()
        self._warned = {said: at for said, at in self._warned.items() if now - at < _REPEAT_WARNING_SECONDS}
        if sentence not in self._warned:
            self._warned[sentence] = now
            log.warning("%s", sentence)
