"""Where a table starts in a text, and what its columns are called."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from indextrack.data.reading import vendors
from indextrack.data.reading.dates import is_date
from indextrack.data.reading.numbers import is_number
from indextrack.errors import UserError

Row = tuple[int, list[str]]
"""A line's number and its cells."""
_DELIMITERS = "\t;|,"
_ASSET_LABELS = ("ticker", "symbol", "security")


@dataclass
class Header:
    names: list[str]
    line: int
    """The first line of data."""
    date_column: int = 0
    owners: list[str] | None = None
    labels: list[str] = field(default_factory=list)
    title: str = ""
    delimiter: str = ","


Finder = Callable[[list[Row], str], Header | None]


def find(lines: Sequence[str], first: int, place: str, finder: Finder) -> Header | None:
    """Try each delimiter that the lines hold. A comma comes last, since it may be a decimal mark."""
    csv.field_size_limit(2**24)
    for delimiter in _DELIMITERS:
        if delimiter != "," and sum(delimiter in line for line in lines) < 2:
            continue
        split = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []) for line in lines)
        rows = [(first + number, [cell.strip() for cell in cells]) for number, cells in enumerate(split)]
        if header := finder([row for row in rows if any(row[1]) and not row[1][0].startswith("sep=")], place):
            header.delimiter = delimiter
            return header
    return None


def of_dated_table(rows: list[Row], place: str) -> Header | None:
    """The rows above the first one that has a date in a column of dates."""
    for at, (line, cells) in enumerate(rows):
        if at == 0 or len(cells) < 2:
            continue
        above = [row for row in rows[max(at - 4, 0) : at] if len(row[1]) > 1]
        column, named = _date_column(cells, above)
        if column is None or not above:
            continue
        dated = [row for _, row in rows[at : at + 2] if any(map(is_date, row[column : column + 1]))]
        if not named and not any(is_number(cell) for row in dated for cell in row[:column] + row[column + 1 :]):
            continue  # a date among the export's details
        header = _named(above, len(cells), column, place)
        header.line, header.title = line, "\n".join(" ".join(filter(None, row[1])) for row in rows[: at - 1])
        return header
    return None


def of_list(rows: list[Row], place: str) -> Header | None:
    """A table of assets, whose header may be missing."""
    rows = [row for row in rows if len(row[1]) > 1]
    known = [row for row in rows[:20] if vendors.find(row[1], vendors.ASSET) is not None]
    filled = [row for row in rows if sum(map(bool, row[1])) > 1]
    if not (known := sorted(known, key=lambda row: -sum(map(bool, row[1])))) and not filled:
        return None
    line, names = (known or filled)[0]
    if not known and is_number(names[1]):
        return Header(["asset", "value", *[""] * (len(names) - 2)], line)
    return Header(names, line + 1)


def _date_column(cells: list[str], above: list[Row]) -> tuple[int | None, bool]:
    """The column of this row's date, and whether a header calls it that."""
    for _, names in reversed(above):
        plains = [vendors.plain(name) for name in names[: len(cells)]]
        for column in (plains.index(name) for name in vendors.DATE if name in plains):
            if is_date(cells[column]):
                return column, True
    spelt = (column for column, cell in enumerate(cells) if not is_number(cell) and is_date(cell))
    return next(spelt, 0 if is_date(cells[0]) else None), False


def _named(above: list[Row], width: int, dates: int, place: str) -> Header:
    if len(above[-1][1]) == width - 1 and vendors.find(above[-1][1], vendors.DATE) is None and dates == 0:
        above = [(above[-1][0], ["", *above[-1][1]])]  # R leaves out the cell above its row names
    width = max(width, dates + 1)
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in above]

    def others(cells: list[str]) -> list[str]:
        return [cell for column, cell in enumerate(cells) if cell and column != dates]

    def knows(cells: list[str]) -> bool:
        return 2 * sum(map(vendors.is_known, others(cells))) > len(others(cells))

    labelled = [row for row in rows if vendors.plain(row[1][dates]) in vendors.DATE]
    for line, cells in rows:
        if re.match(r"\d", cells[dates]) and (line == rows[-1][0] or (labelled and line > labelled[-1][0])):
            if is_date(cells[dates]):
                raise UserError(f"{place} has no header above line {line}; add a row such as date,AAPL,MSFT.")
            raise UserError(f'{place}, line {line}: "{cells[dates]}" is not a date.')
    filled = [row for row in rows if others(row[1])] or rows
    fields = [row for row in filled if knows(row[1]) and vendors.plain(row[1][dates]) not in _ASSET_LABELS]
    line, names = (fields or [row for row in filled if row in labelled] or filled)[-1]
    for number, cells in rows:
        if number > line and vendors.plain(cells[dates]) not in _ASSET_LABELS and any(map(is_number, others(cells))):
            raise UserError(f'{place}, line {number}: "{cells[dates]}" is not a date.')

    header = Header(names, 0, dates, labels=[cells[dates] for _, cells in rows])
    rest = [cells for number, cells in filled if number != line and not knows(cells)]
    tickers = [cells for cells in rest if vendors.plain(cells[dates]) in _ASSET_LABELS]
    repeated = len(set(others(names))) < len(others(names))
    if fields and vendors.find(others(names), vendors.ASSET) is None:
        bloomberg = vendors.find(names, ("pxlast",)) is not None
        if owners := tickers or [cells for cells in rest if repeated or (bloomberg and not cells[dates])]:
            header.owners = ["" if column == dates and tickers else cell for column, cell in enumerate(owners[-1])]
            for column in range(1, len(header.owners)):  # merged cells
                header.owners[column] = header.owners[column] or header.owners[column - 1]
    return header
