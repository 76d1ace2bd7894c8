"""From the stocks' and the index's tables to a market."""

import numpy as np

from indextrack.arrays import Dates, Floats
from indextrack.data import checks, quotes
from indextrack.data.quotes import Pairing, Quotes
from indextrack.data.reading import crsp, evidence, tickers
from indextrack.data.reading.read import about_shift
from indextrack.data.reading.table import Table
from indextrack.errors import UserError
from indextrack.market.market import Market, carry_forward
from indextrack.messages import listed

_HUNDREDFOLD_TOLERANCE = 0.02  # in powers of ten


def assemble(stocks: list[Quotes], index: list[Quotes], pairing: Pairing) -> Market:
    """On the days that both have, without those that nearly all stocks lack."""
    stock_quotes, index_quotes, warnings = _pair_safely(stocks, index, pairing)
    table, index_table = stocks[0].table, index_quotes.table
    _refuse_shifted(table, index_table)
    days, levels = _levels(stock_quotes, stocks[0])
    index_days, index_levels = _levels(index_quotes, index[0])
    empty = checks.nearly_empty(levels)
    index_known = ~np.isnan(index_levels[:, 0])
    dropped = days[empty & np.isin(days, index_days[index_known])]
    if len(dropped):
        warnings.append(f"Left out, since nearly all stocks lack a price then: {listed(list(dropped))}.")
    if empty.all():
        raise UserError(f"{table.place} holds no values.")
    if not index_known.any():
        raise UserError(f"{index_table.place} holds no values.")
    dates = _common_dates(days[~empty], index_days[index_known], table.place, index_table.place)
    warnings += checks.calendars(np.union1d(days[~empty], dropped), index_days[index_known])
    with_a_price = np.union1d(days[~empty], days[empty][~np.isnan(levels[empty]).all(axis=1)])
    at_the_end = checks.ends(dates[-1], with_a_price, days[~empty], index_days[index_known])

    assets = table.assets
    if index_table.place == table.place:  # the index is one of the file's columns
        assets = tuple(asset for asset in assets if asset not in index_table.assets)
    levels = aligned(levels, days, table.assets, dates, assets)
    traded = _traded_prices(stocks, stock_quotes, dates, assets)
    if traded is None and stock_quotes.kind != "prices":
        warnings.append(f"{table.place} was read as returns; fees per share take each stock to start at 100.")
    prices = levels
    if traded is not None:
        are_prices = stock_quotes.kind == "prices" and not stock_quotes.chained
        at_the_end += _about_last_closes(assets, levels[-1], traded[-1], are_prices)
        prices, unpriced = quotes.share_prices(levels, traded)
        if unpriced:
            warnings.append(
                f"Prices as traded are missing, or start late, for {listed([assets[each] for each in unpriced])}. "
                "Adjusted levels stand in, so fees per share, price weights and numbers of shares are off for them."
            )
    delisted, without_return = crsp.delisted(table)
    if without_return:
        warnings.append(
            f"Delisted without a known return: {listed(without_return)}. A holding is sold at its last price, "
            "changed by fund.delist_return."
        )
    market = Market(
        dates=dates,
        assets=assets,
        adjusted=levels,
        prices=prices,
        index=index_levels[np.searchsorted(index_days, dates), 0],
        volume=field_panel(table, "volume", dates, assets) if "volume" in table.fields else None,
        caps=caps(table, "cap", dates, assets, levels) if "cap" in table.fields else None,
        delisted=None if delisted is None else delisted[np.searchsorted(table.dates, dates)],
        periods_per_year=quotes.periods_per_year(dates),
        as_traded=traded is not None or _is_as_traded(stock_quotes),
        end_warnings=tuple(at_the_end),
        returns_have_dividends=stock_quotes.dividends,
        index_has_dividends=index_quotes.dividends,
    )
    warnings += checks.about_jumps(dates, assets, levels, market.index, None, bool(stock_quotes.dividends))
    if in_index := checks.jumps(dates, ["the index"], market.index[:, None], None, None):
        warnings.append(f"{checks.SPLITS}, or changes of base, are in {listed(in_index)}.")
    warnings += checks.oddities(dates, assets, levels)
    warnings += checks.oddities(dates, ["the index"], market.index[:, None])
    for closes in stocks[1:]:
        warnings += tickers.respelt(closes.table.assets, assets, closes.table.place)
    return market.warned(*table.warnings, *stock_quotes.table.warnings, *index_table.warnings, *warnings)


def aligned(panel: Floats, days: Dates, names: tuple[str, ...], dates: Dates, assets: tuple[str, ...]) -> Floats:
    """A panel on other dates and assets, with NaN where it has none."""
    if names == assets and np.array_equal(days, dates):
        return panel
    rows = np.searchsorted(days, dates).clip(max=len(days) - 1)
    columns = tickers.places(assets, names)
    moved = panel[np.ix_(rows, columns)]
    moved[days[rows] != dates] = np.nan
    moved[:, columns < 0] = np.nan
    return moved


def field_panel(table: Table, field: str, dates: Dates, assets: tuple[str, ...]) -> Floats:
    table.refuse(field, lambda values: values < 0, "which must not be negative.")
    panel = aligned(table.panel(field), table.dates, table.assets, dates, assets)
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


def _about_last_closes(assets: tuple[str, ...], levels: Floats, closes: Floats, are_prices: bool) -> list[str]:
    """On the last day a close is the adjusted price, or near it."""
    names, warnings = np.array(assets, object), []
    if len(lacking := names[np.isnan(closes) & ~np.isnan(levels)]):
        warnings.append(
            f"The last price as traded is missing for {listed(lacking.tolist(), 20)}, and was worked out from the "
            "adjusted one. Check it before trading."
        )
    if are_prices and len(apart := names[np.abs(np.abs(np.log10(closes / levels)) - 2) < _HUNDREDFOLD_TOLERANCE]):
        warnings.append(
            f"The last close and the adjusted price differ a hundredfold for {listed(apart.tolist(), 20)}, as pence "
            "and pounds do. The orders are at the close; check its unit."
        )
    return warnings


def _refuse_shifted(*tables: Table) -> None:
    """An exchange that trades on Sundays does so in both files."""
    shifted = [table for table in tables if table.reading.shift_days is None and evidence.shift(table.dates)]
    if len(shifted) == 1 and not all(evidence.shift(table.dates) for table in tables):
        raise UserError(about_shift(shifted[0]))


def _pair_safely(stocks: list[Quotes], index: list[Quotes], pairing: Pairing) -> tuple[Quotes, Quotes, list[str]]:
    """As `quotes.pair`, but closes give returns only where the adjusted series shows them to be split-adjusted."""
    stock_quotes, index_quotes, warnings = quotes.pair(stocks, index, pairing)
    if fault := _fault(stock_quotes, stocks[0]):
        stocks = [each for each in stocks if each is not stock_quotes]
        if pairing != "match" and not any(each.dividends is stock_quotes.dividends for each in stocks):
            raise UserError(
                f"data.pairing={pairing} would take returns from closes. {fault} Use data.pairing=match. Or, to take "
                "split-adjusted closes as they are, give them as data.prices (of several columns, with "
                "'data.column={prices:Close}') and set 'data.has_dividends={prices:false}'."
            )
    elif fault := _fault(index_quotes, index[0]):
        index = [each for each in index if each is not index_quotes]
    else:
        return stock_quotes, index_quotes, warnings
    stock_quotes, index_quotes, warnings = _pair_safely(stocks, index, pairing)
    return stock_quotes, index_quotes, [f"{fault} So returns do not come from them.", *warnings]


def _fault(series: Quotes, best: Quotes) -> str | None:
    """Why `series` cannot give returns in place of `best`, if it cannot."""
    if not _needs_checking(series, best):
        return None
    days, adjusted = best.levels
    assets = best.table.assets
    problem = checks.unfit_closes(days, assets, adjusted, _on(series, days, assets))
    return f"The closes in {series.table.place} {problem}." if problem else None


def _needs_checking(series: Quotes, best: Quotes) -> bool:
    return series is not best and series.field != "price_return"  # a vendor's own price returns allow for splits


def _levels(series: Quotes, best: Quotes) -> tuple[Dates, Floats]:
    """For the assets of `best`. Closes count only on the days on which they could be checked against it."""
    if not _needs_checking(series, best):
        return series.levels
    days, adjusted = best.levels
    return days, np.where(np.isnan(adjusted), np.nan, _on(series, days, best.table.assets))


def _on(series: Quotes, dates: Dates, assets: tuple[str, ...]) -> Floats:
    days, levels = series.levels
    return aligned(levels, days, series.table.assets, dates, assets)


def _is_as_traded(series: Quotes) -> bool:
    return series.dividends is False and series.kind == "prices"


def _traded_prices(stocks: list[Quotes], chosen: Quotes, dates: Dates, assets: tuple[str, ...]) -> Floats | None:
    """What a share cost, where that is another series than the `chosen` one that returns come from."""
    table = stocks[0].table
    closes = [each for each in stocks[1:] if not each.dividends and each.kind == "prices"]
    given_apart = bool(closes) and closes[-1].table is not table
    if not given_apart and "traded" in table.fields and chosen.field != "traded":
        return field_panel(table, "traded", dates, assets)
    if not closes or closes[-1] is chosen:
        return None
    return _on(closes[-1], dates, assets)


def _common_dates(stocks: Dates, index: Dates, stocks_place: str, index_place: str) -> Dates:
    common = np.intersect1d(stocks, index)
    first, last = max(stocks[0], index[0]), min(stocks[-1], index[-1])
    fewest = min(((days >= first) & (days <= last)).sum() for days in (stocks, index))
    if len(common) < max(2, fewest / 2):
        raise UserError(
            f"{stocks_place} ({stocks[0]} to {stocks[-1]}) and {index_place} ({index[0]} to {index[-1]}) share "
            f"{len(common)} dates. They must cover the same period and name its days alike."
        )
    return common
