"""The part of Gearman's protocol that amcp uses (https://gearman.org/protocol/)."""

import asyncio
import socket
import struct
from enum import IntEnum
from typing import Self

from amcp.settings import split_address

RECONNECT_SECONDS = 0.5

_HEADER = struct.Struct("!4sII")
_CONNECT_SECONDS = 5
# A machine that vanishes closes no connection; these notice it within half a minute.
_KEEPALIVE = {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 4, "TCP_USER_TIMEOUT": 30_000}


class Packet(IntEnum):
    CAN_DO = 1
    PRE_SLEEP = 4
    NOOP = 6
    SUBMIT_JOB = 7
    JOB_CREATED = 8
    GRAB_JOB = 9
    NO_JOB = 10
    JOB_ASSIGN = 11
    WORK_COMPLETE = 13
    WORK_FAIL = 14
    GET_STATUS = 15
    ERROR = 19
    STATUS_RES = 20
    SUBMIT_JOB_HIGH = 21
    SET_CLIENT_ID = 22
    WORK_DATA = 28


class Disconnected(Exception):
    """gearmand cannot be reached, or what answers is not gearmand. The message is the cause."""


class Connection:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader, self._writer = reader, writer

    @classmethod
    async def open(cls, address: str) -> Self:
        try:
            async with asyncio.timeout(_CONNECT_SECONDS):
                reader, writer = await asyncio.open_connection(*split_address(address), limit=1 << 22)
        except (OSError, UnicodeError) as error:
            raise Disconnected(_cause(error)) from None
        stream = writer.get_extra_info("socket")
        stream.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):
                stream.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
        return cls(reader, writer)

    def send(self, kind: Packet, *arguments: bytes) -> None:
        """A lost connection shows when the next packet is received."""
        data = b"\0".join(arguments)
        if not self._writer.is_closing():
            self._writer.write(_HEADER.pack(b"\0REQ", kind, len(data)) + data)

    async def receive(self) -> tuple[int, bytes]:
        """A packet's kind and its arguments, which have a NUL between them."""
        try:
            magic, kind, size = _HEADER.unpack(await self._reader.readexactly(_HEADER.size))
            if magic != b"\0RES":
                raise Disconnected("what answers there is not gearmand")
            data = await self._reader.readexactly(size)
        except (OSError, EOFError) as error:
            raise Disconnected(_cause(error)) from None
        if kind == Packet.ERROR:
            code, _, text = data.decode(errors="replace").partition("\0")
            if code != "JOB_NOT_FOUND":  # it only says that nobody waits for a result any more
                raise Disconnected(f"it answered {code}: {text}")
        return kind, data

    async def workers(self) -> dict[str, set[str]]:
        """The functions of each connected worker, by its name. The connection must have no other use."""
        self._writer.write(b"workers\n")
        found = {}
        try:
            async with asyncio.timeout(_CONNECT_SECONDS * 6):
                while (line := await self._reader.readuntil()).strip() != b".":
                    _, _, name, colon, *functions = line.decode(errors="replace").split()
                    if colon == ":" and functions:
                        found[name] = set(functions)
        except (OSError, EOFError) as error:
            raise Disconnected(_cause(error)) from None
        except (ValueError, asyncio.LimitOverrunError):
            raise Disconnected("what answers there is not gearmand") from None
        return found

    def close(self) -> None:
        self._writer.transport.abort()


def _cause(error: Exception) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens there"
    if isinstance(error, TimeoutError):
        return "it does not answer"
    if isinstance(error, EOFError | ConnectionError):
        return "it closed the connection"
    return getattr(error, "strerror", None) or str(error)
