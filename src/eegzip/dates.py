"""Dates and times of day, as recorders and people spell them."""

from __future__ import annotations

import re
from datetime import datetime

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(r"([a-z]+|\d{1,4})([-./\s])\s*([a-z]+|\d\d?)[-./,\s]+(\d{4}|\d\d?)\.?")
_TIME = re.compile(r"(\d\d?)[:.](\d\d?)(?:[:.](\d\d?)(?:[.,](\d*))?)?\s*(?:([ap])\.?m\.?)?")


def parse_start(
    date: str, time: str, *, month_first: bool = False, first_year: int = 1969
) -> datetime | None:
    """Read such as `19.12.2014`, `19-Dec-2014` or `2014-12-19`, with `14:37:48` or `2:37:48 PM`.

    `month_first` is the format's own order for a date such as 03/02/2021. A year of two digits
    lies in the century from `first_year`. The result is None if either part cannot be read.
    """
    day, clock = _DATE.fullmatch(date.strip().lower()), _TIME.fullmatch(time.strip().lower())
    if not day or not clock:
        return None
    hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
    microsecond = int((clock[4] or "").ljust(6, "0")[:6])
    if clock[5] and hour <= 12:
        hour = hour % 12 + (12 if clock[5] == "p" else 0)
    try:
        return datetime(*_day(day, month_first, first_year), hour, minute, second, microsecond)
    except ValueError:
        return None


def _day(date: re.Match[str], month_first: bool, first_year: int) -> tuple[int, int, int]:
    first, separator, second, last = date.groups()
    if first.isdecimal() and len(first) == 4:
        return int(first), _month(second), int(last)
    year = int(last) if len(last) == 4 else first_year + (int(last) - first_year) % 100
    # Those who write dates with dots put the day first.
    month_first = month_first and separator != "." and second.isdecimal() and _month(first) <= 12
    if month_first or first.isalpha() or _month(second) > 12:
        return year, _month(first), int(second)
    return year, _month(second), int(first)


def _month(text: str) -> int:
    return int(text) if text.isdecimal() else _MONTHS.index(text[:3]) + 1
