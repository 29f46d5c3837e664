"""A little disk space held back, so that a full disk can still be recorded and reported."""

import os
from contextlib import suppress

from amcp.home import Home

_BYTES = 4 << 20


def hold(home: Home) -> None:
    if hasattr(os, "posix_fallocate"):
        with suppress(OSError), (home.path / ".reserve").open("ab") as file:
            os.posix_fallocate(file.fileno(), 0, _BYTES)


def release(home: Home) -> bool:
    """Whether there was any to give."""
    with suppress(OSError):
        (home.path / ".reserve").unlink()
        return True
    return False
