"""Where a table starts in a text, and what its columns are called."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise, zip_longest

from indextrack.data.reading import currencies, vendors, vocabulary
from indextrack.data.reading.dates import is_date, is_epoch, is_seconds
from indextrack.data.reading.numbers import is_number
from indextrack.data.reading.options import Reading
from indextrack.errors import UserError

Row = tuple[int, list[str]]
"""A line's number and its cells."""
FAILED = "#ERROR"
"""The name of a column that its vendor could not fill."""
DELIMITERS = "\t;|,"
_ASSET_LABELS = ("ticker", "symbol", "security")
_MAX_CELL_LENGTH = 2**24
_MAX_HEADER_ROWS = 4
_UNIT_LABELS = ("unit", "units", "frequency", "start", "end")
_DATASTREAM_KIND = re.compile(r"\((\w+)[#\w]*\)(~.*)?$")
_TIME = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?( [a-z]+)?|today|live|current", re.IGNORECASE)


@dataclass
class Header:
    """What stands above a dated table's rows."""

    names: list[str]
    line: int
    """The first line of data."""
    date_column: int = 0
    owners: list[str] | None = None
    labels: list[str] = field(default_factory=list)
    title: str = ""
    delimiter: str = ","
    other_dates: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    currencies: list[str] = field(default_factory=list)
    """Each column's currency, where a row gives it."""


def find(lines: Sequence[str], first: int, place: str, reading: Reading) -> Header | None:
    """Try each delimiter that the lines hold. A comma comes last, since it may be a decimal mark."""
    csv.field_size_limit(_MAX_CELL_LENGTH)
    for delimiter in DELIMITERS:
        if delimiter != "," and sum(delimiter in line for line in lines) < 2:
            continue
        if header := _of_dated_table(_split(lines, first, delimiter), place, reading):
            header.delimiter = delimiter
            return header
    return None


def _split(lines: Sequence[str], first: int, delimiter: str) -> list[Row]:
    """The lines as rows, without the empty ones and Excel's `sep=`."""
    rows = []
    for number, line in enumerate(lines, start=first):
        reader = csv.reader([line.rstrip("\r\n")], delimiter=delimiter, skipinitialspace=True)
        cells = [cell.strip() for cell in next(reader, [])]
        if any(cells) and not cells[0].startswith("sep="):
            rows.append((number, cells))
    return rows


def _of_dated_table(rows: list[Row], place: str, reading: Reading) -> Header | None:
    """The rows above the first one that has a date in a column of dates."""
    for at, (line, cells) in enumerate(rows):
        if at == 0 or len(cells) < 2:
            continue
        above = [row for row in rows[max(at - _MAX_HEADER_ROWS, 0) : at] if len(row[1]) > 1]
        if rows[0][0] == reading.header_row:
            above = rows[:1]
        column, named = _date_column(cells, above, reading.date_column)
        if column is None or not above:
            continue
        dated = [row for _, row in rows[at : at + 2] if any(map(is_date, row[column : column + 1]))]
        if not named and not any(is_number(cell) for row in dated for cell in row[:column] + row[column + 1 :]):
            continue  # a date among the export's details
        warnings = []
        if len(above) > 1 and _is_undated_quote(above[-1][1], column):
            warnings.append(undated_row(place, above.pop()[0]))
        header = _of_datastream(above, column, place) or _named(above, len(cells), column, place)
        if header.names[column] == "t" and {"o", "h", "l", "c"} <= set(header.names):
            header.names = [vendors.POLYGON.get(name, name) for name in header.names]
        header.line = line
        header.title = "\n".join(" ".join(filter(None, words)) for _, words in rows[: at - 1])
        header.other_dates = _other_dates(header, cells)
        header.warnings += warnings
        return header
    return None


def undated_row(place: str, line: int) -> str:
    return f"{place}: line {line} has no day, and was not read."


def _is_undated_quote(cells: list[str], date_column: int) -> bool:
    """As the price of the moment, which some exports put first."""
    label = "".join(cells[date_column : date_column + 1])
    return (not label or bool(_TIME.fullmatch(label))) and any("." in cell and is_number(cell) for cell in cells)


def _date_column(cells: list[str], above: list[Row], chosen: str | None) -> tuple[int | None, bool]:
    """The column of this row's date, and whether a header calls it that."""
    for _, names in reversed(above):
        plains = [vocabulary.plain(name) for name in names[: len(cells)]]
        for column in (
            plains.index(name) for name in ([vocabulary.plain(chosen)] if chosen else vocabulary.DATE) if name in plains
        ):
            if is_date(cells[column]) or is_seconds(plains[column], cells[column]):
                return column, True
        if not chosen and "t" in names[: len(cells)] and is_epoch(cells[names.index("t")]):
            return names.index("t"), True
    if chosen:
        return None, False
    spelt = (column for column, cell in enumerate(cells) if not is_number(cell) and is_date(cell))
    first_is_a_field = any(
        vocabulary.is_known(names[0]) and vocabulary.plain(names[0]) != "price" for _, names in above
    )
    return next(spelt, 0 if is_date(cells[0]) and not first_is_a_field else None), False


def _other_dates(header: Header, cells: list[str]) -> list[int]:
    """Further columns of dates, if they cut the table into series of equal width."""
    first, name = header.date_column, vocabulary.plain(header.names[header.date_column])

    def holds_dates(title: str, cell: str) -> bool:
        is_named_so = vocabulary.plain(title).startswith(("date", "datum"))
        return bool(name and vocabulary.plain(title) == name) or (
            is_date(cell) and (is_named_so or not is_number(cell))
        )

    columns = enumerate(zip(header.names, cells, strict=False))
    found = [column for column, (title, cell) in columns if column > first and holds_dates(title, cell)]
    steps = {later - earlier for earlier, later in pairwise([first, *found])}
    is_long = vocabulary.find(header.names, vocabulary.SURELY_ASSET) is not None
    if len(steps) != 1 or is_long or not 1 < len(cells) - found[-1] <= min(steps) + 1 or min(steps) < 2:
        return []
    return found


def _of_datastream(above: list[Row], date_column: int, place: str) -> Header | None:
    """Rows labelled Name, Code and CURRENCY. The end of a code, as in 900001(RI), or of a name gives the field."""
    rows = {vocabulary.plain(cells[0]): cells for _, cells in above}
    if date_column or not (rows.keys() >= {"name", "code"} or ("currency" in rows and rows.keys() & {"name", "code"})):
        return None
    names = rows.get("name") or rows["code"]
    fields, owners = ["Date"], [""]
    for name, code in list(zip_longest(names, rows.get("code", []), fillvalue=""))[1:]:
        in_code = _DATASTREAM_KIND.search(code)
        owner, _, suffix = (name if "name" in rows else _DATASTREAM_KIND.sub("", name)).partition(" - ")
        kind = in_code[1] if in_code else suffix or "P"
        is_series = name and not name.startswith(FAILED)
        fields.append(vendors.DATASTREAM.get(kind, kind) if is_series else name)
        owners.append(owner)
    header = Header(fields, 0, owners=owners, labels=list(rows))
    header.currencies = _currencies(
        [vendors.DATASTREAM_CURRENCIES.get(cell, cell) for cell in rows.get("currency", [])]
    )
    if "£" in rows.get("currency", []):
        header.warnings.append(f"{place}: £ was read as pounds. If these are pence, say GBp in data.quoted_in.")
    return header


def _currencies(cells: list[str]) -> list[str]:
    return ["" if vocabulary.plain(cell) in vocabulary.CURRENCY else currencies.named(cell) for cell in cells]


def _named(above: list[Row], width: int, date_column: int, place: str) -> Header:
    """Among the rows above the data, the one that names the columns, and perhaps one that names their assets."""
    last_line, last_cells = above[-1]
    if len(last_cells) == width - 1 and vocabulary.find(last_cells, vocabulary.DATE) is None and date_column == 0:
        above = [(last_line, ["", *last_cells])]  # R leaves out the cell above its row names
    width = max(width, date_column + 1)
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in above]

    def beside_date(cells: list[str]) -> list[str]:
        return [cell for column, cell in enumerate(cells) if cell and column != date_column]

    def names_fields(cells: list[str]) -> bool:
        return 2 * sum(map(vocabulary.is_known, beside_date(cells))) > len(beside_date(cells))

    def names_assets(cells: list[str]) -> bool:
        return vocabulary.plain(cells[date_column]) in _ASSET_LABELS

    def gives_units(cells: list[str]) -> bool:
        return vocabulary.plain(cells[date_column]) in (*_UNIT_LABELS, *vocabulary.CURRENCY)

    labelled = [(line, cells) for line, cells in rows if vocabulary.plain(cells[date_column]) in vocabulary.DATE]
    for line, cells in rows:
        label = cells[date_column]
        could_be_data = line == last_line or (labelled and line > labelled[-1][0])
        if could_be_data and re.match(r"\d", label):
            if is_date(label):
                raise UserError(f"{place} has no header above line {line}; add a row such as date,AAPL,MSFT.")
            raise UserError(f'{place}, line {line}: "{label}" is not a date.')

    filled = [(line, cells) for line, cells in rows if beside_date(cells) and not gives_units(cells)] or rows
    field_rows = [(line, cells) for line, cells in filled if names_fields(cells) and not names_assets(cells)]
    candidates = field_rows or [row for row in filled if row in labelled] or filled
    names_line, names = candidates[-1]
    for line, cells in rows:
        if line > names_line and not names_assets(cells) and any(map(is_number, beside_date(cells))):
            raise UserError(f'{place}, line {line}: "{cells[date_column]}" is not a date.')

    header = Header(names, 0, date_column, labels=[cells[date_column] for _, cells in rows])
    for _, cells in rows:
        label, said = vocabulary.plain(cells[date_column]), set(map(currencies.named, beside_date(cells)))
        if label in vocabulary.CURRENCY or (gives_units(cells) and said <= {*currencies.CODES, *currencies.MINOR}):
            is_for_all = (
                len(beside_date(cells)) == 1 and cells is not rows[-1][1] and cells[date_column + 1 :][:1] != [""]
            )
            header.currencies = _currencies(beside_date(cells) * width if is_for_all else cells)
    if field_rows and vocabulary.find(beside_date(names), vocabulary.ASSET) is None:
        rest = [cells for line, cells in filled if line != names_line and not names_fields(cells)]
        repeated = len(set(beside_date(names))) < len(beside_date(names))
        bloomberg = vocabulary.find(names, ("pxlast",)) is not None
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
