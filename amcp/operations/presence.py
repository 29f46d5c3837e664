"""What another process can tell of a running orchestrator, without touching its lock."""

import json
import time
from pathlib import Path

from amcp.home import Home
from amcp.pool.interface import PoolStatus, QueueStatus, WorkerStatus

PRESENCE_SECONDS = 1


def presence_path(home: Home) -> Path:
    return home.path / ".orchestrator.json"


def running_pool(home: Home) -> PoolStatus | None:
    """The workers and queues as of a second ago; None if no orchestrator seems to run."""
    try:
        sign = json.loads(presence_path(home).read_text())
    except (OSError, ValueError):
        return None
    if time.time() - sign["time"] > 3 * PRESENCE_SECONDS:
        return None
    workers, queues, trouble = sign["pool"]
    return PoolStatus([WorkerStatus(*w) for w in workers], [QueueStatus(*q) for q in queues], trouble)
