"""Keeping two commands from working on one package at once. A lock ends with its process."""

import fcntl
import hashlib
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

FIRST_USE = "the first use of a store"
_FILE = ".package-locks"
_FLOCK = struct.Struct("hhqqi")


class Lock:
    """One byte of one file, chosen by the package's UUID. It also holds between threads, and over NFS."""

    def __init__(self, home: Path, uuid: str, *, shared: bool = False) -> None:
        """Many can hold a `shared` lock, which is for reading."""
        offset = int.from_bytes(hashlib.sha256(uuid.encode()).digest()[:7])
        self._request = _FLOCK.pack(fcntl.F_RDLCK if shared else fcntl.F_WRLCK, os.SEEK_SET, offset, 1, 0)
        self._descriptor = os.open(home / _FILE, os.O_RDWR | os.O_CREAT, 0o666)

    def take(self, *, wait: bool) -> bool:
        """Returns whether it was taken."""
        try:
            fcntl.fcntl(self._descriptor, fcntl.F_OFD_SETLKW if wait else fcntl.F_OFD_SETLK, self._request)
        except (BlockingIOError, PermissionError):
            return False
        return True

    def close(self) -> None:
        os.close(self._descriptor)


@contextmanager
def holding(home: Path, uuid: str, *, shared: bool = False) -> Iterator[None]:
    """Wait for a package's lock, and hold it. This blocks."""
    lock = Lock(home, uuid, shared=shared)
    try:
        lock.take(wait=True)
        yield
    finally:
        lock.close()
