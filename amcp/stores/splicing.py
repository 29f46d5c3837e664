"""Making one good archive file out of two copies that are damaged in different places."""

import hashlib
import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import BinaryIO

from amcp.script import CHUNK, GIB
from amcp.stores.seal import Seal

_MOST_PLACES = 12
_MOST_READ = 2048 * GIB
# Noise agrees with the true bytes now and then, so differences this close are one place.
_SAME_PLACE = 16
_DIFFERENT = re.compile(b"[^\0]+")

Span = tuple[int, int]


def splice(first: Path, second: Path, seal: Seal, target: Path) -> bool:
    """Write the mixture of the two that has the seal's checksum. Returns False if none was found.

    Each place where they differ is right in one of them, so every choice is tried.
    """
    size = max(first.stat().st_size, second.stat().st_size)
    with first.open("rb") as one, second.open("rb") as other:
        places = _differences(one, other, size)
        if not 2 <= len(places) <= _MOST_PLACES or size << len(places) > _MOST_READ:
            return False
        for choice in product((one, other), repeat=len(places)):
            digest = hashlib.new(seal.algorithm)
            for data in _mixture(one, dict(zip(places, choice, strict=True)), size):
                digest.update(data)
            if digest.hexdigest() == seal.checksum:
                with target.open("wb") as stream:
                    stream.writelines(_mixture(one, dict(zip(places, choice, strict=True)), size))
                return True
    return False


def _differences(one: BinaryIO, other: BinaryIO, size: int) -> list[Span]:
    """Where the two differ; the end of the longer one is such a place. It stops once they are too many."""
    places: list[Span] = []
    for position in range(0, size, CHUNK):
        a, b = one.read(CHUNK), other.read(CHUNK)
        if a == b:
            continue
        length = min(len(a), len(b))
        unlike = (int.from_bytes(a[:length]) ^ int.from_bytes(b[:length])).to_bytes(length)
        for found in _DIFFERENT.finditer(unlike):
            start, end = position + found.start(), position + found.end()
            if places and start - places[-1][1] < _SAME_PLACE:
                start = places.pop()[0]
            places.append((start, end))
            if len(places) > _MOST_PLACES:
                return places
        if len(a) != len(b):
            return [*places, (position + length, size)]
    return places


def _mixture(base: BinaryIO, chosen: dict[Span, BinaryIO], size: int) -> Iterator[bytes]:
    position = 0
    for (start, end), stream in chosen.items():
        yield from _between(base, position, start)
        yield from _between(stream, start, end)
        position = end
    yield from _between(base, position, size)


def _between(stream: BinaryIO, start: int, end: int) -> Iterator[bytes]:
    stream.seek(start)
    while data := stream.read(min(CHUNK, end - stream.tell())):
        yield data
