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
_MAX_CELL_LENGTH = 2**24
_MAX_HEADER_ROWS = 4
_LIST_HEADER_WITHIN = 20  # rows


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
    csv.field_size_limit(_MAX_CELL_LENGTH)
    for delimiter in _DELIMITERS:
        if delimiter != "," and sum(delimiter in line for line in lines) < 2:
            continue
        if header := finder(_split(lines, first, delimiter), place):
            header.delimiter = delimiter
            return header
    return None


def _split(lines: Sequence[str], first: int, delimiter: str) -> list[Row]:
    """The lines as rows, without the empty ones and Excel's `sep=`."""
    rows = []
    for number, line in enumerate(lines, start=first):
        reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        cells = [cell.strip() for cell in next(reader, [])]
        if any(cells) and not cells[0].startswith("sep="):
            rows.append((number, cells))
    return rows


def of_dated_table(rows: list[Row], place: str) -> Header | None:
    """The rows above the first one that has a date in a column of dates."""
    for at, (line, cells) in enumerate(rows):
        if at == 0 or len(cells) < 2:
            continue
        above = [row for row in rows[max(at - _MAX_HEADER_ROWS, 0) : at] if len(row[1]) > 1]
        column, named = _date_column(cells, above)
        if column is None or not above:
            continue
        dated = [row for _, row in rows[at : at + 2] if any(map(is_date, row[column : column + 1]))]
        if not named and not any(is_number(cell) for row in dated for cell in row[:column] + row[column + 1 :]):
            continue  # a date among the export's details
        header = _named(above, len(cells), column, place)
        header.line = line
        header.title = "\n".join(" ".join(filter(None, words)) for _, words in rows[: at - 1])
        return header
    return None


def of_list(rows: list[Row], place: str) -> Header | None:
    """A table of assets, whose header may be missing."""
    rows = [row for row in rows if len(row[1]) > 1]
    known = [row for row in rows[:_LIST_HEADER_WITHIN] if vendors.find(row[1], vendors.ASSET) is not None]
    known.sort(key=_filled_cells, reverse=True)
    filled = [row for row in rows if _filled_cells(row) > 1]
    if not known and not filled:
        return None
    line, names = (known or filled)[0]
    if not known and is_number(names[1]):
        return Header(["asset", "value", *[""] * (len(names) - 2)], line)
    return Header(names, line + 1)


def _filled_cells(row: Row) -> int:
    return sum(map(bool, row[1]))


def _date_column(cells: list[str], above: list[Row]) -> tuple[int | None, bool]:
    """The column of this row's date, and whether a header calls it that."""
    for _, names in reversed(above):
        plains = [vendors.plain(name) for name in names[: len(cells)]]
        for column in (plains.index(name) for name in vendors.DATE if name in plains):
            if is_date(cells[column]):
                return column, True
    spelt = (column for column, cell in enumerate(cells) if not is_number(cell) and is_date(cell))
    return next(spelt, 0 if is_date(cells[0]) else None), False


def _named(above: list[Row], width: int, date_column: int, place: str) -> Header:
    """Among the rows above the data, the one that names the columns, and perhaps one that names their assets."""
    last_line, last_cells = above[-1]
    if len(last_cells) == width - 1 and vendors.find(last_cells, vendors.DATE) is None and date_column == 0:
        above = [(last_line, ["", *last_cells])]  # R leaves out the cell above its row names
    width = max(width, date_column + 1)
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in above]

    def beside_date(cells: list[str]) -> list[str]:
        return [cell for column, cell in enumerate(cells) if cell and column != date_column]

    def names_fields(cells: list[str]) -> bool:
        return 2 * sum(map(vendors.is_known, beside_date(cells))) > len(beside_date(cells))

    def names_assets(cells: list[str]) -> bool:
        return vendors.plain(cells[date_column]) in _ASSET_LABELS

    labelled = [(line, cells) for line, cells in rows if vendors.plain(cells[date_column]) in vendors.DATE]
    for line, cells in rows:
        label = cells[date_column]
        could_be_data = line == last_line or (labelled and line > labelled[-1][0])
        if could_be_data and re.match(r"\d", label):
            if is_date(label):
                raise UserError(f"{place} has no header above line {line}; add a row such as date,AAPL,MSFT.")
            raise UserError(f'{place}, line {line}: "{label}" is not a date.')

    filled = [(line, cells) for line, cells in rows if beside_date(cells)] or rows
    field_rows = [(line, cells) for line, cells in filled if names_fields(cells) and not names_assets(cells)]
    candidates = field_rows or [row for row in filled if row in labelled] or filled
    names_line, names = candidates[-1]
    for line, cells in rows:
        if line > names_line and not names_assets(cells) and any(map(is_number, beside_date(cells))):
            raise UserError(f'{place}, line {line}: "{cells[date_column]}" is not a date.')

    header = Header(names, 0, date_column, labels=[cells[date_column] for _, cells in rows])
    if field_rows and vendors.find(beside_date(names), vendors.ASSET) is None:
        rest = [cells for line, cells in filled if line != names_line and not names_fields(cells)]
        repeated = len(set(beside_date(names))) < len(beside_date(names))
        bloomberg = vendors.find(names, ("pxlast",)) is not None
        labelled_owners = [cells for cells in rest if names_assets(cells)]
        implied_owners = [cells for cells in rest if repeated or (bloomberg and not cells[date_column])]
        if labelled_owners:
            owners = list(labelled_owners[-1])
            owners[date_column] = ""
            header.owners = _unmerged(owners)
        elif implied_owners:
            header.owners = _unmerged(implied_owners[-1])
    return header


def _unmerged(cells: list[str]) -> list[str]:
    """A merged cell is saved as its text and then empty cells; give the text to each."""
    cells = list(cells)
    for column in range(1, len(cells)):
        cells[column] = cells[column] or cells[column - 1]
    return cells
