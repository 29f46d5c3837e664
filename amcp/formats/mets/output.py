"""A large text file that is hashed as it is written."""

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, Self

from amcp.script import CHUNK

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor


class HashedOutput:
    """Full blocks are hashed and written by a second thread, while the first renders the next."""

    def __init__(self, path: Path, algorithm: str) -> None:
        self.path = path
        self.algorithm = algorithm
        self._stream = path.open("wb")
        self._digest = hashlib.new(algorithm)
        self._pieces: list[str] = []
        self._length = 0
        self._thread: ThreadPoolExecutor | None = None
        self._writing: Future[None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._stream:
            if self._thread:
                self._thread.shutdown()
            self._store(self._next_block())

    @property
    def checksum(self) -> str:
        return self._digest.hexdigest()

    def write(self, text: str) -> None:
        self._pieces.append(text)
        self._length += len(text)
        if self._length >= CHUNK:
            if self._thread is None:
                from concurrent.futures import ThreadPoolExecutor

                self._thread = ThreadPoolExecutor(1)
            self._writing = self._thread.submit(self._store, self._next_block())

    def _next_block(self) -> bytes:
        block = "".join(self._pieces).encode()
        self._pieces, self._length = [], 0
        if self._writing:
            self._writing.result()
        return block

    def _store(self, block: bytes) -> None:
        self._digest.update(block)
        self._stream.write(block)
