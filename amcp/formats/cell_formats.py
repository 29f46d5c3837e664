"""A spreadsheet's number as its cell shows it, by a format code such as `0000` or `#,##0.00`."""

import re
from datetime import date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal

_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|.', re.DOTALL | re.IGNORECASE)
_PLACES = ("0", "#", "?")
_EXACT = Context(prec=700, rounding=ROUND_HALF_UP)
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)


def moment_of(days: float, code: str, day_zero: datetime, *, as_excel: bool) -> object:
    """What a number in a date or time format stands for. Before `day_zero` it is negative.

    Excel takes 1900 for a leap year, so until that March its numbers are one below those of other programs.
    """
    letters = _letters(code)
    try:
        span = timedelta(seconds=round(days * 86400))
        if "y" in letters or "d" in letters or not (_ELAPSED.search(code) or {"h", "s"} & set(letters)):
            return day_zero + span + timedelta(days=as_excel and day_zero.year == 1899 and 0 < days < 60)
        return span if _ELAPSED.search(code) else (day_zero + span).time()
    except (OverflowError, ValueError):
        return str(days)


def shown_value(value: object, code: str) -> str:
    """The text of a cell with this value and format code."""
    match value:
        case None:
            return ""
        case bool():
            return str(value).upper()
        case int() | float():
            return _number(value, code[:255])
        case datetime() | date():
            letters = _letters(code)
            has_month = "m" in letters.partition("h")[0]
            return shown_date(value, month=has_month, day="d" in letters, clock="h" in letters)
        case time():
            return value.isoformat("seconds" if "s" in code.lower() else "minutes")
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    tokens = _TOKEN.findall(code[:255].rpartition(";")[2])
    return (
        "".join(str(value) if token == "@" else _literal(token) for token in tokens)
        if "@" in tokens
        else str(value)
    )


def _letters(code: str) -> str:
    return "".join(token for token in _TOKEN.findall(code.lower()) if len(token) == 1)


def shown_date(moment: date, *, month: bool, day: bool, clock: bool) -> str:
    """ISO 8601, as precise as the cell shows it. The order of day and month depends on who opens the file."""
    if clock and isinstance(moment, datetime) and moment.time() != time():
        return moment.isoformat(timespec="seconds")
    return moment.isoformat()[: 10 if day or clock else 7 if month else 4]


def _number(value: float, code: str) -> str:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    number = Decimal(f"{value:.15g}") if isinstance(value, float) else Decimal(value)
    general = f"{number:f}"
    tokens = sections[0]
    if number < 0 and len(sections) > 1:
        tokens, number = sections[1], -number
    elif number == 0 and len(sections) > 2:
        tokens = sections[2]
    if (
        not number.is_finite()
        or {"E", "e", "/", "@"} & set(tokens)
        or "[>" in code
        or "[<" in code
        or not code
    ):
        return general  # exponents, fractions and conditions
    if not any(token in _PLACES for token in tokens):
        return "".join(f"{number:f}" if token.lower() == "general" else _literal(token) for token in tokens)
    return "-" * (number < 0) + _filled(abs(number) * 100 ** tokens.count("%"), tokens)


def _filled(number: Decimal, tokens: list[str]) -> str:
    point = tokens.index(".") if "." in tokens else len(tokens)
    before, after = tokens[:point], tokens[point + 1 :]
    decimals = sum(token in _PLACES for token in after)
    rounded = _EXACT.quantize(number, Decimal(1).scaleb(-decimals))
    whole, _, fraction = f"{rounded:f}".partition(".")
    whole = whole.lstrip("0").zfill(before.count("0"))
    fraction = fraction.rstrip("0").ljust(after.count("0"), "0")
    if "," in before:
        whole = re.sub(r"\B(?=(\d{3})+$)", ",", whole)
    places = [position for position, token in enumerate(before) if token in _PLACES]
    parts = ["" if token in (*_PLACES, ",") else _literal(token) for token in before]
    for position in reversed(places):  # from the right; the first place takes all that is left
        cut = 0 if position == places[0] else -1
        whole, parts[position] = whole[:cut], whole[cut:]
    tail = "".join(_literal(token) for token in after if token not in (*_PLACES, ","))
    return "".join(parts) + whole + (fraction and f".{fraction}") + tail


def _literal(token: str) -> str:
    if token.startswith("["):  # a colour, or a currency with its locale
        return token[2:-1].partition("-")[0] if token.startswith("[$") else ""
    if len(token) == 1:
        return token
    return {'"': token[1:-1], "\\": token[1:]}.get(token[0], "")
