"""From a sheet to a table: wide (a column per asset), long (a row per asset and day), or a column per field."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from indextrack.arrays import Dates, Floats
from indextrack.data.reading import compustat, crsp, evidence, vendors
from indextrack.data.reading.dates import is_date
from indextrack.data.reading.header import FAILED
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.data.reading.table import Entries, Table
from indextrack.errors import UserError
from indextrack.messages import listed

_MOST_FIELDS = 60
_LONG_ROWS_PER_DAY = 1.5  # with more, the dates repeat because each asset has its own rows


def wanted(names: list[str], reading: Reading) -> list[int]:
    """Of CRSP's hundred columns, only those that are used."""
    if not crsp.recognises(names):
        return list(range(len(names)))
    extra = (
        "permno",
        *vendors.CRSP_INDEXES,
        *(vendors.plain(name) for name in (reading.column, reading.asset_column) if name),
    )
    return [place for place, name in enumerate(names) if vendors.field_of(name) or vendors.plain(name) in extra]


def to_table(sheet: Sheet, name: str) -> Table:
    """`name` is the asset's, where the sheet does not say."""
    if not len(sheet.lines):
        raise UserError(f"{sheet.place} has no rows.")
    vendor = sheet.vendor = vendors.recognise([*sheet.names, *sheet.labels], sheet.title)
    table = _by_series(sheet) if sheet.other_dates else _on_one_calendar(sheet, name)
    if table.vendor is not vendors.CRSP:
        names_mislead = vendor is vendors.CRSP or (table.layout == "wide" and any(map(vendors.is_known, sheet.names)))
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
        return _long(sheet, days, asset, [column for column in columns if column != asset])
    if sheet.owners or _are_fields([sheet.names[column] for column in columns]):
        return _by_field(sheet, days, columns, name)
    return _wide(sheet, days, columns)


def _are_fields(names: list[str]) -> bool:
    mostly_known = 2 * sum(map(vendors.is_known, names)) > len(names) and any(map(vendors.field_of, names))
    extremes = sum(vendors.plain(name) in vendors.OPEN_HIGH_LOW for name in names)
    return mostly_known or (extremes >= 2 and "close" in map(vendors.field_of, names) and len(names) < _MOST_FIELDS)


def _days(sheet: Sheet) -> Dates:
    name = sheet.names[sheet.date_column]
    if name and sheet.names.count(name) > 1:
        raise UserError(f"{sheet.place} has several columns named {name}; align the series on one column of dates.")
    days = sheet.dates(sheet.date_column)[0]
    missing = np.isnat(days)
    if missing.any():
        sheet.refuse(int(missing.argmax()), sheet.date_column, "is not a date.")
    is_guessed = name and not sheet.reading.date_column and vendors.plain(name) not in vendors.DATE
    if is_guessed and str(sheet.columns[sheet.date_column][0]).isdigit():
        steps = np.diff(days).astype(int)
        if 3 * min((steps > 0).sum(), (steps < 0).sum()) >= max(len(steps), 1):
            raise UserError(
                f"{sheet.place}: the numbers in its column {name} rise and fall, so they do not seem to be dates. Name "
                f"the column of dates, as in {sheet.reading.setting('date_column', name)}."
            )
    return days


def _by_series(sheet: Sheet) -> Table:
    """Each series has its own column of dates, with its values to the right."""
    starts = [sheet.date_column, *sheet.other_dates]
    found: dict[str, list[Entries]] = {}
    for start, end, days in zip(starts, [*starts[1:], len(sheet.names)], sheet.dates(*starts), strict=True):
        columns = [column for column in range(start + 1, end) if any(sheet.texts(column)[0])]
        if not columns:
            continue
        owners = [sheet.owners[column] for column in (columns[0], start) if sheet.owners]
        names = [name for name in (sheet.names[columns[0]], sheet.names[start]) if not vendors.is_known(name)]
        asset = next((name for name in [*owners, *names] if name and vendors.plain(name) not in vendors.DATE), None)
        fields = _fields(sheet, columns) if len(columns) > 1 or vendors.is_known(sheet.names[columns[0]]) else {}
        if asset is None or (len(columns) > 1 and not fields):
            raise UserError(
                f"{sheet.place} has several columns named {sheet.names[start]}; add a row of tickers above."
            )
        for kind, column in (fields or {"value": columns[0]}).items():
            entries, dated = _entries(sheet, days, [asset], [column]), ~np.isnat(days)
            undated = ~dated & ~np.isnan(entries.values[0])
            if undated.any():
                sheet.refuse(int(undated.argmax()), start, "is not a date.")
            own = replace(entries, days=days[dated], lines=sheet.lines[dated], values=entries.values[:, dated])
            found.setdefault(kind, []).append(own)
    if not found:
        raise UserError(f"{sheet.place} has dates and no values beside them.")
    return Table(sheet.place, sheet.reading, "a column of dates per series", found)


def _split_prefixes(sheet: Sheet) -> None:
    """quantmod writes IBM.Close, and a flattened table of pandas Close_IBM."""
    parts = [_asset_and_field(name) for name in sheet.names]
    mostly_prefixed = 2 * sum(map(bool, parts)) >= len(parts)
    if not sheet.owners and mostly_prefixed and len(parts) > 2:
        sheet.owners = [part[0] if part else "" for part in parts]
        sheet.names = [part[1] if part else name for part, name in zip(parts, sheet.names, strict=True)]


def _asset_and_field(name: str) -> tuple[str, str] | None:
    """If the name is made of the two."""
    if vendors.is_known(name):
        return None
    if (match := re.fullmatch(r"(.+)\(([A-Z]{1,3})\)", name)) and match[2] in (*vendors.DATASTREAM, "MV", "VO", "UP"):
        return match[1], vendors.DATASTREAM.get(match[2], match[2])
    if (match := re.fullmatch(r"(.+?)[._ ]((?:adj\w*[._ ])?[a-z]+)", name, re.IGNORECASE)) and vendors.is_known(
        match[2]
    ):
        return match[1], match[2]
    if (match := re.fullmatch(r"((?i:adj\w*?[._ ])?[A-Za-z][a-z]+)[._]([^a-z]+)", name)) and vendors.is_known(match[1]):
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
    found = vendors.find(names, vendors.ASSET)
    if found is not None and vendors.plain(names[found]) in vendors.SURELY_ASSET:
        return columns[found]
    repeats = len(days) > _LONG_ROWS_PER_DAY * len(np.unique(days))
    if found is not None and (repeats or sheet.holds_only_words(columns[found])):
        return columns[found]
    if not repeats:
        return None
    found = next((column for column in columns if sheet.holds_only_words(column)), None)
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


def _fields(sheet: Sheet, columns: list[int]) -> dict[str, int]:
    """Each field's column. The user's own choice of column stands alone."""
    names = [sheet.names[column] for column in columns]
    if (chosen := sheet.reading.column) is not None:
        place = names.index(chosen) if chosen in names else vendors.find(names, (vendors.plain(chosen),))
        if place is None:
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
        for column in words:
            if any(map(is_date, sheet.texts(column)[0][:3])) and column < columns[-1]:
                raise UserError(
                    f"{sheet.place} has dates in its column {sheet.names[column]} too, and the series after it may be "
                    "theirs; align the series on one column of dates."
                )
        unread = listed([sheet.names[column] for column in words], 10)
        sheet.warnings.append(f"{sheet.place}: columns that hold no number were not read: {unread}.")
    names = [sheet.names[column] for column in columns]
    _refuse_fields_of_one_stock(sheet, days, columns)
    entries = _entries(sheet, days, names, columns)
    return Table(sheet.place, sheet.reading, "wide", {"value": [entries]})


def _refuse_fields_of_one_stock(sheet: Sheet, days: Dates, columns: list[int]) -> None:
    if len(columns) not in evidence.FIELDS_OF_ONE_STOCK or sheet.reading.values:
        return
    latest = replace(sheet, percent_columns=set())
    rows = np.zeros(len(days), bool)
    rows[np.argsort(days)[-evidence.SAMPLED_ROWS :]] = True
    latest.keep(rows)
    try:
        values = latest.numbers(*columns)[:, np.argsort(days[rows])]
    except UserError:  # the whole table may settle it, or else will say so
        return
    if close := evidence.close_among_fields([sheet.names[column] for column in columns], values):
        raise UserError(
            f"{sheet.place}: its columns behave like one stock's open, high, low and close, and not like many stocks. "
            f"Name the close, which seems to be {close}, as in {sheet.reading.setting('column', close)}."
        )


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
        hint = sheet.reading.setting("column", sheet.names[columns[0]])
        raise UserError(f"{sheet.place} has no column of prices; name one as in {hint}.")
    fields = {field: [_entries(sheet, days, list(own), list(own.values()))] for field, own in found.items()}
    return Table(sheet.place, sheet.reading, "a column per field", fields)


def _long(sheet: Sheet, days: Dates, asset: int, columns: list[int]) -> Table:
    days = _main_rows(sheet, days, asset)
    assets, codes = sheet.texts(asset)
    if "" in assets:
        sheet.refuse(int((codes == assets.index("")).argmax()), asset, "is not an asset's name.")

    def numbers(column: int) -> np.ndarray:
        return sheet.numbers(column)[0]

    def entries(column: int, read: Callable[[int], np.ndarray] = numbers) -> Entries:
        place = f"{sheet.place}, {sheet.unit}"
        values = read(column)
        percent = column in sheet.percent_columns
        return Entries(place, sheet.names[column], assets, codes, days, sheet.lines, values, percent, remarks)

    is_crsp = crsp.recognises(sheet.names)
    unknown = [column for column in columns if not is_crsp and not vendors.is_known(sheet.names[column])]
    remarks = {sheet.names[column]: sheet.columns[column] for column in unknown}
    fields = _fields(sheet, columns)
    if compustat.recognises(sheet) and not sheet.reading.column:
        found = compustat.fields(sheet, entries)
        return Table(sheet.place, sheet.reading, "long", {field: [each] for field, each in found.items()})
    if is_crsp and "value" not in fields:
        return crsp.to_table(sheet, fields, entries)
    if not fields.keys() & {*vendors.VALUE_FIELDS, "value"}:
        rest = [column for column in unknown if not sheet.holds_only_words(column)]
        if len(rest) == 1:
            fields["value"] = rest[0]
        elif not fields:
            names = ", ".join(sheet.names[column] for column in columns)
            hint = sheet.reading.setting("column", sheet.names[[*rest, *columns, asset][0]])
            raise UserError(f"{sheet.place}: which of its columns ({names}) holds the values? Name it as in {hint}.")
    return Table(sheet.place, sheet.reading, "long", {field: [entries(column)] for field, column in fields.items()})


def _main_rows(sheet: Sheet, days: Dates, asset: int) -> Dates:
    """Leave out the rows that a vendor has beside a stock's main one, such as block trades. Returns the days left."""
    if sheet.vendor.main_rows is None or (column := sheet.find(sheet.vendor.main_rows[:1])) is None:
        return days
    assets, codes = sheet.texts(asset)
    keys, is_main = days.astype(np.int64) * len(assets) + codes, sheet.cells(column) == sheet.vendor.main_rows[1]
    kept = is_main | ~np.isin(keys, keys[is_main])
    if not kept.all():
        sheet.warnings.append(
            f"{sheet.place}: {(~kept).sum()} rows were left out beside those whose {sheet.names[column]} is "
            f"{sheet.vendor.main_rows[1]}."
        )
        sheet.keep(kept)
    return days[kept]
