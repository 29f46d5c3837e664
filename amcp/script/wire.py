"""JSON between processes.

msgspec is several times faster than the standard library, but takes longer to import than a small transfer
would gain, and refuses the surrogates that stand for bytes that are not UTF-8. So each has its turn.
"""

import json
import sys
from contextlib import suppress
from itertools import count
from typing import Any

_MANY_ROWS = 200
_MANY_BYTES = 50_000
_MANY_MESSAGES = 300

_messages = count()


def encode(message: object, rows: int = 0) -> bytes:
    """`rows` is about how many records the message holds."""
    if rows >= _MANY_ROWS or next(_messages) >= _MANY_MESSAGES or "msgspec" in sys.modules:
        import msgspec

        with suppress(UnicodeEncodeError):
            return msgspec.json.encode(message)
    return json.dumps(message, separators=(",", ":")).encode()


def decode(data: bytes) -> Any:
    if len(data) >= _MANY_BYTES or "msgspec" in sys.modules:
        import msgspec

        with suppress(msgspec.DecodeError):
            return msgspec.json.decode(data)
    return json.loads(data)
