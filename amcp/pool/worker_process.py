"""The orchestrator's side of one worker process."""

import asyncio
import logging
import math
import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from amcp.pool.messages import LENGTH, PROGRESS, BatchRequest, BatchResult
from amcp.pool.processes import kill_tree
from amcp.script import Script
from amcp.script.wire import decode, encode

log = logging.getLogger("amcp.pool")

_WATCH_SECONDS = 0.25
_LOGGED_BYTES_PER_BATCH = 1 << 16


class WorkerLost(Exception):
    def __init__(self, index: int, exit_code: int, *, timed_out: bool) -> None:
        self.index = index
        """The task that it was on, or -1 if that is not known."""
        self.exit_code = exit_code
        """Negative for a signal."""
        self.timed_out = timed_out


class WorkerProcess:
    def __init__(self, process: asyncio.subprocess.Process, progress: int) -> None:
        self.name = f"{os.uname().nodename}:{process.pid}"
        self.request: BatchRequest | None = None
        self.scripts_run: set[str] = set()
        self.prepared_for: set[str] = set()
        self._process = process
        self._progress = progress
        self._log_allowance = _LOGGED_BYTES_PER_BATCH
        self._relay = asyncio.create_task(self._relay_stderr())
        self._timed_out = False
        self._killed = False
        self._timer: asyncio.TimerHandle | None = None

    @classmethod
    async def start(cls, lifeline: int, temporary: Path, prepare: Sequence[Script] = ()) -> Self:
        """The worker loads what the scripts in `prepare` need before its first batch."""
        progress = _shared_memory(temporary)
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-X", "utf8", "-P", "-m", "amcp.pool.worker", str(lifeline), str(progress)),
            *(script.prepare for script in prepare),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.PIPE,
            pass_fds=(lifeline, progress),
            start_new_session=True,  # its own process group, out of the reach of Ctrl-C
            limit=1 << 22,
        )
        log.debug("Worker %d started.", process.pid)
        worker = cls(process, progress)
        worker.prepared_for = {script.name for script in prepare}
        return worker

    @property
    def alive(self) -> bool:
        return self._process.returncode is None and not self._killed

    async def run(self, home: Path, script: Script, request: BatchRequest) -> BatchResult:
        stdin, stdout = self._process.stdin, self._process.stdout
        assert stdin and stdout
        self.request = request
        self.scripts_run.add(script.name)
        self._log_allowance = _LOGGED_BYTES_PER_BATCH
        os.pwrite(self._progress, PROGRESS.pack(-1, math.inf), 0)
        message = encode([str(home), script, request], len(request.files or ()))
        self._watch()
        try:
            stdin.write(LENGTH.pack(len(message)) + message)
            (length,) = LENGTH.unpack(await stdout.readexactly(LENGTH.size))
            return BatchResult(*decode(await stdout.readexactly(length)))
        except (asyncio.IncompleteReadError, ConnectionError):
            index, _ = self._read_progress()
            raise WorkerLost(index, await self._end(), timed_out=self._timed_out) from None
        finally:
            self.request = None
            if self._timer:
                self._timer.cancel()

    def kill(self) -> None:
        if not self._killed:  # later, the number could be another process's
            self._killed = True
            kill_tree(self._process.pid, alive=self._process.returncode is None)

    async def close(self) -> None:
        await self._end()
        os.close(self._progress)

    async def _end(self) -> int:
        self.kill()
        assert self._process.stdin and self._process.stdout
        self._process.stdin.close()
        with suppress(TimeoutError):  # a process that got away may still hold the pipes
            async with asyncio.timeout(2):
                await self._process.stdout.read()
                await self._process.wait()
                await asyncio.shield(self._relay)
        self._relay.cancel()
        code = self._process.returncode
        return -9 if code is None else code

    def _read_progress(self) -> tuple[int, float]:
        return PROGRESS.unpack(os.pread(self._progress, PROGRESS.size, 0))

    def _watch(self) -> None:
        self._timed_out = time.monotonic() > self._read_progress()[1]
        if self._timed_out or not self.alive:
            self.kill()
        else:
            self._timer = asyncio.get_running_loop().call_later(_WATCH_SECONDS, self._watch)

    async def _relay_stderr(self) -> None:
        assert self._process.stderr
        while data := await self._process.stderr.read(1 << 16):
            ids = {"unit": self.request.unit["uuid"], "job": self.request.job_uuid} if self.request else {}
            for line in data[: max(0, self._log_allowance)].decode(errors="replace").splitlines():
                log.info("Worker %s: %s", self.name, line, extra=ids | {"file_only": True})
            self._log_allowance -= len(data)


def _shared_memory(temporary: Path) -> int:
    if hasattr(os, "memfd_create"):
        descriptor = os.memfd_create("progress")
    else:
        import tempfile

        with tempfile.TemporaryFile(dir=temporary) as file:
            descriptor = os.dup(file.fileno())
    os.write(descriptor, bytes(PROGRESS.size))
    return descriptor
