"""Searching the files of stored AIPs and of the backlog."""

from typing import NamedTuple

from amcp.db import search, words
from amcp.db.search import Hit
from amcp.db.users import Role
from amcp.holdings.catalogue import Catalogue
from amcp.operations import permission

_MOST_TERMS = 64


class Results(NamedTuple):
    hits: list[Hit]
    total: int


async def find(
    catalogue: Catalogue,
    query: str,
    *,
    package_type: str = "",
    package: str = "",
    limit: int = 50,
    offset: int = 0,
) -> Results:
    """What has every word of the query; failing that, what has words that begin with them."""
    terms = words.of_query(query)[:_MOST_TERMS]
    beginnings = [term._replace(is_prefix=term.is_prefix or _can_be_completed(term.word)) for term in terms]
    for attempt in dict.fromkeys(map(tuple, (terms, beginnings))) if terms else ():
        hits, total = await search.find(catalogue.database, attempt, package_type, package, limit, offset)
        if total and not permission.has_role(Role.ARCHIVIST):
            from amcp.holdings.openness import without_closed_text

            hits = await without_closed_text(catalogue, hits)
        if total:
            return Results(hits, total)
    return Results([], 0)


def _can_be_completed(word: str) -> bool:
    """Short words and numbers would match checksums by chance, and fmt/4 is not the start of fmt/43."""
    return len(word) >= 8 or (len(word) >= 3 and word.isalpha() and not set(word) <= set("abcdef"))
