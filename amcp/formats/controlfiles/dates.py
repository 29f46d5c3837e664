"""Dates as spreadsheets and people write them, turned into ISO 8601. Nothing is guessed."""

import re
from datetime import date
from functools import lru_cache

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_LONGEST = 80
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]*\s+")
_TIME = re.compile(r"[t ,]+(\d{1,2}):(\d\d)(:[\d.]+)?\s*([ap]m)?\s*(z|utc|gmt|[+-]\d\d:?\d\d)?$")
_ISO_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[T ](?!00:00(:00)?(\.0+)?(Z|\+00:00)?$)\d\d:\d\d\S*")
_EXTENDED = re.compile(r"\d\d[\dX]{2}(-[\dX]{2}){0,2}[?~%]?")


class DateError(ValueError):
    """The text is meant as a date, but it cannot be told which. The message is a clause."""


class AmbiguousDateError(DateError):
    pass


@lru_cache(maxsize=256)
def iso_date(text: str, order: str = "") -> str | None:
    """Rewrite a date in ISO 8601. `order` is the setting date_order. A day or month of zero is left out.

    None if the text is not a date in any known spelling, such as `before the war`.
    """
    if len(text) > _LONGEST:
        return None
    plain = _TIME.sub("", _WEEKDAY.sub("", text.lower().lstrip("'")))
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", plain)
    parts = re.findall(r"[^\s,./\u2010-\u2015年月日-]+", plain)
    months = [number for part in parts if (number := _month(part))]
    numbers = [part for part in parts if part.isascii() and part.isdigit() and len(part) <= 8]
    if not numbers or len(months) > 1 or len(months) + len(numbers) != len(parts) or len(parts) > 3:
        return text if _EXTENDED.fullmatch(text) else None
    if len(parts) == 1 and len(parts[0]) == 8:
        numbers = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    years = [number for number in numbers if len(number) == 4]
    if len(years) > 1:
        return None
    if not years:
        raise DateError("has no year of four digits")
    rest = [int(number) for number in numbers if len(number) != 4]
    if not months and len(rest) == 2 and numbers[0] != years[0]:
        rest = _month_first(*rest, order=order)
    month_and_day = [*months, *rest]
    while month_and_day[-1:] == [0]:
        month_and_day.pop()
    try:
        date(int(years[0]), *[*month_and_day, 1, 1][:2])
    except ValueError as error:
        raise DateError("is not a day of the calendar") from error
    if _ISO_MOMENT.fullmatch(text) and len(month_and_day) == 2:
        return text.replace(" ", "T")
    return "-".join([years[0], *(f"{number:02}" for number in month_and_day)])


def _month_first(first: int, second: int, *, order: str) -> list[int]:
    if not first or not second:
        return [first or second, 0]
    if order:
        month, day = (second, first) if order == "day-first" else (first, second)
        if month > 12 >= day:  # then the dates beside it, which look right, are probably misread
            raise DateError(f"is not {order}, as the setting date_order says")
        return [month, day]
    if first != second and max(first, second) <= 12:
        raise AmbiguousDateError("could have its day or its month first")
    return sorted((first, second))


def _month(word: str) -> int:
    named = (number for number, name in enumerate(_MONTHS, 1) if len(word) >= 3 and name.startswith(word))
    return next(named, 0)
