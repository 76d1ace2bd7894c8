"""From a sheet to a table: wide (a column per asset), long (a row per asset and day), or a column per field."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from indextrack.arrays import Dates, Floats
from indextrack.data.reading import compustat, crsp, denomination, events, evidence, vocabulary
from indextrack.data.reading.dates import is_date
from indextrack.data.reading.sheet import Sheet
from indextrack.data.reading.table import Entries, Table
from indextrack.errors import UserError
from indextrack.messages import listed

_DECIMALS = re.compile(r"[.,]\d*[1-9]")


def wide(sheet: Sheet, days: Dates, columns: list[int]) -> Table:
    if (chosen := sheet.reading.column) is not None:
        exact = [column for column in columns if sheet.names[column] == chosen]
        columns = exact or list(_fields(sheet, columns).values())
    of_currencies = sheet.currency_columns
    columns = [column for column in columns if column not in of_currencies] or columns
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
    entries = _entries(sheet, days, names, columns, are_fields=False)
    return Table(sheet.place, sheet.reading, "wide", {"value": [entries]})


def by_field(sheet: Sheet, days: Dates, columns: list[int], name: str) -> Table:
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
        hint = sheet.reading.setting("column", sheet.names[_likeliest_prices(sheet, columns)])
        raise UserError(f"{sheet.place} has no column of prices; name one as in {hint}.")
    fields = {field: [_entries(sheet, days, list(own), list(own.values()))] for field, own in found.items()}
    table = Table(sheet.place, sheet.reading, "a column per field", fields)
    for asset, own in groups.items():
        table.events += events.stated(sheet, own, days, [asset], np.zeros(1, int))
    return table


def long(sheet: Sheet, days: Dates, asset: int, columns: list[int]) -> Table:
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
        is_money = not is_crsp and vocabulary.field_of(sheet.names[column]) != "volume"
        units = denomination.stated(sheet, [column], are_fields=True) if is_money else None
        units = units and units._replace(codes=units.codes[0])
        return Entries(place, sheet.names[column], assets, codes, days, sheet.lines, values, percent, remarks, units)

    def table(found: dict[str, Entries]) -> Table:
        if sheet.currency_columns and (rates := sheet.find(vocabulary.RATE)) is not None:
            found["fx"] = entries(rates)
        fields = {field: [each] for field, each in found.items()}
        return Table(sheet.place, sheet.reading, "long", fields, events=stated)

    is_crsp = crsp.recognises(sheet.names)
    stated = events.stated(sheet, columns, days, assets, codes)
    unknown = [column for column in columns if not is_crsp and not vocabulary.is_known(sheet.names[column])]
    remarks = {sheet.names[column]: sheet.columns[column] for column in unknown}
    fields = _fields(sheet, columns)
    if compustat.recognises(sheet) and not sheet.reading.column:
        return table(compustat.fields(sheet, entries))
    if is_crsp and "value" not in fields:
        return replace(crsp.to_table(sheet, fields, entries), events=stated)
    if not fields.keys() & {*vocabulary.VALUE_FIELDS, "value"}:
        rest = [column for column in unknown if not sheet.holds_only_words(column)]
        rest = [column for column in rest if sheet.term(column) not in vocabulary.RATE] or rest
        if len(rest) == 1:
            fields["value"] = rest[0]
        elif not fields:
            names = ", ".join(sheet.names[column] for column in columns)
            hint = sheet.reading.setting("column", sheet.names[_likeliest_prices(sheet, [*rest, *columns, asset])])
            raise UserError(f"{sheet.place}: which of its columns ({names}) holds the values? Name it as in {hint}.")
    return table({field: entries(column) for field, column in fields.items()})


def by_series(sheet: Sheet) -> Table:
    """Each series has its own column of dates, with its values to the right."""
    starts = [sheet.date_column, *sheet.other_dates]
    found: dict[str, list[Entries]] = {}
    for start, end, days in zip(starts, [*starts[1:], len(sheet.names)], sheet.dates(*starts), strict=True):
        columns = [column for column in range(start + 1, end) if any(sheet.texts(column)[0])]
        if not columns:
            continue
        owners = [sheet.owners[column] for column in (columns[0], start) if sheet.owners]
        names = [name for name in (sheet.names[columns[0]], sheet.names[start]) if not vocabulary.is_known(name)]
        asset = next(
            (name for name in [*owners, *names] if name and vocabulary.plain(name) not in vocabulary.DATE), None
        )
        fields = _fields(sheet, columns) if len(columns) > 1 or vocabulary.is_known(sheet.names[columns[0]]) else {}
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
            if own.units and own.units.codes.size > 1:
                own.units = own.units._replace(codes=own.units.codes[:, dated])
            found.setdefault(kind, []).append(own)
    if not found:
        raise UserError(f"{sheet.place} has dates and no values beside them.")
    return Table(sheet.place, sheet.reading, "a column of dates per series", found)


def _fields(sheet: Sheet, columns: list[int]) -> dict[str, int]:
    """Each field's column. The user's own choice of column stands alone."""
    names = [sheet.names[column] for column in columns]
    if (chosen := sheet.reading.column) is not None:
        place = names.index(chosen) if chosen in names else vocabulary.find(names, (vocabulary.plain(chosen),))
        if place is None:
            raise UserError(f"{sheet.place} has no column {chosen}, only {', '.join(names)}; correct data.column.")
        kind = vocabulary.field_of(chosen)
        return {kind if kind in vocabulary.VALUE_FIELDS else "value": columns[place]}
    places = {field: vocabulary.find(names, known) for field, known in vocabulary.FIELDS.items()}
    return {field: columns[place] for field, place in places.items() if place is not None}


def _likeliest_prices(sheet: Sheet, columns: list[int]) -> int:
    """For a hint: the first column of numbers above zero that have decimals, or else of any numbers."""

    def merit(column: int) -> tuple[bool, bool]:
        texts = [text for text in sheet.texts(column)[0][: evidence.SAMPLED_ROWS] if text]
        like_prices = not any(re.search(r"^-|%", text) for text in texts) and any(map(_DECIMALS.search, texts))
        return bool(texts) and sheet.holds_numbers(column), like_prices

    return max(columns, key=merit)


def _entries(sheet: Sheet, days: Dates, assets: list[str], columns: list[int], are_fields: bool = True) -> Entries:
    codes = np.arange(len(columns))[:, None]
    values = sheet.numbers(*columns)
    label = sheet.names[columns[0]] if sheet.names[columns[0]] != assets[0] else "one per asset"
    percent = _in_percent(sheet, columns, assets, values)
    units = denomination.stated(sheet, columns, are_fields)
    return Entries(f"{sheet.place}, {sheet.unit}", label, assets, codes, days, sheet.lines, values, percent, {}, units)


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


def _main_rows(sheet: Sheet, days: Dates, asset: int) -> Dates:
    """Leave out the rows that a vendor has beside a stock's main one, such as block trades. Returns the days left."""
    if sheet.vendor.main_rows is None or (column := sheet.find(sheet.vendor.main_rows[:1])) is None:
        return days
    (assets, codes), main = sheet.texts(asset), vocabulary.plain(sheet.vendor.main_rows[1])
    keys, is_main = (
        days.astype(np.int64) * len(assets) + codes,
        sheet.where(column, lambda text: vocabulary.plain(text) == main),
    )
    kept = is_main | ~np.isin(keys, keys[is_main])
    if not kept.all():
        sheet.warnings.append(
            f"{sheet.place}: {(~kept).sum()} rows were left out beside those whose {sheet.names[column]} is "
            f"{sheet.vendor.main_rows[1]}."
        )
        sheet.keep(kept)
    return days[kept]
