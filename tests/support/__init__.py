"""What the tests share."""

import os
import shutil
import socket
import time
from pathlib import Path

import pytest

pytest.register_assert_rewrite("tests.support.trial", "tests.support.aip")

ROOT = Path(__file__).resolve().parents[2]
IN_CI = os.environ.get("CI", "").lower() in ("1", "true")


def needs_tool(*names):
    """A mark that skips a test on a machine without these programs. In CI the test runs, and so fails."""
    missing = [name for name in names if not shutil.which(name)]
    return pytest.mark.skipif(bool(missing) and not IN_CI, reason=f"not installed: {', '.join(missing)}")


def eventually(condition, seconds=60):
    """The first true result of a function."""
    give_up = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < give_up, f"{condition} did not come true in {seconds} s"
        time.sleep(0.05)
    return result


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(port):
    try:
        socket.create_connection(("127.0.0.1", port), timeout=1).close()
    except OSError:
        return False
    return True
