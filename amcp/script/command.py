"""Running an outside program from a script: no shell, no input, and a cap on what it prints."""

import errno
import os
import signal
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from amcp.script.settings import MIB

CANNOT_START = 127


class Completed(NamedTuple):
    exit_code: int
    """128 plus the signal's number if the program was killed; 127 if it could not start."""
    stdout: str
    stderr: str
    truncated: bool = False


class CappedOutput:
    """Keeps the start and the end of a stream, where the useful lines are, and counts the rest."""

    def __init__(self, limit: int) -> None:
        self._tail_limit = limit // 8
        self._head_limit = limit - self._tail_limit
        self._head = bytearray()
        self._tail = b""
        self.dropped = 0

    def write(self, data: bytes) -> None:
        room = self._head_limit - len(self._head)
        self._head += data[:room]
        if len(data) > room:
            tail = self._tail + data[room:]
            excess = max(0, len(tail) - self._tail_limit)
            self._tail = tail[excess:]
            self.dropped += excess

    def text(self) -> str:
        gap = f"\n[{self.dropped:,} bytes of output left out]\n".encode() if self.dropped else b""
        return (self._head + gap + self._tail).decode(errors="surrogateescape")


def signal_name(number: int) -> str:
    try:
        return signal.Signals(number).name
    except ValueError:
        return f"signal {number}"


def run_command(
    arguments: Sequence[str | Path],
    *,
    cwd: Path | None = None,
    environment: Mapping[str, str] | None = None,
    output_limit: int = 16 * MIB,
) -> Completed:
    """Run a program to its end. The pool, not this function, enforces the task's time limit."""
    import selectors
    import subprocess

    try:
        process = subprocess.Popen(
            arguments,
            cwd=cwd,
            env={"LANG": "C.UTF-8", **os.environ, "PYTHONIOENCODING": "utf-8", **(environment or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
    except OSError as error:
        is_script = error.errno in (errno.ENOENT, errno.ENOEXEC) and os.path.isfile(arguments[0])
        cause = (
            "its first line must be #! and a program, without Windows line ends"
            if is_script
            else error.strerror
        )
        return Completed(CANNOT_START, "", f"{arguments[0]} could not be started: {cause}.")
    out, err = CappedOutput(output_limit), CappedOutput(output_limit)
    with process, selectors.DefaultSelector() as selector:
        assert process.stdout and process.stderr
        selector.register(process.stdout, selectors.EVENT_READ, out)
        selector.register(process.stderr, selectors.EVENT_READ, err)
        while selector.get_map():
            ready = selector.select(timeout=0.5)
            if not ready and process.poll() is not None:
                break  # something that it left in the background holds the pipes open
            for key, _ in ready:
                if data := os.read(key.fd, 1 << 16):
                    key.data.write(data)
                else:
                    selector.unregister(key.fileobj)
    code = process.returncode
    if code < 0:
        err.write(f"\n{arguments[0]} was killed by {signal_name(-code)}.".encode(errors="surrogateescape"))
        code = 128 - code
    return Completed(code, out.text(), err.text(), bool(out.dropped or err.dropped))
