"""An index's constituents on some dates: a fund's published holdings, a folder of them, or a plain table."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from indextrack.arrays import Bools, Dates, Floats, Ints
from indextrack.data.lists import dating, hints, meaning, tables, words
from indextrack.data.lists.tables import Texts
from indextrack.data.reading import documents, tickers
from indextrack.data.reading.documents import Document
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet, is_text
from indextrack.errors import UserError
from indextrack.market import spelling
from indextrack.messages import listed, percent

_LATE_DAYS = 7
_SMALL_PART = 0.05


@dataclass(frozen=True)
class Rows:
    """What a role makes of its files."""

    place: str
    layout: str
    table: pd.DataFrame
    warnings: list[str]
    sheet: Sheet | None = field(default=None, repr=False)
    """The latest of them, whose other columns may help where its assets are not the market's."""
    lots: pd.DataFrame | None = None
    """Of an account, the lots behind its table, where they have dates."""


def read_sheets(path: Path, reading: Reading, fits: tables.Fits) -> list[tuple[Document, Sheet]]:
    return [(document, tables.read_list(document, reading, fits)) for document in documents.files(path, reading)]


def stocks_of(sheet: Sheet, values: Sequence[str] = words.WEIGHT) -> tuple[int, Sheet]:
    """Leave out a fund's cash and derivatives, and its rows without a ticker, and name them.

    Returns the column of assets, and the rows without a ticker. `values` names the column that tells their size.
    """
    assets = tables.asset_column(sheet)
    if (other := tables.not_stocks(sheet, assets)).any():
        names = list(dict.fromkeys(tables.labels(sheet, assets)[other]))
        sheet.warnings.append(f"{sheet.place}: these are not listed stocks, and were left out: {listed(names, 10)}.")
        sheet.keep(~other)
    nameless, without_ticker = replace(sheet), tables.unnamed(sheet, assets)
    nameless.keep(without_ticker)
    if without_ticker.any():
        _about_unnamed(sheet, assets, without_ticker, values)
        sheet.keep(~without_ticker)
    if not len(sheet.lines):
        raise UserError(f"{sheet.place} lists no stocks.")
    return assets, nameless


def _about_unnamed(sheet: Sheet, assets: int, unnamed: Bools, values: Sequence[str]) -> None:
    """Warn of the rows without a ticker; or refuse them, if nothing says what they are and they are not small."""
    column = sheet.named(sheet.reading.column, "column") if sheet.reading.column else sheet.find(values)
    amounts = np.nan_to_num(sizes(sheet, column)).clip(min=0)
    dates = tables.date_column(sheet)
    day = np.zeros(len(amounts), int) if dates is None else sheet.texts(dates)[1]
    is_sized = amounts.any()
    amounts = amounts if is_sized else np.ones(len(amounts))
    shares = amounts / np.maximum(np.bincount(day, amounts), 1e-300)[day]
    if sheet.find(words.DESCRIPTION) in (None, assets):
        too_large = unnamed & (np.bincount(day, shares * unnamed)[day] > _SMALL_PART)
        if too_large.any() and (is_sized or unnamed.sum() > 1):
            problem = f"is not an asset's name, and such rows are over {_SMALL_PART:.0%} of the whole; fill them in."
            sheet.refuse(int(too_large.argmax()), assets, problem)
    names = tables.labels(sheet, assets)[unnamed]
    cases = [
        f"{name} ({percent(share)})" if is_sized else name for name, share in zip(names, shares[unnamed], strict=True)
    ]
    sheet.warnings.append(
        f"{sheet.place}: these rows name no ticker, so they are left out, and count as unpriced: {listed(cases, 10)}."
    )


def sizes(sheet: Sheet, column: int | None) -> Floats:
    """A column's weights or values, or NaN throughout if there is no such column or it cannot be read."""
    try:
        return np.full(len(sheet.lines), np.nan) if column is None else weights_in(sheet, column)
    except UserError:  # the role that needs them says so
        return np.full(len(sheet.lines), np.nan)


def weights_in(sheet: Sheet, column: int) -> Floats:
    """A column's numbers. One that is given only as below a bound, `<0.01%`, comes from its row's market value."""
    below = sheet.where(column, lambda text: text.startswith("<")) if is_text(sheet.columns[column]) else None
    if below is None or not below.any():
        return sheet.numbers(column)[0]
    bare = replace(sheet)
    bare.put(column, [text.lstrip("< ") for text in sheet.cells(column)])
    given, values = bare.numbers(column)[0], tables.numbers_or_gaps(bare, sheet.find(words.VALUE))
    both = ~below & (given > 0) & (values > 0)
    by_value = values * given[both].sum() / values[both].sum() if both.any() else np.full(len(given), np.nan)
    return np.where(below, np.where(by_value >= 0, np.minimum(by_value, given), given / 2), given)


def days_of(document: Document, sheet: Sheet) -> Dates:
    """Each row's date: from its column, or else the file's own. NaT if it has none."""
    if (column := tables.date_column(sheet)) is not None:
        return sheet.required_dates(column)
    return np.full(len(sheet.lines), dating.of_file(sheet, document.name))


def snapshot(
    document: Document, sheet: Sheet, noun: str, names: tuple[str, ...], sized_by: tuple[str, ...]
) -> tuple[pd.DataFrame, int, Sheet]:
    """The `date`, `asset` and `place` of each stock's row; the column that has one of `names`; and the unnamed rows.

    `sized_by` names the column that tells how large the unnamed rows are.
    """
    assets, nameless = stocks_of(sheet, sized_by)
    dates = tables.date_column(sheet)
    values = tables.value_column(sheet, names, [assets, dates])
    meaning.refuse_unexplained(sheet, [assets, dates, values, sheet.find(words.KIND)], noun)
    rows = {"date": days_of(document, sheet), "asset": tables.assets_of(sheet, assets), "line": sheet.lines}
    return pd.DataFrame(rows).assign(place=f"{sheet.place}, {sheet.unit}"), values, nameless


def firms(sheet: Sheet, assets: int, days: Dates) -> Texts | None:
    """For each row, what tells its firm from another with the same ticker; None if no ticker stands twice on a day."""
    names, codes = sheet.texts(assets)
    keys = np.unique(days.view(np.int64), return_inverse=True)[1] * len(names) + codes
    if len(np.unique(keys)) == len(keys) and len(set(map(str.casefold, names))) == len(names):
        return None
    telling = (*words.DESCRIPTION, *words.IDENTIFIER, *words.LISTING, *words.SECTOR)
    found = np.full(len(sheet.lines), "", object)
    for column in sheet.columns:
        if column != assets and sheet.term(column) in telling:
            found = found + " " + sheet.cells(column)
    return found


def joined(path: Path, layout: str, parts: list[tuple[Sheet, pd.DataFrame]]) -> Rows:
    """The files of a folder as one table. Each needs a date of its own."""
    if len(parts) > 1:
        owners: dict[object, str] = {}
        for sheet, part in parts:
            if part["date"].isna().any():
                raise UserError(f"{sheet.place} has no date; put one in its name, as in holdings_2024-03-15.csv.")
            for day in part["date"].unique():
                if (other := owners.setdefault(day, sheet.place)) != sheet.place:
                    raise UserError(f"{other} and {sheet.place} are both of {day:%Y-%m-%d}; keep one of the two.")
        layout = f"{len(parts)} files, {layout}"
    first = parts[0][0]
    # Files of one fund have the same remarks, so those of the last stand for all.
    latest = max(parts, key=lambda each: each[1]["date"].max())[0] if len(parts) > 1 else first
    table = pd.concat([part for _, part in parts], ignore_index=True)
    return Rows(str(path), ", ".join(filter(None, [first.vendor.name, layout])), table, latest.warnings, latest)


def known_by(days: Dates, last_day: np.datetime64, place: str) -> tuple[Dates, list[str]]:
    """Today's file may be a few days newer than the prices, or have no date: it then counts from their last day.

    No backtest decides on that day.
    """
    if np.isnat(days).all():
        warning = (
            f"{place} has no date, so it counts only on {last_day}, the last day; put one in its name for a backtest."
        )
        return np.full(len(days), last_day), [warning]
    if days.min() > last_day and days.min() <= last_day + _LATE_DAYS:
        warning = f"{place} is of {days.min()}, and was taken for {last_day}, the last day of the prices."
        return np.where(days == days.min(), last_day, days), [warning]
    return days, []


def refuse_repeats(table: pd.DataFrame, keys: list[str], column: str) -> None:
    """Two rows for one stock that disagree on this column, or on the firm."""
    _refuse_differences(table, keys, column)
    if "firm" in table:
        _refuse_differences(table.dropna(subset="firm"), list(dict.fromkeys(["date", *keys])), "firm")


def _refuse_differences(table: pd.DataFrame, keys: list[str], column: str) -> None:
    distinct = table.drop_duplicates([*keys, column])
    for row in distinct[distinct.duplicated(keys)].head(1).to_dict("records"):
        raise UserError(
            f"{row['place']} {row['line']}: the {column} of {row['asset']} differs from an earlier line's, as when two "
            "firms have one ticker; keep one of the two."
        )


def no_asset_in_common(rows: Rows, assets: tuple[str, ...]) -> UserError:
    names = rows.table["asset"].unique().tolist()
    remedy = "Use the same identifiers, or name their column in data.asset_column."
    if rows.sheet is not None and (column := hints.of_assets(rows.sheet, assets)):
        remedy = f"Its column {column} does; set {rows.sheet.reading.setting('asset_column', column)}."
    return UserError(
        f"{rows.place} names none of the assets of data.prices ({listed(names, 2)} against {listed(assets, 2)}). "
        f"{remedy}{spelling.perhaps(names, assets)}"
    )


def columns_of(rows: Rows, assets: tuple[str, ...]) -> tuple[Ints, list[str]]:
    """Each row's column among `assets`, or -1; and warnings. Each file may spell a share class in its own way."""
    table = rows.table
    columns, warnings = np.full(len(table), -1), []
    every_name = table["asset"].to_numpy()
    for own in table.groupby("place", sort=False).indices.values():
        codes, names = pd.factorize(every_name[own])
        columns[own] = tickers.places(names.tolist(), assets)[codes]
        warnings += tickers.respelt(names.tolist(), assets, rows.place)
    if (columns < 0).all():
        raise no_asset_in_common(rows, assets)
    return columns, list(dict.fromkeys(warnings))


def with_repeats_named(rows: Rows, keys: list[str], column: str) -> Rows:
    """The rows with a warning of conflicting repeats, which are an error only for a stock that the prices have."""
    try:
        refuse_repeats(rows.table, keys, column)
    except UserError as error:
        return replace(rows, warnings=[*rows.warnings, str(error)])
    return rows
