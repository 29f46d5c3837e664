"""What passes between the orchestrator and a worker. It is plain JSON, so it can cross any transport."""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

PROTOCOL = 2
"""Raised whenever a worker of another version would misread a message."""

LENGTH = struct.Struct("!I")
PROGRESS = struct.Struct("!id")
"""The index of the task that a worker is on (-1 for all at once), and when its time is up."""

TIMED_OUT = 124
IN_HOME = "//"
"""Starts a recorded path that is relative to the home, which a worker may have mounted elsewhere."""


class BatchRequest(NamedTuple):
    script: str
    arguments: list[str]
    job_uuid: str
    link_id: str
    unit: dict[str, Any]
    """The fields of script.Unit, with `path` relative to the home."""
    site: dict[str, Any]
    workspace: str
    """Relative to the home."""
    streams: dict[str, str]
    """File names in the workspace."""
    files: list[Any] | None
    """Rows of script.File; None for one task on the whole unit."""
    facts: dict[str, dict[str, str]]
    """By file number."""
    seconds: float
    seconds_per_gib: float
    unit_bytes: int
    stdout_file: str = ""
    stderr_file: str = ""
    keys: dict[str, str] | None = None
    """To S3. Only a built-in script that runs on the orchestrator's machine gets them."""


class TaskResult(NamedTuple):
    file_number: int
    arguments: str
    """A JSON list."""
    worker: str
    started_at: float
    ended_at: float
    exit_code: int
    stdout: str
    stderr: str
    error: str


class BatchResult(NamedTuple):
    tasks: list[Any]
    """Rows of TaskResult."""
    records: dict[str, list[Any]]
    """Rows by their kind. New files are numbered -1, -2, ... within this result."""
    spills: list[str]
    """Files in the workspace with more records."""
    new_files: int = 0
    warned: Sequence[int] = ()
    """File numbers of the failed tasks that gave a warning themselves."""
    disk_full: str = ""
    """If a task found the disk full, the sentence that says so; the result is then otherwise empty."""
