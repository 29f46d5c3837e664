"""A decision's options, and the many ways to name one."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple


class Offer(NamedTuple):
    name: str
    label: str
    spellings: list[str]
    """Whatever else may be said for it."""


@lru_cache(maxsize=4096)
def fold(spelling: str) -> str:
    return " ".join(spelling.casefold().split())


def pick(offers: Iterable[Offer], said: str) -> Offer | None:
    """The option that someone means. A name wins over a label, and a label over another spelling."""
    said = fold(said)
    ranked = [
        (rank, offer)
        for offer in offers
        for rank, spellings in enumerate(([offer.name], [offer.label], offer.spellings))
        if said in map(fold, spellings)
    ]
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None


def list_offers(offers: Iterable[Offer]) -> str:
    return ", ".join(o.name if fold(o.label) == fold(o.name) else f"{o.name} ({o.label})" for o in offers)
