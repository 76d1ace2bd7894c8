"""From a sheet to a table: wide (a column per asset), long (a row per asset and day), or a column per field."""

import re
from collections.abc import Callable

import numpy as np

from indextrack.arrays import Dates, Floats
from indextrack.data.reading import crsp, vendors
from indextrack.data.reading.sheet import Sheet
from indextrack.data.reading.table import Entries, Table
from indextrack.errors import UserError

_LONG_ROWS_PER_DAY = 1.5  # with more, the dates repeat because each asset has its own rows


def wanted(names: list[str], column: str | None) -> list[int]:
    """Of CRSP's hundred columns, only those that are used."""
    if not crsp.recognises(names):
        return list(range(len(names)))
    extra = ("permno", *vendors.CRSP_INDEXES, vendors.plain(column or "permno"))
    return [place for place, name in enumerate(names) if vendors.field_of(name) or vendors.plain(name) in extra]


def to_table(sheet: Sheet, name: str) -> Table:
    """`name` is the asset's, where the sheet does not say."""
    days = _days(sheet)
    _split_prefixes(sheet)
    columns = [column for column in sheet.columns if column != sheet.date_column and _is_used(sheet, column)]
    if not columns:
        raise UserError(f"{sheet.place} has dates and no values beside them.")
    names = [sheet.names[column] for column in columns]
    vendor = vendors.recognise([*sheet.names, *sheet.labels], sheet.title)
    asset = _asset_column(sheet, columns, days)
    known = sum(map(vendors.is_known, names))
    if asset is not None:
        table = _long(sheet, days, asset, [column for column in columns if column != asset])
    elif sheet.owners or (2 * known > len(names) and any(map(vendors.field_of, names))):
        table = _by_field(sheet, days, columns, name)
    else:
        table = _wide(sheet, days, columns)
    if table.vendor is not vendors.CRSP:
        names_mislead = vendor is vendors.CRSP or (table.layout == "wide" and known > 0)
        table.vendor = vendors.UNKNOWN if names_mislead else vendor
    table.warnings = sheet.warnings + table.warnings
    return table


def _days(sheet: Sheet) -> Dates:
    if not len(sheet.lines):
        raise UserError(f"{sheet.place} has no rows.")
    name = sheet.names[sheet.date_column]
    if name and sheet.names.count(name) > 1:
        raise UserError(f"{sheet.place} has several columns named {name}; align the series on one column of dates.")
    days = sheet.dates(sheet.date_column)[0]
    missing = np.isnat(days)
    if missing.any():
        sheet.refuse(int(missing.argmax()), sheet.date_column, "is not a date.")
    return days


def _split_prefixes(sheet: Sheet) -> None:
    """quantmod writes IBM.Close."""
    parts = [_prefixed_field(name) for name in sheet.names]
    mostly_prefixed = 2 * sum(map(bool, parts)) >= len(parts)
    if not sheet.owners and mostly_prefixed and len(parts) > 2:
        sheet.owners = [part[1] if part else "" for part in parts]
        sheet.names = [part[2] if part else name for part, name in zip(parts, sheet.names, strict=True)]


def _prefixed_field(name: str) -> re.Match[str] | None:
    """The asset as group 1 and the field as group 2, if the name is made of the two."""
    match = re.fullmatch(r"(.+?)[._ ]((?:adj\w*[._ ])?[a-z]+)", name, re.IGNORECASE)
    if match and not vendors.is_known(name) and vendors.is_known(match[2]):
        return match
    return None


def _is_used(sheet: Sheet, column: int) -> bool:
    """A column without a name must be empty, or count the rows."""
    if sheet.names[column]:
        return True
    texts, codes = sheet.texts(column)
    if any(texts) and not (column < sheet.date_column or sheet.unit == "row"):
        row = np.array([bool(text) for text in texts])[codes].argmax()
        sheet.refuse(int(row), column, "stands in a column without a name; name it, or put quotes around 1,234.5.")
    return False


def _asset_column(sheet: Sheet, columns: list[int], days: Dates) -> int | None:
    names = [sheet.names[column] for column in columns]
    found = vendors.find(names, vendors.ASSET)
    if found is not None and vendors.plain(names[found]) in vendors.SURELY_ASSET:
        return columns[found]
    repeats = len(days) > _LONG_ROWS_PER_DAY * len(np.unique(days))
    if found is not None and (repeats or sheet.holds_only_words(columns[found])):
        return columns[found]
    return next((column for column in columns if repeats and sheet.holds_only_words(column)), None)


def _fields(sheet: Sheet, columns: list[int]) -> dict[str, int]:
    """Each field's column. The user's own choice of column stands alone."""
    names = [sheet.names[column] for column in columns]
    if (chosen := sheet.reading.column) is not None:
        if (place := vendors.find(names, (vendors.plain(chosen),))) is None:
            raise UserError(f"{sheet.place} has no column {chosen}, only {', '.join(names)}; correct data.column.")
        kind = vendors.field_of(chosen)
        return {kind if kind in vendors.VALUE_FIELDS else "value": columns[place]}
    places = {field: vendors.find(names, known) for field, known in vendors.FIELDS.items()}
    return {field: columns[place] for field, place in places.items() if place is not None}


def _entries(sheet: Sheet, days: Dates, assets: list[str], columns: list[int]) -> Entries:
    codes = np.arange(len(columns))[:, None]
    values = sheet.numbers(*columns)
    label = sheet.names[columns[0]] if sheet.names[columns[0]] != assets[0] else "one per asset"
    percent = _in_percent(sheet, columns, assets, values)
    return Entries(f"{sheet.place}, {sheet.unit}", label, assets, codes, days, sheet.lines, values, percent)


def _in_percent(sheet: Sheet, columns: list[int], assets: list[str], values: Floats) -> bool:
    """Columns that are read as one field must agree. Zeros and gaps are the same in either unit."""
    signed = np.isin(columns, list(sheet.percent_columns))
    if not signed.any():
        return False
    bare = ~signed & (np.abs(values) > 0).any(axis=1)
    if bare.any() and sheet.reading.values != "percent":
        with_sign, without = assets[signed.argmax()], assets[bare.argmax()]
        raise UserError(
            f"{sheet.place} has percent signs for {with_sign} and none for {without}. Remove the columns that are not "
            f"assets, name one as in {sheet.reading.setting('column', without)}, or if all are returns in percent, "
            f"set {sheet.reading.setting('values', 'percent')}."
        )
    return True


def _wide(sheet: Sheet, days: Dates, columns: list[int]) -> Table:
    if (chosen := sheet.reading.column) is not None:
        exact = [column for column in columns if sheet.names[column] == chosen]
        columns = exact or list(_fields(sheet, columns).values())
    words = [column for column in columns if sheet.holds_only_words(column)]
    if words and len(words) < len(columns):
        columns = [column for column in columns if column not in words]
        listed = ", ".join(sheet.names[column] for column in words[:10])
        sheet.warnings.append(f"{sheet.place}: columns that hold no number were not read: {listed}.")
    entries = _entries(sheet, days, [sheet.names[column] for column in columns], columns)
    return Table(sheet.place, sheet.reading, "wide", {"value": [entries]})


def _by_field(sheet: Sheet, days: Dates, columns: list[int], name: str) -> Table:
    groups: dict[str, list[int]] = {}
    for column in columns:
        owner = sheet.owners[column] if sheet.owners else ""
        groups.setdefault(owner or name, []).append(column)
    found: dict[str, dict[str, int]] = {}
    for asset, own in groups.items():
        for field, column in _fields(sheet, own).items():
            if sum(sheet.names[other] == sheet.names[column] for other in own) > 1:
                raise UserError(f"{sheet.place} has several columns {sheet.names[column]}; add a row of tickers above.")
            found.setdefault(field, {})[asset] = column
    if not found:
        raise UserError(
            f"{sheet.place} has no column of prices; name one with {sheet.reading.setting('column', 'NAME')}."
        )
    fields = {field: [_entries(sheet, days, list(own), list(own.values()))] for field, own in found.items()}
    return Table(sheet.place, sheet.reading, "a column per field", fields)


def _long(sheet: Sheet, days: Dates, asset: int, columns: list[int]) -> Table:
    assets, codes = sheet.texts(asset)
    if "" in assets:
        sheet.refuse(int((codes == assets.index("")).argmax()), asset, "is not an asset's name.")

    def numbers(column: int) -> np.ndarray:
        return sheet.numbers(column)[0]

    def entries(column: int, read: Callable[[int], np.ndarray] = numbers) -> Entries:
        place = f"{sheet.place}, {sheet.unit}"
        values = read(column)
        percent = column in sheet.percent_columns
        return Entries(place, sheet.names[column], assets, codes, days, sheet.lines, values, percent)

    fields = _fields(sheet, columns)
    if crsp.recognises(sheet.names) and "value" not in fields:
        return crsp.to_table(sheet, fields, entries)
    if not fields.keys() & {*vendors.VALUE_FIELDS, "value"}:
        unknown = [column for column in columns if not vendors.is_known(sheet.names[column])]
        rest = [column for column in unknown if not sheet.holds_only_words(column)]
        if len(rest) == 1:
            fields["value"] = rest[0]
        elif not fields:
            names = ", ".join(sheet.names[column] for column in columns)
            hint = sheet.reading.setting("column", "NAME")
            raise UserError(f"{sheet.place}: which of its columns ({names}) holds the values? Set {hint}.")
    return Table(sheet.place, sheet.reading, "long", {field: [entries(column)] for field, column in fields.items()})
