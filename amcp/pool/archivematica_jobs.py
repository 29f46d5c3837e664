"""Lets a module that was written for Archivematica's client, with a `call(jobs)`, run unchanged."""

import importlib
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from io import StringIO
from types import ModuleType
from typing import Any

from amcp.script import Task


class Job:
    """A Task under the names that those modules use."""

    def __init__(self, name: str, task: Task) -> None:
        self._task = task
        self.name = name
        self.args = [name, *task.arguments]
        self.uuid = self.UUID = task.uuid

    def set_status(self, code: int | None, status_code: str = "") -> None:
        if code:
            self._task.exit_code = int(code)

    def get_exit_code(self) -> int:
        return self._task.exit_code

    def write_output(self, text: str) -> None:
        self._task.write(text)

    def write_error(self, text: str) -> None:
        self._task.write(text, error=True)

    def print_output(self, *values: object) -> None:
        self.pyprint(*values)

    def print_error(self, *values: object) -> None:
        self.pyprint(*values, file=sys.stderr)

    def pyprint(
        self, *values: object, sep: str = " ", end: str = "\n", file: Any = None, **_: object
    ) -> None:
        text = sep.join(map(str, values)) + end
        if file is None or file is sys.stdout or file is sys.stderr:
            self._task.write(text, error=file is sys.stderr)
        else:
            file.write(text)

    @contextmanager
    def JobContext(self, logger: logging.Logger | None = None) -> Iterator[None]:
        printed, complained = StringIO(), StringIO()
        handler = logging.StreamHandler(complained)
        if logger:
            logger.addHandler(handler)
        try:
            with redirect_stdout(printed), redirect_stderr(complained):
                yield
        except SystemExit as stop:
            self.set_status(stop.code if isinstance(stop.code, int) else bool(stop.code))
        except Exception as error:
            complained.write(f"{type(error).__name__}: {error}\n")
            self.set_status(1)
        finally:
            if logger:
                logger.removeHandler(handler)
            self.write_output(printed.getvalue())
            self.write_error(complained.getvalue())


def adapt(name: str, module: str) -> Callable[[list[Task]], None]:
    # The two imports that such modules usually begin with, apart from Django's.
    _provide("client", __path__=[])
    _provide("client.job", Job=Job)
    _provide("custom_handlers", get_script_logger=lambda name, *_, **__: logging.getLogger(name))
    call = importlib.import_module(module).call

    def run(tasks: list[Task]) -> None:
        call([Job(name, task) for task in tasks])

    return run


def _provide(name: str, **contents: object) -> None:
    try:
        importlib.import_module(name)
    except ImportError:
        sys.modules[name] = ModuleType(name)
        vars(sys.modules[name]).update(contents)
