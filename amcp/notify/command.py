"""Sending a notification to a site's command."""

import json
import os
import shlex
import signal
import subprocess

from amcp.notify.news import SECONDS, News, NotSent, unreachable
from amcp.script.text import printable

_IN_ENVIRONMENT = ("event", "message", "uuid", "name")


def run_with(command: str, news: News) -> None:
    """Its output is dropped, because it may show a secret."""
    variables = {f"AMCP_UNIT_{key.upper()}": printable(news[key])[:10_000] for key in _IN_ENVIRONMENT}
    try:
        process = subprocess.Popen(
            shlex.split(command) or [""],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | variables,
            process_group=0,
        )
    except ValueError:
        raise NotSent("it is not a command line", unreachable=True) from None
    except OSError as error:
        raise unreachable(error) from None
    with process:
        try:
            process.communicate(json.dumps(news).encode(), timeout=SECONDS)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise unreachable(TimeoutError()) from None
    if process.returncode:
        raise NotSent(f"it ended with code {process.returncode}")
