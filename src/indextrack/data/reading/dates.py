"""Dates as people spell them. A time and a zone are ignored: the trading day is the one that is written."""

import calendar
import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache

_MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan january",
            "feb february",
            "mar march mär mrz",
            "apr april",
            "may mai",
            "jun june",
            "jul july",
            "aug august",
            "sep sept september",
            "oct october okt",
            "nov november",
            "dec december dez",
        ],
        start=1,
    )
    for name in names.split()
}
_AROUND = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +|(t|,? +|:)\d{1,2}:\d\d.*$|(?<=\d)z$|[+-]\d\d:\d\d$")
_PARTS = re.compile(r"(\d+|[^\W\d]+)[-/., ]*(\d+|[^\W\d]+)(?:[-/., ]+|(?<=[^\W\d]))?(\d*)\.?")
_EXCEL_EPOCH = date(1899, 12, 30)

Readings = tuple[date | None, date | None]


@lru_cache(maxsize=2**16)
def readings(text: str) -> Readings:
    """The date if days come before months, and if they come after. Most spellings give the same twice."""
    text = _AROUND.sub("", unicodedata.normalize("NFKC", text).strip().lower())
    if number := re.fullmatch(r"([0-9]{4,8})([.,]0*|(?<=^\d{5})[.,]\d+)?", text):
        return (day := _from_digits(number[1])), day
    if not (match := _PARTS.fullmatch(re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))):
        return None, None
    first, second, third = match.groups()
    if first in _MONTHS:
        day = (
            _date(third, _MONTHS[first], second)
            if third
            else _date(second, _MONTHS[first])
            if len(second) == 4
            else None
        )
    elif len(first) == 4:
        day = _date(first, _MONTHS.get(second, second), third) if third or not re.search("[.,]", text) else None
    elif second in _MONTHS:
        day = _date(third, _MONTHS[second], first)
    elif third and "," not in text:
        return _date(third, second, first), _date(third, first, second)
    else:
        day = _date(second, first) if len(second) == 4 and not re.search("[.,]", text) else None
    return day, day


def is_date(text: str) -> bool:
    return len(text) < 60 and any(readings(text))


def _from_digits(digits: str) -> date | None:
    if len(digits) == 5:
        return _EXCEL_EPOCH + timedelta(int(digits))
    return None if len(digits) == 7 else _date(digits[:4], digits[4:6] or 12, digits[6:])


def _date(year: str, month: int | str, day: str = "") -> date | None:
    """A month without a day stands for its last, on which its value is known."""
    try:
        full = int(year) + {4: 0, 2: 1900 if int(year) >= 50 else 2000}[len(year)]
        found = date(full, int(month), int(day or calendar.monthrange(full, int(month))[1]))
    except (KeyError, ValueError, OverflowError):
        return None
    return found if 1700 <= found.year <= 2500 else None
