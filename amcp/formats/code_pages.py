"""Telling the code page of a text that is not Unicode.

A table may hold a single word outside ASCII, which is too little for statistics alone. So each code page
must first give words that could be words, and chardet only chooses among those that do.
"""

import codecs
import re
import unicodedata
from functools import cache
from itertools import pairwise
from typing import NamedTuple

WESTERN = "cp1252"

_NAMES = {
    WESTERN: "Windows-1252",
    **{f"cp{number}": f"Windows-{number}" for number in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 874)},
    "iso8859-2": "ISO-8859-2",
    "iso8859-5": "ISO-8859-5",
    "iso8859-7": "ISO-8859-7",
    "koi8-r": "KOI8-R",
    "koi8-u": "KOI8-U",
    "mac-roman": "Mac-Roman",
    "cp850": "CP850",
    "cp852": "CP852",
    "cp866": "CP866",
    "cp932": "Shift_JIS",
    "euc_jp": "EUC-JP",
    "gb18030": "GB18030",
    "cp950": "Big5",
    "cp949": "EUC-KR",
}
# chardet knows these under the name of a near relative.
_CHARDET_NAMES = {"cp950": "big5hkscs", "euc_jp": "euc_jis_2004"}
_WESTERN_ALPHABETS = (
    *("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "áàâãçéêíóôõúü", "àèéìíîòóùú"),
    *("àçèéíïòóúü", "áàèéëíïóöúü", "æøåéèóòô", "åäöéüšž"),
)
_ICELANDIC = "áðéíóúýþæö"  # has the bytes of Turkish, so it is never simply assumed
_ALPHABETS = (
    *_WESTERN_ALPHABETS,
    _ICELANDIC,
    *("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    *("çğıİöşüâîû", "āčēģīķļņšūž", "ąčęėįšųūž", "äöõüšž"),
)
_CYRILLIC_ALPHABETS = tuple(
    "абвгдежзиклмнопрстуфхцчш" + own for own in ("ёйщъыьэюя", "ґєіїйщьюя", "ёійўыьэюя", "ђјљњћџ", "ѓѕјљњќџ")
)
_SIGNS = "\xa0\xad¡¿«»‹›‘’‚“”„–—…•·°ºª§¶©®™€£¥¢‰±×÷¼½¾²³µ´†№"
_SIGNS_WITHIN_WORDS = "\xa0\xad‘’–—…·´×"
_SIGNS_AWAY_FROM_WORDS = "±÷¼½¾†¶‰"
# Letters of Windows-1252 where its languages do not put them: Poznañ, Èapek, Caf‚.
_NOT_WESTERN = re.compile(r"[a-z]ñ(?![aeiouáéíóú])|è[aiou]|[èìòù]{2}|[a-z][‚„]", re.IGNORECASE)
_FRACTION = re.compile(r"(?<=\d)[¼½¾]")
_RIGHT_TO_LEFT_SIGNS = "،؛؟־׳״\u200e\u200f"
_SAME_SCRIPT = {"HIRAGANA": "CJK", "KATAKANA": "CJK", "KATAKANA-HIRAGANA": "CJK", "IDEOGRAPHIC": "CJK"}
_UNSPACED_SCRIPTS = ("CJK", "HANGUL", "FULLWIDTH", "THAI")
_FOREIGN_WORD = re.compile(rb"(?<![^\s,;\"/.])[^\s,;\"/.\x80-\xff]*+[\x80-\xff][^\s,;\"/.]*+")
_WORDS_TO_JUDGE = 1000
_LONGEST_WORD = 200
_ODD_WORDS_ALLOWED = 0.05
_CLEAR_LEAD = 1.8
_ENOUGH_WORDS = 8


class InDoubtError(ValueError):
    """The code page cannot be told. The message is a clause."""


class _Reading(NamedTuple):
    page: str
    words: list[str]
    odd: float
    """The share of its words that no language would write."""


def name_of(page: str) -> str:
    return _NAMES.get(page, page)


def known_page(name: str) -> str:
    """Python's name for a code page in any spelling. Raises ValueError if there is no such code page."""
    try:
        if b"a,\n".decode(name) == "a,\n":
            return codecs.lookup(name).name
    except (LookupError, ValueError):
        pass
    raise ValueError(f'"{name}" is not a code page, such as windows-1251')


def detect(data: bytes) -> str:
    """The code page in which these bytes are text. Raises InDoubtError rather than guess."""
    found = (word[0][:_LONGEST_WORD] for word in _FOREIGN_WORD.finditer(data))
    sample: dict[bytes, None] = {}
    while len(sample) < _WORDS_TO_JUDGE and (word := next(found, None)):
        sample[word] = None
    readings = _readings(data, list(sample))
    least = min((reading.odd for reading in readings), default=1.0)
    readings = [reading for reading in readings if reading.odd <= min(least + _ODD_WORDS_ALLOWED, 0.25)]
    if not readings:
        raise InDoubtError("no usual code page makes words of it")
    if len(readings) == 1:
        return readings[0].page
    scores = _scores(data, [reading.page for reading in readings])
    ranked = sorted(readings, key=lambda reading: -scores[reading.page])
    close = [reading for reading in ranked if scores[ranked[0].page] <= _CLEAR_LEAD * scores[reading.page]]
    close = _against_western(readings[0], close) if readings[0].page == WESTERN else _fittest(close)
    if [reading.page for reading in close] == [WESTERN] and _is_thin_and_misspelt(close[0]):
        close += [reading for reading in ranked if reading.page != WESTERN]
    if len(close) == 1:
        return close[0].page
    first, second, *_ = close
    one, other = next(pair for pair in zip(first.words, second.words, strict=True) if pair[0] != pair[1])
    raise InDoubtError(
        f'it could be {name_of(first.page)} ("{one[:40]}") or {name_of(second.page)} ("{other[:40]}")'
    )


def _against_western(western: _Reading, close: list[_Reading]) -> list[_Reading]:
    """Windows-1252 is the commonest by far, and its lists mix names from many languages.

    So it gives way only to another script, or to a code page that makes one language of the text.
    """
    rivals = [other for other in close if other is not western and not 0 < _fit(other, _ALPHABETS) < 0.95]
    accents = {letter.lower() for letter in _letters_outside_ascii(western)}
    if not rivals or ((western in close or len(accents) < 2) and _fit(western, _WESTERN_ALPHABETS) >= 0.95):
        return [western]
    if western in close and all(map(_is_western, western.words)):
        return [western]
    is_settled = len(western.words) >= _ENOUGH_WORDS and _fit(western, _ALPHABETS) < 0.95
    return _fittest(rivals) if is_settled else [western, *rivals]


def _is_western(word: str) -> bool:
    fits = _fit(_Reading(WESTERN, [word], 0), _WESTERN_ALPHABETS) == 1
    return fits and not _is_odd(word) and not _NOT_WESTERN.search(word)


def _is_thin_and_misspelt(western: _Reading) -> bool:
    """Few words are no cause for doubt, or `Café` would be refused; but they are if most are spelt oddly."""
    misspelt = sum(bool(_NOT_WESTERN.search(word)) for word in western.words)
    return len(western.words) < min(_ENOUGH_WORDS, 2 * misspelt + 1)


def _fittest(readings: list[_Reading]) -> list[_Reading]:
    least = min(reading.odd for reading in readings)
    fits = [(_fit(reading, _ALPHABETS), reading) for reading in readings if reading.odd == least]
    fullest = max(fit for fit, _ in fits)
    return [reading for fit, reading in fits if fit in (0, fullest)]


def _readings(data: bytes, sample: list[bytes]) -> list[_Reading]:
    """One for each different text that a code page makes of the sample; the commonest page stands for it."""
    readings: dict[tuple[str, ...], _Reading] = {}
    for page in _NAMES:
        try:
            data.decode(page)
        except UnicodeDecodeError:
            continue
        words = [word.decode(page, "ignore") for word in sample]
        if tuple(words) not in readings:
            readings[tuple(words)] = _Reading(page, words, sum(map(_is_odd, words)) / max(len(words), 1))
    return list(readings.values())


def _scores(data: bytes, pages: list[str]) -> dict[str, float]:
    import chardet

    # Rows in ASCII say nothing, and their English would drown the rest.
    cells = re.split(rb'[\r\n,;\t"]', data[max(0, _first_foreign_byte(data) - 100) :][:200_000])
    text = b" ".join(cell for cell in cells if not cell.isascii())
    names = {_CHARDET_NAMES.get(page, page): page for page in pages}
    scores = dict.fromkeys(pages, 0.0)
    for guess in chardet.detect_all(
        text, ignore_threshold=True, include_encodings=[WESTERN, *names], compat_names=False
    ):
        if page := names.get(codecs.lookup(guess["encoding"] or "ascii").name):
            scores[page] = guess["confidence"]
    return scores


def _first_foreign_byte(data: bytes) -> int:
    found = re.search(rb"[\x80-\xff]", data)
    return found.start() if found else 0


def _fit(reading: _Reading, alphabets: tuple[str, ...]) -> float:
    """The share of its accented letters that one language has; 0 for another script, 1 for signs alone."""
    letters = _letters_outside_ascii(reading)
    if not letters:
        return 1
    return max(sum(_is_in(letter, alphabet) for letter in letters) for alphabet in alphabets) / len(letters)


def _letters_outside_ascii(reading: _Reading) -> list[str]:
    return [letter for word in reading.words for letter in word if _script(letter) and not letter.isascii()]


def _is_in(letter: str, alphabet: str) -> bool:
    return letter in alphabet or letter.lower() in alphabet


def _is_odd(word: str) -> bool:
    word = _FRACTION.sub(" ", word)
    scripts = [_script(character) for character in word]
    if any(script in _UNSPACED_SCRIPTS for script in scripts):
        return _is_odd_without_spaces(word, scripts)
    for place, (character, script) in enumerate(zip(word, scripts, strict=True)):
        if not script and not character.isascii():
            before, after = (
                "".join(scripts[max(0, place - 1) : place]),
                "".join(scripts[place + 1 : place + 2]),
            )
            if not _is_sign_in_place(character, before, after):
                return True
    letters = "".join(character if script else " " for character, script in zip(word, scripts, strict=True))
    return any(_is_odd_run(run) for run in letters.split() if not run.isascii())


def _is_sign_in_place(sign: str, script_before: str, script_after: str) -> bool:
    if sign in _RIGHT_TO_LEFT_SIGNS:
        return "LATIN" not in (script_before, script_after)
    if script_before and script_after:
        return sign in _SIGNS_WITHIN_WORDS
    if sign in _SIGNS_AWAY_FROM_WORDS:
        return not script_before and not script_after
    return sign in _SIGNS and (sign, script_after) != ("’", "GREEK")


def _is_odd_without_spaces(word: str, scripts: list[str]) -> bool:
    """Misread accents give a lone such character within a Latin word, or characters that nobody uses."""
    if any(unicodedata.category(character)[0] == "C" for character in word) or "HALFWIDTH" in scripts:
        return True
    shape = "".join("a" if script == "LATIN" else "x" if script else " " for script in scripts)
    return "ax" in shape + shape[::-1] and "xx" not in shape


def _is_odd_run(letters: str) -> bool:
    scripts = set(map(_script, letters))
    if len(scripts) > 1 or "HALFWIDTH" in scripts:
        return True
    pairs = pairwise(letters.replace("ß", ""))  # which capitals keep: GRÖßE
    if any(one.islower() and other.isupper() and not (one + other).isascii() for one, other in pairs):
        return True
    if len(letters) > 3 and letters[:2].isupper() and letters[2:].islower() and not letters[:2].isascii():
        return True
    if scripts == {"CYRILLIC"}:
        return not any(set(letters.lower()) <= set(alphabet) for alphabet in _CYRILLIC_ALPHABETS)
    if scripts != {"LATIN"}:
        return False
    accented = [letter for letter in letters if not letter.isascii()]
    if len(accented) == len(letters) > 3:
        return True
    return not any(all(_is_in(letter, alphabet) for letter in accented) for alphabet in _ALPHABETS)


@cache
def _script(character: str) -> str:
    """The first word of a letter's Unicode name, such as LATIN; empty for what is no letter."""
    if unicodedata.category(character)[0] not in "LM" or character in _SIGNS:
        return ""
    script = unicodedata.name(character, "UNNAMED").split()[0]
    return _SAME_SCRIPT.get(script, script)
