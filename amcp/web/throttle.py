"""Slowing down the guessing of passwords."""

import time
from collections.abc import Callable
from typing import NamedTuple

_LONGEST_PAUSE = 300
_FORGOTTEN_AFTER = 3600
_MOST_KEPT = 50_000


class _Record(NamedTuple):
    attempts: int
    last: float


class Throttle:
    """After a few failures, each further attempt must wait twice as long as the one before."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._records: dict[tuple[str, str], _Record] = {}

    def attempt(self, name: str, address: str) -> float:
        """0 if it may go ahead; otherwise the seconds left to wait.

        It counts as failed until `succeeded` is called, so guesses that are sent at once gain nothing.
        """
        now, wait, counted = self._clock(), 0.0, {}
        for key, free in _allowances(name, address).items():
            attempts, last = self._records.get(key, _Record(0, now))
            attempts = 0 if now - last > _FORGOTTEN_AFTER else attempts
            if attempts >= free:
                wait = max(wait, last + min(2 ** (attempts - free + 1), _LONGEST_PAUSE) - now)
            counted[key] = _Record(attempts + 1, now)
        if wait == 0:
            self._records |= counted
            while len(self._records) > _MOST_KEPT:
                del self._records[next(iter(self._records))]
        return wait

    def succeeded(self, name: str, address: str) -> None:
        own, *shared = _allowances(name, address)
        self._records.pop(own, None)
        for key in shared:  # signing in to one account must not excuse guesses at another
            if record := self._records.get(key):
                self._records[key] = record._replace(attempts=record.attempts - 1)


def _allowances(name: str, address: str) -> dict[tuple[str, str], int]:
    """One stranger's guesses do not at once lock a user out elsewhere, nor colleagues at one address."""
    name = f"user {name[:150]}"
    return {(name, address): 5, ("", address): 30, (name, ""): 30}
