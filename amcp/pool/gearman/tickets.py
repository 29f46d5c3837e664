"""Tickets: files in the shared directory that make a batch valid for as long as they exist.

gearmand lets anyone submit or take a job. So each batch and its result are signed with a key that only
its ticket holds, and removing the ticket tells whoever has the batch to stop.
"""

import hmac
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self

from amcp import __version__
from amcp.home import Home
from amcp.pool.messages import PROTOCOL
from amcp.script.disk import remove_tree
from amcp.script.wire import decode, encode

Direction = Literal["batch", "result"]

_NAME = re.compile(r"[0-9a-f]{32}")


class Unsigned(Exception):
    """A message that no present ticket vouches for."""


class OtherVersion(Exception):
    """A genuine message that this version of amcp would misread."""


def _folder(home: Home) -> Path:
    return home.tmp / "tickets"


def withdraw_all(home: Home) -> None:
    """Stops whatever workers still do for an earlier orchestrator."""
    remove_tree(_folder(home))


class Ticket:
    def __init__(self, path: Path, key: bytes) -> None:
        self._path, self._key = path, key

    @classmethod
    def issue(cls, home: Home) -> Self:
        path, key = _folder(home) / os.urandom(16).hex(), os.urandom(32)
        path.parent.mkdir(exist_ok=True)
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o640), "wb") as stream:
            stream.write(key)
        return cls(path, key)

    @classmethod
    def named_in(cls, home: Home, message: bytes) -> Self:
        name = message[:32].decode("latin-1")
        if not _NAME.fullmatch(name):
            raise Unsigned("it is not a message of amcp's")
        path = _folder(home) / name
        try:
            key = path.read_bytes()
        except OSError as error:
            raise Unsigned(f"its ticket {path} cannot be read: {error.strerror}") from None
        if len(key) < 32:
            raise Unsigned(f"its ticket {path} is not complete")
        return cls(path, key)

    @property
    def is_valid(self) -> bool:
        try:
            os.close(os.open(self._path, os.O_RDONLY))  # NFS answers a mere stat from its cache
        except OSError:
            return False
        return True

    def withdraw(self) -> None:
        with suppress(OSError):
            self._path.unlink()

    def seal(self, direction: Direction, content: object, rows: int = 0) -> bytes:
        """`TICKET SIGNATURE JSON`. This form never changes, so that any two versions can tell each other."""
        body = encode({"protocol": PROTOCOL, "version": __version__, "content": content}, rows)
        return b" ".join((self._path.name.encode(), self._signature(direction, body), body))

    def unseal(self, direction: Direction, message: bytes) -> Any:
        signature, _, body = message.partition(b" ")[2].partition(b" ")
        if not hmac.compare_digest(signature, self._signature(direction, body)):
            raise Unsigned("its signature is wrong")
        letter = decode(body)
        if letter["protocol"] != PROTOCOL:
            raise OtherVersion(
                f"is amcp {letter['version']} with protocol {letter['protocol']}, "
                f"and this is amcp {__version__} with protocol {PROTOCOL}"
            )
        return letter["content"]

    def _signature(self, direction: Direction, body: bytes) -> bytes:
        return hmac.digest(self._key, direction.encode() + body, "sha256").hex().encode()
