"""From the stocks' and the index's tables to a market."""

import numpy as np

from indextrack.arrays import Dates, Floats
from indextrack.data import checks, quotes
from indextrack.data.quotes import Pairing, Quotes
from indextrack.data.reading import crsp, lists
from indextrack.data.reading.table import Table
from indextrack.errors import UserError
from indextrack.market.market import Market, carry_forward
from indextrack.messages import listed


def assemble(stocks: list[Quotes], index: list[Quotes], pairing: Pairing) -> Market:
    """On the days that both have, without those that nearly all stocks lack."""
    ours, theirs, warnings = quotes.pair(stocks, index, pairing)
    table = stocks[0].table
    (days, levels), (index_days, index_levels) = ours.levels(), theirs.levels()
    empty, index_known = checks.nearly_empty(levels), ~np.isnan(index_levels[:, 0])
    if len(dropped := days[empty & np.isin(days, index_days[index_known])]):
        warnings.append(f"Left out, since nearly all stocks lack a price then: {listed(list(dropped))}.")
    if empty.all() or not index_known.any():
        raise UserError(f"{(table if empty.all() else theirs.table).place} holds no values.")
    dates = _common(days[~empty], index_days[index_known], table.place, theirs.table.place)
    warnings += checks.calendars(np.union1d(days[~empty], dropped), index_days[index_known])

    assets = table.assets
    if theirs.table.place == table.place:  # the index is one of the file's columns
        assets = tuple(asset for asset in assets if asset not in theirs.table.assets)
    levels = placed(levels, days, ours.table.assets, dates, assets)
    traded = _traded(stocks, ours, dates, assets)
    if traded is None and ours.kind() != "prices":
        warnings.append(f"{table.place} was read as returns; fees per share take each stock to start at 100.")
    delisted = crsp.delisted(table)
    market = Market(
        dates=dates,
        assets=assets,
        adjusted=levels,
        prices=levels if traded is None else quotes.share_prices(levels, traded),
        index=index_levels[np.searchsorted(index_days, dates), 0],
        volume=field_panel(table, "volume", dates, assets) if "volume" in table.fields else None,
        caps=caps(table, "cap", dates, assets, levels) if "cap" in table.fields else None,
        delisted=None if delisted is None else delisted[np.searchsorted(table.dates, dates)],
        periods_per_year=quotes.periods_per_year(dates),
        as_traded=traded is not None or (ours.dividends is False and ours.kind() == "prices"),
    )
    warnings += checks.oddities(dates, assets, levels) + checks.oddities(dates, ["the index"], market.index[:, None])
    return market.warned(*table.warnings, *ours.table.warnings, *theirs.table.warnings, *warnings)


def placed(panel: Floats, days: Dates, names: tuple[str, ...], dates: Dates, assets: tuple[str, ...]) -> Floats:
    """A panel on other dates and assets, with NaN where it has none."""
    if names == assets and np.array_equal(days, dates):
        return panel
    rows, columns = np.searchsorted(days, dates).clip(max=len(days) - 1), lists.places(assets, names)
    moved = panel[np.ix_(rows, columns)]
    moved[days[rows] != dates] = moved[:, columns < 0] = np.nan
    return moved


def field_panel(table: Table, field: str, dates: Dates, assets: tuple[str, ...]) -> Floats:
    table.refuse(field, lambda values: values < 0, "which must not be negative.")
    panel = placed(table.panel(field), table.dates, table.assets, dates, assets)
    if np.isnan(panel).all() and table.reading.role != "prices":
        raise UserError(f"{table.place} shares no asset and day with data.prices; check its names and dates.")
    return panel


def caps(table: Table, field: str, dates: Dates, assets: tuple[str, ...], levels: Floats) -> Floats:
    """Between its dates, a market cap follows the stock's price."""
    both = np.union1d(table.dates, dates)
    panel = field_panel(table, field, both, assets)
    if len(both) > len(dates):  # a figure for a day without trading counts from the next trading day
        rows = np.searchsorted(both, dates)
        for row in np.flatnonzero(~np.isin(both, dates) & (both > dates[0]) & (both < dates[-1])):
            np.copyto(panel[row + 1], panel[row], where=np.isnan(panel[row + 1]))
        panel = panel[rows]
    for column in np.flatnonzero((np.isnan(panel) & ~np.isnan(levels)).any(axis=0)):
        panel[:, column] = carry_forward(panel[:, column] / levels[:, column]) * levels[:, column]
    return panel


def _traded(stocks: list[Quotes], ours: Quotes, dates: Dates, assets: tuple[str, ...]) -> Floats | None:
    """What a share cost, where that is another series than the one that returns come from."""
    if "traded" in ours.table.fields and ours.field != "traded":
        return field_panel(ours.table, "traded", dates, assets)
    closes = [each for each in stocks if each is not ours and not each.dividends and each.kind() == "prices"]
    if not closes or (ours.dividends is False and ours.kind() == "prices"):
        return None
    days, prices = closes[0].levels()
    return placed(prices, days, closes[0].table.assets, dates, assets)


def _common(stocks: Dates, index: Dates, stocks_place: str, index_place: str) -> Dates:
    common = np.intersect1d(stocks, index)
    first, last = max(stocks[0], index[0]), min(stocks[-1], index[-1])
    fewest = min(((days >= first) & (days <= last)).sum() for days in (stocks, index))
    if len(common) < max(2, fewest / 2):
        raise UserError(
            f"{stocks_place} ({stocks[0]} to {stocks[-1]}) and {index_place} ({index[0]} to {index[-1]}) share "
            f"{len(common)} dates. They must cover the same period and name its days alike."
        )
    return common
