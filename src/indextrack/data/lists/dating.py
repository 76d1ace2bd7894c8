"""The date of a list that has no column for it: from the lines around its table, or from its file's name."""

import re
from datetime import date

import numpy as np

from indextrack.data.reading.dates import is_date, readings
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError

NOT_A_DAY = np.datetime64("NaT", "D")
_AS_OF = re.compile(
    r"(?:\bas (?:of|at|on)|^holdings (?:on|at|date)|^date(?: downloaded)?|\blast updated?(?: on)?|^generated (?:at|on)|"
    r"\b(?:stand|per|al|au|a día|a fecha(?: de)?))\b\W*(.+)|^基準日\W*(.+)",
    re.IGNORECASE | re.MULTILINE,
)
_TIME_FIRST = re.compile(r"^\d\d?:\d\d[^,]*, *")
_IN_A_NAME = re.compile(r"(?<!\d)(\d{4})[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")
_LONGEST_FOOTER = 60  # a longer line is small print, whose dates are those of other things


def of_file(sheet: Sheet, name: str) -> np.datetime64:
    """A list's date, from the lines above its header, or else its file's name, or else the lines below; or NaT."""
    footer = "\n".join(line for line in sheet.footer.splitlines() if len(line) <= _LONGEST_FOOTER)
    day = _in_text(sheet, sheet.title) or _in_name(name) or _in_text(sheet, footer)
    return np.datetime64(day, "D") if day else NOT_A_DAY


def gives_a_date(line: str) -> bool:
    """Whether a line says of which day a table is."""
    return bool(_dates_in(line))


def _dates_in(text: str) -> list[str]:
    found = [re.sub(r"\s*\(.*", "", _TIME_FIRST.sub("", "".join(groups))) for groups in _AS_OF.findall(text)]
    return list(filter(is_date, found))


def _in_text(sheet: Sheet, lines: str) -> date | None:
    for text in _dates_in(lines):
        day_first, month_first = readings(text)
        if day_first and month_first and day_first != month_first and "." not in text:
            if sheet.reading.day_first is None:
                hint = sheet.reading.setting("day_first", "true")
                raise UserError(f'{sheet.place}: "{text}" may have the day or the month first; set {hint} or false.')
            return day_first if sheet.reading.day_first else month_first
        return day_first or month_first
    return None


def _in_name(name: str) -> date | None:
    match = _IN_A_NAME.search(name)
    return readings("-".join(match.groups()))[0] if match else None
