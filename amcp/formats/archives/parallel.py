"""gzip and bzip2 on every core, in the forms that pigz and pbzip2 write."""

import bz2
import io
import struct
import zlib
from abc import abstractmethod
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from typing import IO, Any

from amcp.formats.archives.model import threads

_BLOCK = 899_000
"""Just under bzip2's largest block."""


class _BlockWriter(io.BufferedIOBase):
    """Compresses blocks independently, in threads, and writes them in order."""

    def __init__(self, target: IO[bytes], level: int) -> None:
        self._target = target
        self._level = level
        self._size = 0
        self._block = bytearray()
        self._threads = threads()
        self._pool = ThreadPoolExecutor(self._threads)
        self._pending: deque[Future[bytes]] = deque()

    def tell(self) -> int:
        return self._size

    def write(self, data: Any) -> int:
        self._size += len(data)
        self._block += data
        while len(self._block) >= _BLOCK:
            self._submit()
        return len(data)

    def close(self) -> None:
        if self.closed:
            return
        super().close()
        with self._pool:
            self._submit()
            self._target.writelines(block.result() for block in self._pending)
            self._target.write(self._ending())

    def _submit(self) -> None:
        self._pending.append(self._pool.submit(self._compress, bytes(self._block[:_BLOCK])))
        del self._block[:_BLOCK]
        if len(self._pending) > 2 * self._threads:
            self._target.write(self._pending.popleft().result())

    @abstractmethod
    def _compress(self, block: bytes) -> bytes: ...

    def _ending(self) -> bytes:
        return b""


class Bzip2Writer(_BlockWriter):
    def _compress(self, block: bytes) -> bytes:
        return bz2.compress(block, self._level)


class GzipWriter(_BlockWriter):
    """One gzip member, since some readers stop after the first."""

    def __init__(self, target: IO[bytes], level: int) -> None:
        super().__init__(target, level)
        self._crc = 0
        target.write(b"\x1f\x8b\x08\0\0\0\0\0\0\x03")  # deflate, no name or date, made on Unix

    def write(self, data: Any) -> int:
        self._crc = zlib.crc32(data, self._crc)
        return super().write(data)

    def _compress(self, block: bytes) -> bytes:
        deflate = zlib.compressobj(self._level, wbits=-zlib.MAX_WBITS)
        return deflate.compress(block) + deflate.flush(zlib.Z_SYNC_FLUSH)

    def _ending(self) -> bytes:
        last_block = zlib.compress(b"", wbits=-zlib.MAX_WBITS)
        return last_block + struct.pack("<II", self._crc, self._size & 0xFFFFFFFF)
