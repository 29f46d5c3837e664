"""Rotated logs in the home, and the same lines on stderr for a server."""

import json
import logging
import sys
from datetime import UTC, datetime
from logging.handlers import RotatingFileHandler
from pathlib import Path

from amcp.script.text import printable
from amcp.settings import Settings

_LOG_BYTES = 10 << 20
_LOGS_KEPT = 5
_IDS = ("unit", "job", "task")
_FILES = {
    "orchestrator": ("amcp.engine", "amcp.operations", "amcp.holdings", "amcp.db", "asyncio"),
    "workers": ("amcp.pool",),
    "scripts": ("amcp.scripts",),
    "web": ("amcp.web", "uvicorn"),
}


class _Formatter(logging.Formatter):
    """A line with the unit, job and task ids that were passed as `extra`."""

    def __init__(self, *, as_json: bool, tracebacks: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self._tracebacks = tracebacks

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        ids = {name: getattr(record, name) for name in _IDS if hasattr(record, name)}
        message = printable(record.getMessage())
        trace = self.formatException(record.exc_info) if record.exc_info and self._tracebacks else ""
        if self._as_json:
            fields = {"time": time, "level": record.levelname.lower(), "logger": record.name}
            return json.dumps(fields | {"message": message} | ids | ({"trace": trace} if trace else {}))
        tags = "".join(f" {name}={value}" for name, value in ids.items())
        return f"{time} {record.levelname:<7} {message}{tags}" + (trace and f"\n{trace}")


class _RotatedFile(RotatingFileHandler):
    def __init__(self, path: Path, level: int, formatter: logging.Formatter) -> None:
        super().__init__(
            path, "a", _LOG_BYTES, _LOGS_KEPT, encoding="utf-8", errors="backslashreplace", delay=True
        )
        self.setLevel(level)
        self.setFormatter(formatter)

    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is reported where it stops a unit, not once for each line of the log."""


def _explains_a_wait(record: logging.LogRecord) -> bool:
    """Without these, a command would wait for a service, or leave a delivery or a notice, without a word."""
    return record.name.startswith(
        ("amcp.pool.gearman", "amcp.db", "amcp.engine.watcher", "amcp.engine.courier")
    )


def start_logging(settings: Settings, *, to_stderr: bool, suffix: str = "") -> None:
    """Only one process may rotate a file, so any but the orchestrator passes a suffix of its own."""
    debug = settings.log_level == "debug"
    as_json = settings.log_format == "json"
    formatter = _Formatter(as_json=as_json, tracebacks=True)
    console = logging.StreamHandler(sys.stderr)
    console.setLevel(logging.INFO if to_stderr else logging.WARNING)
    console.setFormatter(_Formatter(as_json=as_json, tracebacks=False))
    console.addFilter(
        lambda record: not hasattr(record, "file_only") if to_stderr else _explains_a_wait(record)
    )

    def attach(name: str, level: int, handlers: list[logging.Handler]) -> None:
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = handlers, False
        logger.setLevel(level)

    for file, loggers in _FILES.items():
        stem = settings.home.logs / f"{file}{suffix}"
        handlers: list[logging.Handler] = [_RotatedFile(Path(f"{stem}.log"), logging.INFO, formatter)]
        if debug:
            handlers.append(_RotatedFile(Path(f"{stem}.debug.log"), logging.DEBUG, formatter))
        handlers.append(console)
        for name in loggers:
            attach(name, logging.DEBUG if debug and name.startswith("amcp") else logging.INFO, handlers)
    for note in settings.notes:
        logging.getLogger("amcp.engine").info("%s", note)
    if settings.log_sql:
        sql_file = _RotatedFile(settings.home.logs / f"sql{suffix}.log", logging.DEBUG, formatter)
        attach("amcp.sql", logging.DEBUG, [sql_file])
