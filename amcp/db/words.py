"""Splitting text into the words that a search matches, the same way for both databases."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from amcp.script import SearchEntry

# PostgreSQL's limits are 2 kB for a word and 1 MB for a document.
_LONGEST_WORD = 128
_MOST_BYTES = 800_000

_ASCII = bytes(ord(c.lower()) if c.isascii() and c.isalnum() else 32 for c in map(chr, range(256)))
_ACCENTS = re.compile("[\u0300-\u036f]")
# Letters whose stroke or ligature Unicode does not take apart.
_PLAIN = str.maketrans(dict(zip("øłđħıæœ", ["o", "l", "d", "h", "i", "ae", "oe"], strict=True)))
_WITHOUT_SPACES = re.compile("([\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff\U00020000-\U0003ffff]+)")
_IDENTIFIER = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|(x-)?fmt/\d+", re.IGNORECASE)


class Term(NamedTuple):
    word: str
    is_prefix: bool


class _WordCharacters(dict[int, str]):
    """For str.translate. Marks count as letters, which they are in Indic scripts."""

    def __missing__(self, point: int) -> str:
        self[point] = chr(point) if unicodedata.category(chr(point))[0] in "LNM" else " "
        return self[point]


_WORD_CHARACTERS = _WordCharacters()


def of_entry(entry: SearchEntry) -> str:
    """Without the folders that every path starts with."""
    path = entry.path.removeprefix("data/objects/")
    delivered = entry.original.partition("/")[2] or entry.original
    if not entry.path:
        delivered = f"{entry.original} {entry.name} {entry.accession}"
    uuid = (entry.file_uuid or entry.package).replace("-", "")
    words = _format_words(entry.format_id, entry.format_name) + split(
        f"{uuid} {entry.checksum} {path} {delivered}"
    )
    if entry.text:  # its identifiers first, because the last words may not fit
        words += [_joined(match.group()) for match in _IDENTIFIER.finditer(entry.text)]
        words += split(entry.text)
    return _whole_words_that_fit(" ".join(dict.fromkeys(words)))


def _whole_words_that_fit(joined: str) -> str:
    """Cut between words: half a word would match wrongly, and PostgreSQL refuses an empty one."""
    encoded = joined.encode()
    if len(encoded) <= _MOST_BYTES:
        return joined
    return encoded[: _MOST_BYTES + 1].rpartition(b" ")[0].decode()


def of_query(query: str) -> list[Term]:
    """A UUID or a PUID is one word, and a word that ends in `*` is a prefix."""
    terms = []
    for typed in query.split():
        words = [_joined(typed)] if _IDENTIFIER.fullmatch(typed.strip('"')) else split(typed)
        terms += [Term(word, typed.endswith("*") and word == words[-1]) for word in words]
    return list(dict.fromkeys(terms))


def split(text: str) -> list[str]:
    """Without case, accents or punctuation."""
    if text.isascii():
        words = text.encode().translate(_ASCII).decode().split()
    else:
        folded = _ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold()).translate(_PLAIN)
        words = list(_pieces(unicodedata.normalize("NFC", folded).translate(_WORD_CHARACTERS)))
    too_long = words and len(max(words, key=len)) > _LONGEST_WORD
    return [word[:_LONGEST_WORD] for word in words] if too_long else words


def _pieces(text: str) -> Iterator[str]:
    """A script that is written without spaces is indexed by its single characters and their pairs."""
    for number, run in enumerate(_WITHOUT_SPACES.split(text)):
        if number % 2:
            yield from run
            yield from (run[start : start + 2] for start in range(len(run) - 1))
        else:
            yield from run.split()


def _joined(identifier: str) -> str:
    return "".join(split(identifier))


@lru_cache(maxsize=1024)
def _format_words(format_id: str, name: str) -> list[str]:
    """With the name's initials, since PRONOM spells out TIFF, PNG and GIF."""
    words = split(name)
    initials = ["".join(word[0] for word in words)] if len(words) > 2 else []
    return split(_joined(format_id)) + words + initials
