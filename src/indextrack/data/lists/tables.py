"""The table of a file that has a role's columns, and the reading of its rows."""

import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from indextrack.arrays import Bools, Floats
from indextrack.data.lists import hints, words
from indextrack.data.lists.blocks import Block, blocks
from indextrack.data.reading import cells, currencies, documents, vendors, vocabulary
from indextrack.data.reading.documents import Document
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet, is_text
from indextrack.errors import UserError
from indextrack.messages import listed

Texts = NDArray[np.object_]
Fits = Callable[[Sheet], bool]
"""Whether a table, of which only the header is known, could be the one that is wanted."""

ACCOUNT = "Account"
"""The column that is added for accounts that are given as titles."""
_LONGEST_LABEL = 60
_ACCOUNT_TITLE = re.compile(r"(\.\.\.|…|X{3,}-?|\*{3,}|\baccount\W+)\w*\d", re.IGNORECASE)


def read_list(document: Document, reading: Reading, fits: Fits, may_be_empty: bool = False) -> Sheet:
    """The table that `fits`, without its totals and any row of units. It must have rows unless it `may_be_empty`."""
    if cells.is_parquet(document):
        sheet = cells.read_sheet(document, reading)
    else:
        found = [block for part in documents.worksheets(document) for block in blocks(part, reading)]
        if not found:
            raise UserError(f"{document.place} is empty, or lacks a table of two columns or more.")
        sheet = _chosen(found, reading, fits).to_sheet(reading)
        sheet.settle_decimal_comma()
    sheet.vendor = vendors.recognise(sheet.names, sheet.title)
    if reading.day_first is None:
        sheet.reading = replace(reading, day_first=sheet.vendor.day_first)
    _refuse_unnamed_cells(sheet)
    sheet.keep(~_totals(sheet))
    if len(sheet.lines) and _is_row_of_units(sheet):
        sheet.keep(np.arange(len(sheet.lines)) > 0)
    if not len(sheet.lines) and not may_be_empty:
        raise UserError(f"{sheet.place} has a header and no rows; export it again, or leave it out.")
    return sheet


def _chosen(found: list[Block], reading: Reading, fits: Fits) -> Block:
    """`data.table` may name a table, or else an account inside the one that fits."""
    fitting = [block for block in found if fits(_header_of(block, found[0], reading))]
    named = [
        block
        for number, block in enumerate(found, start=1)
        if number == reading.table or (isinstance(reading.table, str) and reading.table in _label(block))
    ]
    mains = [block for block in fitting if _is_main(block)]
    fitting = mains or fitting
    if len(named) == 1:
        titles = dict.fromkeys([found[0].title, named[0].title])  # the first tells the vendor
        return replace(named[0], title="\n".join(titles))
    names_an_account = len(fitting) == 1 and vocabulary.find(fitting[0].names, words.ACCOUNT) is not None
    if reading.table is None or len(found) == 1 or names_an_account:
        wanted = fitting or found[:1]
        if joined := _joined(wanted, reading):
            unread = [_label(block) for block in found if not any(block is each for each in wanted)]
            if unread:
                joined.warnings.append(f"{joined.place} has other tables, which were not read: {listed(unread)}.")
            return joined
    labels = [f"\n  {number}: {_label(block)}" for number, block in enumerate(found, start=1)]
    first = next((number for number, block in enumerate(found, start=1) if any(block is each for each in fitting)), 1)
    raise UserError(
        f"{found[0].place} holds {len(found)} tables; choose as in {reading.setting('table', first)}."
        + "".join(labels[: cells.LISTED_TABLES])
    )


def _header_of(block: Block, first: Block, reading: Reading) -> Sheet:
    sheet = replace(block, rows=[]).to_sheet(reading)
    sheet.vendor = vendors.recognise(block.names, first.title)
    return sheet


def _is_main(block: Block) -> bool:
    pattern = vendors.recognise(block.names, block.title).main_table
    return bool(pattern and re.search(pattern, block.title))


def _label(block: Block) -> str:
    return block.title.rpartition("\n")[2][:80] or ", ".join(block.names[:3])


def _joined(parts: list[Block], reading: Reading) -> Block | None:
    """Tables under the same header are one, if they are sections or accounts. Others might be two copies."""
    first = parts[0]
    if len(parts) == 1:
        return first
    if any(part.names != first.names or part.place != first.place for part in parts):
        return None
    titles = [_label(part) for part in parts]
    if len(set(titles)) == len(titles) and all(map(_ACCOUNT_TITLE.search, titles)):
        rows = [(line, [title, *row]) for title, part in zip(titles, parts, strict=True) for line, row in part.rows]
        return replace(first, names=[ACCOUNT, *first.names], rows=rows)
    are_sections = first.names[1:2] == ["Header"]
    if are_sections or (reading.role != "holdings" and not any(part.title for part in parts[1:])):
        return replace(first, rows=[row for part in parts for row in part.rows])
    return None


def _refuse_unnamed_cells(sheet: Sheet) -> None:
    """Past the last name, a cell has most likely been pushed there by a comma in a number."""
    last_named = max((column for column, name in enumerate(sheet.names) if name), default=0)
    for column in sheet.columns:
        if column > last_named and sheet.unit == "line" and sheet.names[:2] != ["asset", "value"]:
            filled = sheet.cells(column) != ""
            if filled.any():
                sheet.refuse(
                    int(filled.argmax()),
                    column,
                    "stands in a column without a name; name it, or put quotes around 1,234.5.",
                )


def _totals(sheet: Sheet) -> Bools:
    """TOTAL or SUM among the assets is a ticker, unless it stands last."""
    found = np.zeros(len(sheet.lines), bool)
    assets = sheet.find(words.ASSET)
    first_few = [column for place, column in enumerate(sheet.columns) if place < 4 or column == assets]
    has_asset = found.copy() if assets is None else ~unnamed(sheet, assets)
    for column in [column for column in first_few if is_text(sheet.columns[column])]:
        says_total = sheet.where(column, lambda text: bool(words.TOTAL.fullmatch(text)))
        if says_total.any() and column == assets:
            could_be_ticker = sheet.where(column, lambda text: text in ("SUM", "TOTAL"))
            says_total &= ~could_be_ticker | _is_last_and_largest(sheet)
            if (says_total & could_be_ticker).any():
                sheet.warnings.append(f"{sheet.place}: its last line adds up the others, and was taken for a total.")
        elif assets is not None:
            says_total &= ~has_asset
        found |= says_total
    if found.any() and assets is not None:  # Fineco has the word on one line, and the currency with its sums below
        is_currency = sheet.where(first_few[0], lambda text: text in currencies.CODES)
        found[1:] |= found[:-1] & (is_currency & ~has_asset)[1:]
    return found


def _is_last_and_largest(sheet: Sheet) -> Bools:
    """Whether the last row's numbers add up those above it, in some column."""
    is_last = np.arange(len(sheet.lines)) == len(sheet.lines) - 1
    for column in sheet.columns:
        try:
            values = np.nan_to_num(replace(sheet).numbers(column)[0])
        except UserError:
            continue
        if values[-1] and np.isclose(values[-1], values[:-1].sum(), rtol=0.01):
            return is_last
    return np.zeros(len(is_last), bool)


def _is_row_of_units(sheet: Sheet) -> bool:
    assets = sheet.find(words.ASSET)
    first = {column: str(each[0].as_py() or "").strip() for column, each in sheet.columns.items()}
    has_digits = any(re.search(r"\d", cell) for cell in first.values())
    return assets is not None and not has_digits and (not first[assets] or first[assets].startswith(("(", "[")))


def asset_column(sheet: Sheet) -> int:
    """The column of assets: the one that the user names, or that has a known name, or else the first."""
    if sheet.reading.asset_column:
        return sheet.named(sheet.reading.asset_column, "asset_column")
    # Beside gvkeyx, Compustat's tic is the index's.
    found = sheet.find([name for name in words.ASSET if name != "tic" or sheet.find(["gvkeyx"]) is None])
    if found is not None:
        return found
    first = next(iter(sheet.columns))
    if first in (date_column(sheet), *map(sheet.find, (words.SHARES, words.WEIGHT, words.ACQUIRED))):
        likeliest = hints.of_assets(sheet)
        remedy = "add one called `asset`"
        if likeliest:
            remedy = f"if they are in {likeliest}, set {sheet.reading.setting('asset_column', likeliest)}"
        raise UserError(
            f"{sheet.place} starts with {sheet.names[first]}, and has no column that is known to hold the assets; "
            f"{remedy}."
        )
    return first


def date_column(sheet: Sheet) -> int | None:
    chosen = sheet.reading.date_column
    return sheet.named(chosen, "date_column") if chosen else sheet.find(words.DATE)


def value_column(sheet: Sheet, names: Sequence[str], used: Sequence[int | None]) -> int:
    """The column of values: the one that the user names, or that has one of these names, or else the only one left."""
    if sheet.reading.column:
        return sheet.named(sheet.reading.column, "column")
    if (found := sheet.find(names)) is not None:
        return found
    left = [column for column in sheet.columns if sheet.names[column] and column not in used]
    if len(left) != 1:
        others = [sheet.names[column] for column in left]
        likeliest = hints.of_values(sheet, left, names[0])
        hint = f" If it is {likeliest}, set {sheet.reading.setting('column', likeliest)}." if likeliest else ""
        raise UserError(
            f"{sheet.place} needs a column {names[0]} beside the assets; it has {listed(others, 12) or 'none'}.{hint}"
        )
    return left[0]


def assets_of(sheet: Sheet, column: int) -> Texts:
    """The asset of each row, which must name one."""
    names = sheet.cells(column)
    if (missing := unnamed(sheet, column)).any():
        sheet.refuse(int(missing.argmax()), column, "is not an asset's name.")
    may_be_one_stock = sheet.reading.role in ("holdings", "history") or sheet.reading.asset_column
    if len(names) > 2 and len(set(names)) == 1 and not may_be_one_stock:
        sheet.refuse(0, column, "stands in every row; name the column of assets in data.asset_column.")
    return names


def amounts(sheet: Sheet, column: int, gaps: bool = False) -> Floats:
    """A number of zero or more in every row. With `gaps`, an empty cell counts as zero."""
    values = np.nan_to_num(sheet.numbers(column)[0], nan=0 if gaps else -1)
    wrong = values < 0
    if wrong.any():
        sheet.refuse(int(wrong.argmax()), column, "must be a number of zero or more.")
    return values


def not_stocks(sheet: Sheet, assets: int) -> Bools:
    """Rows of cash, derivatives and bonds, by their class, their sector or their name."""
    patterns = words.CASH, words.MONEY_FUND, words.OPTION, words.TREASURY
    found = sheet.where(assets, lambda text: any(pattern.fullmatch(text) for pattern in patterns))
    if (kind := sheet.find(words.KIND)) is not None:
        found |= sheet.where(kind, lambda text: bool(words.NOT_STOCKS.search(text)))
    if (sector := sheet.find(words.SECTOR)) is not None:
        found |= sheet.where(sector, lambda text: text.casefold().startswith("cash"))
    if (description := sheet.find(words.DESCRIPTION)) is not None:
        found |= sheet.where(description, lambda text: bool(words.CASH.fullmatch(text)))
        has_a_cusip = sheet.where(assets, lambda text: bool(words.CUSIP.fullmatch(text)))
        found |= has_a_cusip & sheet.where(description, lambda text: bool(words.BOND.search(text)))
    return found


def unnamed(sheet: Sheet, assets: int) -> Bools:
    """The rows that have no ticker."""
    return sheet.where(assets, lambda text: text.casefold() in words.NO_NAME)


def numbers_or_gaps(sheet: Sheet, column: int | None) -> Floats:
    """The numbers of a column that only serves a check, or NaN throughout if it is absent or cannot be read."""
    try:
        return np.full(len(sheet.lines), np.nan) if column is None else sheet.numbers(column)[0]
    except UserError:
        return np.full(len(sheet.lines), np.nan)


def labels(sheet: Sheet, assets: int) -> Texts:
    """Each row's asset; or where it has none, its description, or else its line."""
    names, description = sheet.cells(assets), sheet.find(words.DESCRIPTION)
    for row in np.flatnonzero(unnamed(sheet, assets)):
        said = "" if description is None else str(sheet.columns[description][int(row)].as_py() or "").strip()
        is_said = said.casefold() not in words.NO_NAME
        names[row] = textwrap.shorten(said, _LONGEST_LABEL) if is_said else f"{sheet.unit} {sheet.lines[row]}"
    return names
