"""Keeping the keys to S3 out of the environment that scripts and commands inherit."""

import os
from collections.abc import Mapping

_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_SECURITY_TOKEN")
_held: dict[str, str] = {}


def withhold() -> None:
    """Move the keys from this process's environment into its memory."""
    if taken := {name: os.environ.pop(name) for name in _VARIABLES if name in os.environ}:
        hold(taken)


def hold(keys: Mapping[str, str]) -> None:
    """Use these keys from now on. A worker is given them for the length of a built-in script's batch."""
    _held.clear()
    _held.update(keys)


def held() -> dict[str, str]:
    return dict(_held)
