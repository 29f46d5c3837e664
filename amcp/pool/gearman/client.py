"""Submitting jobs to gearmand over one connection, and following each to its end."""

import asyncio
import os
import time
from collections import deque

from amcp.pool.gearman.protocol import Connection, Packet
from amcp.pool.gearman.worker import HEARTBEAT_SECONDS

SILENCE_SECONDS = 10 * HEARTBEAT_SECONDS
"""A worker that has a job and says nothing for this long is taken to be frozen or cut off."""


class Job:
    """One attempt at a batch."""

    def __init__(self) -> None:
        self.worker = ""
        """The last one that said that it has the job."""
        self.heard = time.monotonic()
        self.answer: asyncio.Future[bytes | None] = asyncio.get_running_loop().create_future()
        """None if the attempt came to nothing."""
        self.trouble = ""
        """What the worker is to blame for, if the attempt came to nothing."""

    def end(self, answer: bytes | None = None, trouble: str = "") -> None:
        self.trouble = trouble
        self.answer.set_result(answer)


class Client:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._unnamed: deque[Job] = deque()  # gearmand gives out handles in the order of submission
        self._jobs: dict[bytes, Job] = {}

    def submit(self, function: str, message: bytes, *, first: bool) -> Job:
        job = Job()
        self._unnamed.append(job)
        kind = Packet.SUBMIT_JOB_HIGH if first else Packet.SUBMIT_JOB
        self._connection.send(kind, function.encode(), os.urandom(16).hex().encode(), message)
        return job

    async def listen(self) -> None:
        """Until the connection is lost."""
        while True:
            kind, data = await self._connection.receive()
            handle, _, rest = data.partition(b"\0")
            if kind == Packet.JOB_CREATED and self._unnamed:
                self._jobs[handle] = self._unnamed.popleft()
            elif job := self._jobs.get(handle):
                self._follow(job, kind, rest)
                if job.answer.done():
                    del self._jobs[handle]

    def ask_after_the_silent(self) -> None:
        for handle, job in self._jobs.items():
            if time.monotonic() - job.heard > SILENCE_SECONDS:
                self._connection.send(Packet.GET_STATUS, handle)

    def close(self) -> None:
        self._connection.close()
        for job in (*self._unnamed, *self._jobs.values()):
            job.end()

    def _follow(self, job: Job, kind: int, data: bytes) -> None:
        if kind == Packet.WORK_DATA:
            job.worker, job.heard = data[:200].decode(errors="replace"), time.monotonic()
        elif kind == Packet.WORK_COMPLETE:
            job.end(data)
        elif kind == Packet.WORK_FAIL:
            job.end(trouble="gave it back; see that its --home is the shared directory, and its log")
        elif kind == Packet.STATUS_RES and time.monotonic() - job.heard > SILENCE_SECONDS:
            known, running, *_ = data.split(b"\0")
            if (known, running) == (b"1", b"0"):  # in the queue, perhaps again
                job.worker, job.heard = "", time.monotonic()
            else:
                job.end(trouble=f"has been silent for {SILENCE_SECONDS} seconds")
