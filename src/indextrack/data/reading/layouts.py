"""Which shape a sheet has: where its dates and its assets are, and which columns count."""

import re

import numpy as np

from indextrack.arrays import Dates
from indextrack.data.reading import crsp, shapes, vendors, vocabulary
from indextrack.data.reading.header import FAILED
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.data.reading.table import Table
from indextrack.errors import UserError

_MOST_FIELDS = 60
_LONG_ROWS_PER_DAY = 1.5  # with more, the dates repeat because each asset has its own rows


def wanted(names: list[str], reading: Reading) -> list[int]:
    """Of CRSP's hundred columns, only those that are used."""
    if not crsp.recognises(names):
        return list(range(len(names)))
    extra = (
        "permno",
        *vendors.CRSP_INDEXES,
        *(name for ways in vocabulary.ACTIONS.values() for name in ways),
        *(vocabulary.plain(name) for name in (reading.column, reading.asset_column) if name),
    )
    return [place for place, name in enumerate(names) if vocabulary.field_of(name) or vocabulary.plain(name) in extra]


def to_table(sheet: Sheet, name: str) -> Table:
    """`name` is the asset's, where the sheet does not say."""
    if not len(sheet.lines):
        raise UserError(f"{sheet.place} has no rows.")
    vendor = sheet.vendor = vendors.recognise([*sheet.names, *sheet.labels], sheet.title)
    table = shapes.by_series(sheet) if sheet.other_dates else _on_one_calendar(sheet, name)
    if table.vendor is not vendors.CRSP:
        names_mislead = vendor is vendors.CRSP or (
            table.layout == "wide" and any(map(vocabulary.is_known, sheet.names))
        )
        table.vendor = vendors.UNKNOWN if names_mislead else vendor
    table.warnings = sheet.warnings + table.warnings
    return table


def _on_one_calendar(sheet: Sheet, name: str) -> Table:
    days = _days(sheet)
    _split_prefixes(sheet)
    columns = [column for column in sheet.columns if column != sheet.date_column and _is_used(sheet, column)]
    if not columns:
        raise UserError(f"{sheet.place} has dates and no values beside them.")
    asset = _asset_column(sheet, columns, days)
    if asset is not None:
        return shapes.long(sheet, days, asset, [column for column in columns if column != asset])
    if sheet.owners or _are_fields([sheet.names[column] for column in columns]):
        return shapes.by_field(sheet, days, columns, name)
    return shapes.wide(sheet, days, columns)


def _are_fields(names: list[str]) -> bool:
    mostly_known = 2 * sum(map(vocabulary.is_known, names)) > len(names) and any(map(vocabulary.field_of, names))
    extremes = sum(vocabulary.plain(name) in vocabulary.OPEN_HIGH_LOW for name in names)
    return mostly_known or (extremes >= 2 and "close" in map(vocabulary.field_of, names) and len(names) < _MOST_FIELDS)


def _days(sheet: Sheet) -> Dates:
    name = sheet.names[sheet.date_column]
    if name and sheet.names.count(name) > 1:
        raise UserError(f"{sheet.place} has several columns named {name}; align the series on one column of dates.")
    days = sheet.required_dates(sheet.date_column)
    is_guessed = name and not sheet.reading.date_column and vocabulary.plain(name) not in vocabulary.DATE
    if is_guessed and str(sheet.columns[sheet.date_column][0]).isdigit():
        steps = np.diff(days).astype(int)
        if 3 * min((steps > 0).sum(), (steps < 0).sum()) >= max(len(steps), 1):
            raise UserError(
                f"{sheet.place}: the numbers in its column {name} rise and fall, so they do not seem to be dates. Name "
                f"the column of dates, as in {sheet.reading.setting('date_column', name)}."
            )
    return days


def _split_prefixes(sheet: Sheet) -> None:
    """quantmod writes IBM.Close, and a flattened table of pandas Close_IBM."""
    parts = [_asset_and_field(name) for name in sheet.names]
    mostly_prefixed = 2 * sum(map(bool, parts)) >= len(parts)
    if not sheet.owners and mostly_prefixed and len(parts) > 2:
        sheet.owners = [part[0] if part else "" for part in parts]
        sheet.names = [part[1] if part else name for part, name in zip(parts, sheet.names, strict=True)]


def _asset_and_field(name: str) -> tuple[str, str] | None:
    """If the name is made of the two."""
    if vocabulary.is_known(name):
        return None
    if (match := re.fullmatch(r"(.+)\(([A-Z]{1,3})\)", name)) and match[2] in (*vendors.DATASTREAM, "MV", "VO", "UP"):
        return match[1], vendors.DATASTREAM.get(match[2], match[2])
    if (match := re.fullmatch(r"(.+?)[._ ]((?:adj\w*[._ ])?[a-z]+)", name, re.IGNORECASE)) and vocabulary.is_known(
        match[2]
    ):
        return match[1], match[2]
    if (match := re.fullmatch(r"((?i:adj\w*?[._ ])?[A-Za-z][a-z]+)[._]([^a-z]+)", name)) and vocabulary.is_known(
        match[1]
    ):
        return match[2], match[1]
    return None


def _is_used(sheet: Sheet, column: int) -> bool:
    """A column without a name must be empty, or count the rows, if a comma could have pushed a value there."""
    if sheet.names[column].startswith(FAILED):
        sheet.warnings.append(f"{sheet.place}: column {column + 1} is its vendor's {FAILED}, and was not read.")
        return False
    if sheet.names[column]:
        return True
    filled = sheet.where(column, bool)
    if filled.any() and not (column < sheet.date_column or sheet.unit == "row"):
        if sheet.delimiter == "," or not _are_fields(sheet.names) or column < len(sheet.names) - 1 or not filled.all():
            problem = "stands in a column without a name; name it, or put quotes around 1,234.5."
            sheet.refuse(int(filled.argmax()), column, problem)
        sheet.warnings.append(f"{sheet.place}: its last column has no name, and was not read.")
    return False


def _asset_column(sheet: Sheet, columns: list[int], days: Dates) -> int | None:
    if sheet.reading.asset_column:
        return sheet.named(sheet.reading.asset_column, "asset_column")
    names = [sheet.names[column] for column in columns]
    if sheet.reading.role == "fx" and (found := vocabulary.find(names, ("pair", *vocabulary.CURRENCY))) is not None:
        return (
            columns[found]
            if vocabulary.find(names, vocabulary.SURELY_ASSET) is None
            else sheet.find(vocabulary.SURELY_ASSET)
        )
    found = vocabulary.find(names, vocabulary.ASSET)
    if found is not None and vocabulary.plain(names[found]) in vocabulary.SURELY_ASSET:
        return columns[found]
    repeats = len(days) > _LONG_ROWS_PER_DAY * len(np.unique(days))
    if found is not None and (repeats or sheet.holds_only_words(columns[found])):
        return columns[found]
    if not repeats:
        return None
    unknown = [column for column in columns if vocabulary.plain(sheet.names[column]) not in vocabulary.CURRENCY]
    found = next((column for column in unknown if sheet.holds_only_words(column)), None)
    if found is None and len(columns) < _MOST_FIELDS:
        _refuse_unnamed_assets(sheet, columns, days)
    return found


def _refuse_unnamed_assets(sheet: Sheet, columns: list[int], days: Dates) -> None:
    """Dates repeat, and a column of codes tells their rows apart."""
    for column in columns:
        texts, codes = sheet.texts(column)
        pairs = np.unique(days.astype(np.int64) * len(texts) + codes)
        if len(pairs) == len(days) and 1 < len(texts) <= len(days) / 2 and all(map(str.isdigit, texts)):
            hint = sheet.reading.setting("asset_column", sheet.names[column])
            raise UserError(
                f"{sheet.place} has several rows a day. If {sheet.names[column]} names the assets, set {hint}."
            )
