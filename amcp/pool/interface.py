"""What the engine asks of whatever runs its batches."""

from typing import NamedTuple, Protocol

from amcp.pool.messages import BatchRequest, BatchResult
from amcp.script import Script


class WorkerStatus(NamedTuple):
    name: str
    script: str = ""
    """Empty while it is idle."""
    unit: str = ""
    tasks: int = 0
    remote: bool = False


class QueueStatus(NamedTuple):
    script: str
    tasks: int
    waiting_for_worker: bool = False
    """No connected worker can run this script."""


class PoolStatus(NamedTuple):
    workers: list[WorkerStatus]
    queues: list[QueueStatus]
    trouble: str = ""
    """A sentence, while something keeps all remote work from moving."""


class Pool(Protocol):
    @property
    def capacity(self) -> int:
        """How many batches can run at once; at least 1."""

    async def run(self, script: Script, request: BatchRequest) -> list[BatchResult]:
        """A result for every task, whatever happens to the worker. Cancelling stops the tasks."""

    def status(self) -> PoolStatus: ...

    async def close(self) -> None: ...
