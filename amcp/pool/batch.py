"""Running one batch inside a worker, and gathering what its tasks return."""

import errno
import io
import json
import os
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from mmap import mmap
from pathlib import Path
from typing import Any

from amcp.errors import AmcpError
from amcp.pool.adapters import load_script
from amcp.pool.messages import IN_HOME, PROGRESS, BatchRequest, BatchResult
from amcp.script import Answer, Failure, File, Script, Site, Task, Unit
from amcp.script.disk import flush_tree, remove_tree
from amcp.script.identifiers import task_uuid
from amcp.script.records import Kind, Row, group
from amcp.script.settings import GIB
from amcp.script.task import Batch
from amcp.script.text import describe_os_error, printable, storable
from amcp.script.variables import expand
from amcp.stores import credentials
from amcp.stores.medium import is_url

_NO_SPACE = (errno.ENOSPC, errno.EDQUOT)


class _DiskFull(Exception):
    pass


class _Printed(io.TextIOBase):
    """Stands in for sys.stdout or sys.stderr, and sends what is printed to the task that is running."""

    encoding = "utf-8"

    def __init__(self, *, error: bool) -> None:
        self.task: Task | None = None
        self._error = error

    def write(self, text: str) -> int:
        if self.task:
            self.task.write(text, error=self._error)
        return len(text)

    def fileno(self) -> int:
        return 2


# One pair for the worker's life, because a script's logging handler keeps the stream that it first saw.
_STDOUT, _STDERR = _Printed(error=False), _Printed(error=True)


def run_batch(script: Script, request: BatchRequest, home: Path, worker: str, progress: mmap) -> BatchResult:
    run = _BatchRun(script, request, home, worker, progress)
    disk_full = ""
    with redirect_stdout(_STDOUT), redirect_stderr(_STDERR):
        try:
            credentials.hold(request.keys or {})
            run.run_tasks()
            run.flush_outputs()
        except _DiskFull as error:
            disk_full = str(error)
        finally:
            credentials.hold({})
    return run.result(disk_full)


class _BatchRun:
    def __init__(
        self, script: Script, request: BatchRequest, home: Path, worker: str, progress: mmap
    ) -> None:
        self._script, self._request, self._worker, self._progress = script, request, worker, progress
        url = request.unit["source"] if is_url(request.unit["source"]) else ""
        fields: dict[str, Any] = request.unit | {
            "path": home / request.unit["path"],
            "source": Path(request.unit["source"]) if request.unit["source"] and not url else None,
            "source_url": url,
            "answers": [Answer(*answer) for answer in request.unit["answers"]],
        }
        workspace = home / request.workspace
        streams = {name: workspace / file for name, file in request.streams.items()}
        self._batch = Batch(Unit(**fields), Site.from_json(home, request.site), workspace, streams)
        self._fixed_arguments = None if "%" in "".join(request.arguments) else json.dumps(request.arguments)
        self._rows: list[Row] = []
        self._records: dict[str, list[Row]] = {}
        self._spills: list[str] = []
        self._warned: list[int] = []

    def run_tasks(self) -> None:
        request = self._request
        files = [None] if request.files is None else map(File._make, request.files)
        tasks = map(self._new_task, files)
        if self._script.batch:
            together = list(tasks)
            self._run(-1, together, together)
        else:
            for index, task in enumerate(tasks):
                self._run(index, [task], task)

    def flush_outputs(self) -> None:
        """Flush what is to be placed in the unit, before the plan is committed. It could come back empty."""
        if (self._spills or Kind.CHANGE in self._records) and self._batch.scratch.exists():
            try:
                flush_tree(self._batch.scratch)
            except OSError as error:
                raise _DiskFull(f"The outputs cannot be written ({describe_os_error(error)}).") from None

    def result(self, disk_full: str) -> BatchResult:
        _STDOUT.task = _STDERR.task = None
        if disk_full:  # give the space back; the whole batch runs again on a retry
            remove_tree(self._batch.scratch)
            return BatchResult([], {}, [], disk_full=disk_full)
        if not self._spills and Kind.CHANGE not in self._records:
            remove_tree(self._batch.scratch)
        new_files = -next(self._batch.new_file_numbers) - 1
        return BatchResult(self._rows, self._records, self._spills, new_files, self._warned)

    def _new_task(self, file: File | None) -> Task:
        request = self._request
        number = file.number if file else 0
        facts = request.facts.get(str(number)) if request.facts else None
        task = Task(self._batch, task_uuid(request.job_uuid, number), file, facts)
        if request.arguments:
            task.arguments = [expand(word, task) for word in request.arguments]
        return task

    def _run(self, index: int, tasks: list[Task], argument: Task | list[Task]) -> None:
        request = self._request
        size = sum(task.file.size for task in tasks) if request.files else request.unit_bytes
        allowed = request.seconds + len(tasks) - 1 + request.seconds_per_gib * size / GIB
        self._progress[:] = PROGRESS.pack(index, time.monotonic() + allowed)
        _STDOUT.task = _STDERR.task = tasks[0]
        started = time.time()
        try:
            function: Callable[[Any], object] = load_script(self._script)
            returned = function(argument)
            if returned is not None and type(returned) is not int:  # `return False` must not pass as 0
                raise Failure(
                    f"{self._script.name} returned {returned!r:.80} and not an exit code or nothing."
                )
            for task in tasks if returned else ():
                task.exit_code = returned or 0
        except SystemExit as stop:
            code = stop.code if isinstance(stop.code, int) else int(bool(stop.code))
            for task in tasks if code else ():
                task.exit_code = code
                task.write("" if isinstance(stop.code, int) else f"{stop.code}\n", error=True)
        except Exception as error:
            if len(tasks) > 1 and self._script.kind == "python" and not isinstance(error, Failure):
                self._narrow(tasks)
                return
            for task in tasks:
                self._fail(task, error)
        ended = time.time()
        for task in tasks:
            self._gather(task, started, ended)

    def _narrow(self, tasks: list[Task]) -> None:
        """One file must not fail the others that happened to travel with it."""
        fresh = [self._new_task(task.file) for task in tasks]
        for half in (fresh[: len(fresh) // 2], fresh[len(fresh) // 2 :]):
            self._run(-1, half, half)

    def _fail(self, task: Task, error: Exception) -> None:
        task.records[:] = [record for record in task.records if record[0] is Kind.WARNING]
        task.spill_path = None
        subject = task.file.path if task.has_file else task.unit.name
        if isinstance(error, Failure | AmcpError):
            cause = error.__cause__ or error.__context__
            if isinstance(cause, OSError) and cause.errno in _NO_SPACE:
                raise _DiskFull(printable(str(error)))
            task.fail(str(error), error.exit_code if isinstance(error, Failure) else 1)
        elif isinstance(error, OSError):
            if error.errno in _NO_SPACE:
                raise _DiskFull(printable(f"The disk is full ({describe_os_error(error)}) at {subject}."))
            task.fail(f"{subject} could not be processed ({describe_os_error(error)}).")
        else:
            import traceback

            # The place goes to the workers' log; the user gets the sentence.
            traceback.print_exception(error, file=sys.__stderr__)
            task.fail(f"{self._script.name} failed on {subject} ({type(error).__name__}: {error}).")

    def _gather(self, task: Task, started: float, ended: float) -> None:
        stdout = task.stdout.text() if task.stdout else ""
        stderr = task.stderr.text() if task.stderr else ""
        if stdout and self._request.stdout_file:
            self._append_output(task, self._request.stdout_file, stdout)
        if stderr and self._request.stderr_file:
            self._append_output(task, self._request.stderr_file, stderr)
        if task.exit_code:
            self._explain(task, stderr or stdout)
        if task.spill_path:
            task.spill_records()
            self._spills.append(str(task.spill_path.relative_to(self._batch.workspace)))
        group(task.records, self._records)
        self._rows.append(
            (
                task.file.number if task.has_file else 0,
                self._fixed_arguments or json.dumps(task.arguments),
                self._worker,
                started,
                ended,
                task.exit_code,
                stdout and storable(stdout),
                stderr and storable(stderr),
                task.error,
            )
        )

    def _explain(self, task: Task, output: str) -> None:
        if task.exit_code < 0:
            task.exit_code = 128 - task.exit_code
        task.exit_code = min(task.exit_code, 255)
        if any(kind is Kind.WARNING for kind, _ in task.records):
            self._warned.append(task.file.number if task.has_file else 0)
        if not task.error:
            last_line = output.strip().rpartition("\n")[2][:300].rstrip(".")
            subject = f" on {task.file.path}" if task.has_file else ""
            said = f": {last_line}" if last_line else ""
            task.error = printable(f"{self._script.name} ended with code {task.exit_code}{subject}{said}.")

    def _append_output(self, task: Task, template: str, text: str) -> None:
        path = Path(os.path.normpath(task.unit.path / expand(template, task)))
        if path.is_relative_to(task.unit.path):
            task.append(str(path.relative_to(task.unit.path)), text)
        elif path.is_relative_to(task.site.home):
            task.append(IN_HOME + str(path.relative_to(task.site.home)), text)
        else:
            task.append(str(path), text)
        if task.output_was_cut:
            task.warn(f"Output for {path.name} was cut short at limits.task_output_bytes.")
