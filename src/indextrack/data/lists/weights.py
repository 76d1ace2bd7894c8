"""An index's published weights, carried with prices from each date to the next."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from indextrack.arrays import Dates, Floats
from indextrack.data import checks, conversion
from indextrack.data.lists import constituents, tables, words
from indextrack.data.lists.constituents import Rows
from indextrack.data.reading import currencies, denomination, tickers
from indextrack.data.reading.documents import Document
from indextrack.data.reading.options import Reading
from indextrack.data.reading.sheet import Sheet
from indextrack.errors import UserError
from indextrack.market.market import Market, carry_forward
from indextrack.messages import listed

_STALE_DAYS = 100  # calendar days; a quarterly file is not stale
_SLACK = 1.05
_LEAST_COVER = 0.95  # of an implied index; with less, orders tracked the S&P 500 worse than with its real levels
_PRICED_ROWS = 10  # a stock without a price in so many last rows has left the data, and is not just halted
_SIZES = ("marketcap", "cap", "marketvalue", "value")


class Published(NamedTuple):
    """Published weights on a market's days and assets.

    Attributes:
        days: The days of publication.
        fractions: The assets' fractions of the index on each of them.
        unpriced: The fractions, on the last of them, of the members that are not among the assets.
        warnings: What looked wrong.
    """

    days: Dates
    fractions: Floats
    unpriced: dict[str, float]
    warnings: list[str]


def read_weights(path: Path, reading: Reading) -> Rows:
    """A row per `date` and `asset`, with its `weight` as the file has it, and that as a `fraction` of the index."""
    parts, layout = [], "a row per asset"
    for document, sheet in constituents.read_sheets(path, reading, lambda sheet: sheet.find(words.WEIGHT) is not None):
        if is_wide(sheet):
            parts.append((sheet, _wide(document, sheet)))
            layout = "a column per asset"
        else:
            parts.append((sheet, _long(document, sheet)))
    return constituents.joined(path, layout, parts)


def is_wide(sheet: Sheet) -> bool:
    """Whether it has a column for each asset, of which some may have a name such as ID or CAP."""
    if sheet.reading.asset_column or sheet.reading.column:
        return False
    assets = sheet.find(words.ASSET)
    if assets is None:
        first = next(iter(sheet.columns))
        return (tables.date_column(sheet) is not None or not sheet.names[first]) and sheet.find(
            words.WEIGHT[:1]
        ) is None
    return (
        sheet.term(assets) not in words.SURELY_ASSET
        and len(sheet.names) > 3
        and sheet.holds_numbers(assets)
        and sheet.find((*words.WEIGHT[:1], *words.FLAG, *words.SPELL_STARTS)) is None
    )


def wide_cells(document: Document, sheet: Sheet) -> tuple[Dates, list[int]]:
    """The dates of a wide table, and its columns of assets."""
    dates = tables.date_column(sheet)
    if dates is None:
        dates = next(iter(sheet.columns))
        sheet.names[dates] = "date"
    columns = [column for column in sheet.columns if column != dates and sheet.names[column]]
    if not columns:
        raise UserError(f"{sheet.place} has dates and no assets beside them.")
    return constituents.days_of(document, sheet), columns


def _wide(document: Document, sheet: Sheet) -> pd.DataFrame:
    days, columns = wide_cells(document, sheet)
    totals = [column for column in columns if sheet.term(column) in ("total", "sum") and sheet.names[column] != "SUM"]
    columns = [column for column in columns if column not in totals]
    values = np.nan_to_num(sheet.numbers(*columns))
    if (values < 0).any():
        column, row = np.argwhere(values < 0)[0]
        sheet.refuse(row, columns[column], "is negative, and an index has no negative weights.")
    asset, row = np.nonzero(values)
    names = np.array([sheet.names[column] for column in columns], object)
    rows = {"date": days[row], "asset": names[asset], "line": sheet.lines[row], "weight": values[asset, row]}
    table = pd.DataFrame(rows).assign(place=f"{sheet.place}, {sheet.unit}")
    table = table.drop_duplicates(["date", "asset", "weight"])
    return _with_fractions(table, sheet, in_percent=bool(sheet.percent_columns), could_be_sizes=True)


def _long(document: Document, sheet: Sheet) -> pd.DataFrame:
    headings = (*words.WEIGHT, *_SIZES)
    table, column, nameless = constituents.snapshot(document, sheet, "weights", headings, sized_by=headings)
    if sheet.term(column) in (*words.SHARES, "price", "close", "change", "return") and not sheet.reading.column:
        raise UserError(f"{sheet.place} has {sheet.names[column]} beside the assets; it needs a column `weight`.")
    given = constituents.weights_in(sheet, column)
    if blank := list(dict.fromkeys(table.loc[np.isnan(given), "asset"])):
        sheet.warnings.append(f"{sheet.place}: these have a row without a weight, which counts as 0: {listed(blank)}.")
    table["weight"] = np.nan_to_num(given)
    for row in table[table["weight"] < 0].head(1).itertuples():
        day = "" if pd.isna(row.date) else f" on {row.date:%Y-%m-%d}"
        raise UserError(
            f"{row.place} {row.line}: {row.asset}{day} has {row.weight:g}, and an index has no negative weights."
        )
    in_percent = column in sheet.percent_columns or "%" in sheet.names[column]
    if not in_percent and sheet.term(column) in _SIZES:
        _refuse_several_currencies(sheet, column)
    firms = constituents.firms(sheet, tables.asset_column(sheet), table["date"].to_numpy("datetime64[D]"))
    if firms is not None:
        table = table.assign(firm=firms)
        copies = table.duplicated(["date", "asset", "weight", "firm"])
        if repeated := table.loc[copies & (table["weight"] > 0), "asset"].unique().tolist():
            sheet.warnings.append(f"{sheet.place} repeats rows, which count once: {listed(repeated)}.")
        table = table[~copies]
    if not len(nameless.lines):
        return _with_fractions(table, sheet, in_percent, could_be_sizes=not in_percent)
    # Rows without a ticker are part of the whole, of which the others are fractions.
    weights = np.nan_to_num(constituents.sizes(nameless, column)).clip(min=0)
    days = nameless.dates(dates)[0] if (dates := tables.date_column(sheet)) is not None else table["date"].iloc[0]
    whole = pd.concat([table, pd.DataFrame({"date": days, "asset": "", "weight": weights, "line": 0})])
    return _with_fractions(whole, sheet, in_percent, could_be_sizes=not in_percent)[: len(table)]


def _refuse_several_currencies(sheet: Sheet, column: int) -> None:
    units = denomination.stated(sheet, [column], are_fields=True)
    if units and len(found := units.in_use()) > 1:
        name = sheet.names[column]
        raise UserError(
            f"{sheet.place} may have its {name} in {listed(found)}. Give weights, or values in one currency under a "
            f"name that says so, such as `{name} (USD)`."
        )


def _with_fractions(table: pd.DataFrame, sheet: Sheet, in_percent: bool, could_be_sizes: bool) -> pd.DataFrame:
    """Fractions and percentages may leave part of the index out. Anything larger, such as market caps, is all of it."""
    totals = table.groupby("date", dropna=False)["weight"].transform("sum").to_numpy()
    if in_percent and totals.max(initial=0) > 100 * _SLACK and not could_be_sizes:
        raise UserError(f"{sheet.place} has weights that add up to {totals.max():.0f}%; keep those of one index.")
    is_fraction = (totals <= _SLACK) & ~(in_percent & (totals < 1 / _SLACK))
    unit = np.where(is_fraction, 1, np.where(totals <= 100 * _SLACK, 100, totals))
    return table.assign(fraction=table["weight"] / np.maximum(unit, totals))


def published(rows: Rows, dates: Dates, assets: tuple[str, ...]) -> Published:
    """The weights of these assets that were published on these dates."""
    days, warnings = constituents.known_by(rows.table["date"].to_numpy("datetime64[D]"), dates[-1], rows.place)
    table = rows.table.assign(date=days)[(days >= dates[0]) & (days <= dates[-1]) & (rows.table["fraction"] > 0)]
    if table.empty:
        raise UserError(f"{rows.place} has no weights from {dates[0]} to {dates[-1]}, the data's days.")
    columns, respelt = constituents.columns_of(replace(rows, table=table), assets)
    days, row = np.unique(table["date"].to_numpy("datetime64[D]"), return_inverse=True)
    known = columns >= 0
    constituents.refuse_repeats(table.assign(column=columns)[known], ["date", "column"], "weight")
    fractions = np.zeros((len(days), len(assets)))
    fractions[row[known], columns[known]] = table["fraction"].to_numpy()[known]
    unpriced = table[~known & (row == len(days) - 1)].groupby("asset")["fraction"].sum().to_dict()
    return Published(days, fractions, unpriced, [*rows.warnings, *warnings, *respelt])


def on_market(rows: Rows, market: Market) -> Market:
    """The market with each asset's fraction of the index on each day, from the last date by then, or else NaN."""
    days, fractions, unpriced, warnings = published(rows, market.dates, market.assets)
    levels = carry_forward(market.adjusted) / market.index[:, None]
    weights = _carried(days, fractions, market.dates, levels)
    weights[market.dates < days[0]] = np.nan
    warnings += _about_gaps(rows.place, days, market.dates[-1])
    lost = np.flatnonzero((fractions[-1] > 0) & (weights[-1] == 0))  # without a price by the day of publication
    unpriced |= {market.assets[column]: float(fractions[-1, column]) for column in lost}
    warnings += [*_about_cover(rows.place, weights[-1], market), *_about_currencies(rows, market)]
    return replace(market, weights=weights, unpriced=unpriced).warned(*warnings)


def implied_index(rows: Rows, dates: Dates, assets: tuple[str, ...], levels: Floats) -> Floats:
    """The level of the published shares in these assets. Before the first publication, it holds that one's."""
    days, fractions, *_ = published(rows, dates, assets)
    levels = carry_forward(levels)
    held = _carried(days, fractions, dates, levels)[:-1]
    returns = (held * np.nan_to_num(levels[1:] / levels[:-1] - 1)).sum(axis=1) / np.maximum(held.sum(axis=1), 1e-300)
    return np.cumprod([100, *(1 + returns)])


def _carried(days: Dates, fractions: Floats, dates: Dates, levels: Floats) -> Floats:
    priced_on = np.searchsorted(dates, days, side="right") - 1  # a date without trading has the last close
    latest = np.maximum(np.searchsorted(days, dates, side="right") - 1, 0)
    return np.nan_to_num((fractions / levels[priced_on])[latest] * levels)


def _about_currencies(rows: Rows, market: Market) -> list[str]:
    """A fund's file may say that its stocks trade in several currencies, where the prices say nothing."""
    sheet = rows.sheet
    if market.currency or sheet is None or (column := sheet.find(words.MARKET_CURRENCY)) is None or is_wide(sheet):
        return []
    names = sheet.cells(tables.asset_column(sheet))
    stated = zip(
        names, map(currencies.named, sheet.cells(column)), tickers.places(names.tolist(), market.assets), strict=True
    )
    quoted_in = {name: currency for name, currency, place in stated if currency and place >= 0}
    if len(set(quoted_in.values())) < 2:
        return []
    return [
        f"{checks.MIXED}: {sheet.place} has {conversion.groups(quoted_in)}. The prices state none, and are not "
        "converted. Say in data.quoted_in which they are in, and give data.fx if those are several."
    ]


def _about_gaps(place: str, days: Dates, last_day: np.datetime64) -> list[str]:
    gaps = np.diff(np.append(days, last_day)).astype(int)
    if gaps.max() <= _STALE_DAYS:
        return []
    return [f"The weights in {place} go stale: those of {days[gaps.argmax()]} stand for {gaps.max()} days."]


def _about_cover(place: str, last_weights: Floats, market: Market) -> list[str]:
    """A warning of the members without prices. An implied index knows nothing of them, so it is refused if many are."""
    covered = float(last_weights @ ~np.isnan(market.adjusted[-_PRICED_ROWS:]).all(axis=0))
    if covered >= 0.99:
        return []
    if not market.index_is_implied:
        return [f"The prices cover {covered:.0%} of the index in {place} at the end; the rest gets a proxy."]
    cover = f"The prices cover {covered:.1%} of the index in {place} at the end"
    if round(covered, 3) < _LEAST_COVER:
        raise UserError(
            f"{cover}, and an index made from those stocks alone would be another index. Give the index's levels in "
            f"data.index, or prices for at least {_LEAST_COVER:.0%} of its weight."
        )
    return [
        f"{cover}. Without data.index, the orders follow those stocks alone, and the expected tracking error leaves "
        "out the rest. Give data.index to count it."
    ]
