"""Stated splits and dividends: allowed for in returns, kept with the implied ones, and checked against the volume."""

from dataclasses import replace

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.data import assembly, checks
from indextrack.data.quotes import Quotes
from indextrack.data.reading import events, tickers
from indextrack.data.reading.table import Entries, Table
from indextrack.market import implied
from indextrack.market.actions import Actions, Entitlements
from indextrack.market.market import Market
from indextrack.messages import listed

_CLEAR_SPLIT = 0.15  # in logarithms; a smaller split cannot be told from an ordinary day's move
_TELLING_SPLIT, _LARGE_SPLIT = 0.35, 1.3  # in logarithms: from 3 for 2, and from 4 for 1
_USUAL_STEP = 0.3  # in logarithms, of the traded value from one month to the next
_AROUND = 21  # rows on each side of a split, over which the traded value is compared
_CHUNK = 256
_NOTABLE_LOSS = 0.002  # a year


def allowed_for(series: list[Quotes]) -> list[Quotes]:
    """The ways to tell returns; and first, if the best one still jumps at stated splits, that one without the jumps."""
    best = series[0]
    stated = next((events.of(each.table) for each in series if each.table.events), None)
    if stated is None or (stated["split"] == 1).all() or best.kind != "prices":
        return series
    table, (dates, levels) = best.table, best.levels
    stated = stated[stated["split"] != 1]
    left_in, doubtful = [], []
    columns = tickers.places(stated["asset"].tolist(), table.assets)
    for day, split, column in zip(stated["date"].to_numpy("M8[D]"), stated["split"], columns, strict=True):
        row = int(np.searchsorted(dates, day))
        move = _move(levels[:, column], row) if column >= 0 else np.nan
        if abs(move + np.log(split)) < abs(move):
            case = f"{table.assets[column]} on {day} ({split:.6g} for 1)"
            if abs(np.log(split)) > _CLEAR_SPLIT:
                left_in.append((row, column, split, case))
            elif not best.dividends:
                doubtful.append(case)
    if doubtful:
        table.warnings.append(f"{table.place} states small splits, which may count as returns: {listed(doubtful)}.")
    if not left_in:
        return series
    levels = levels.copy()
    for row, column, split, _ in left_in:
        levels[:row, column] /= split
    warning = (
        f"{table.place} states splits at which its prices jump; the returns allow for them: "
        f"{listed([case for *_, case in left_in], 10)}."
    )
    columns = np.arange(len(table.assets))
    entries = Entries(table.place, best.column, list(table.assets), columns, dates[:, None], np.zeros(1, int), levels)
    mended = replace(table, fields=table.fields | {best.field: [entries]}, warnings=[*table.warnings, warning])
    return [replace(best, table=mended), *series]


def with_actions(market: Market, tables: list[Table]) -> Market:
    """The market with the splits and dividends of the first of these tables that states any."""
    table = next((each for each in tables if each.events), None)
    if table is None or (stated := events.of(table)) is None:
        return market
    days, columns = stated["date"].to_numpy("M8[D]"), tickers.places(stated["asset"].tolist(), market.assets)
    kept = (columns >= 0) & (days >= market.dates[0]) & (days <= market.dates[-1])
    days, columns, dividends = days[kept], columns[kept], stated["dividend"].to_numpy()[kept]
    if table.place != tables[-1].place and "close" in table.fields and "traded" not in table.fields:
        # They count in the shares of their own file's closes, which may be adjusted for later splits.
        closes = assembly.field_panel(table, "close", market.dates, market.assets)
        at = np.searchsorted(market.dates, days), columns
        dividends = dividends * np.nan_to_num(market.prices[at] / closes[at], nan=1.0)
    return replace(market, actions=Actions(days, columns, stated["split"].to_numpy()[kept], dividends))


def with_entitlements(market: Market, series: list[Quotes]) -> Market:
    """The market with the payouts and splits that lie between its prices and the best of these series of returns."""

    def on_market(quotes: Quotes) -> Floats:
        if quotes.dividends is market.returns_have_dividends:  # it gave the market's returns
            return market.adjusted
        days, levels = quotes.levels
        return assembly.aligned(levels, days, quotes.table.assets, market.dates, market.assets)

    total, lacks_dividends = on_market(series[0]), series[0].dividends is False
    price_returns = next((on_market(each) for each in series[1:] if each.field == "price_return"), None)
    found = implied.entitlements(market, total, lacks_dividends, price_returns)
    large = found.only((found.capital > 0) & ~found.merges).cases(market.assets)
    market = market.warned(*checks.about_large_payouts(large), *_about_lost_payouts(market, total, found))
    return replace(market, entitlements=found) if len(found.days) else market


def _about_lost_payouts(market: Market, total: Floats, found: Entitlements) -> list[str]:
    """A warning of the stocks whose holder falls well short of the total return, as when rounding hides dividends."""
    if total is market.prices:
        return []
    columns, ends = np.arange(len(market.assets)), np.full(len(market.assets), len(market))
    first, last = implied.priced_from(total, 0 * ends, columns), implied.priced_before(total, ends, columns)
    first, last = first.clip(max=len(market) - 1), last.clip(min=0)
    lead = total[last, columns] / market.prices[last, columns] * market.prices[first, columns] / total[first, columns]
    prices = market.prices[np.searchsorted(market.dates, found.days), found.columns]
    growth = found.splits * ((found.dividends + found.capital) / prices + ~found.merges)
    years = np.maximum((last - first) / market.periods_per_year, 1)
    lost = (np.log(lead) - np.bincount(found.columns, np.log(growth), len(columns))) / years
    cases = [f"{market.assets[each]} ({lost[each]:.1%} a year)" for each in np.flatnonzero(lost > _NOTABLE_LOSS)]
    warning = (
        "The prices are too coarsely rounded to show all dividends, so an account of shares misses some: "
        f"{listed(cases, 10)}. Give more decimals, or data.actions."
    )
    return [warning] if cases else []


def about_volume(market: Market) -> list[str]:
    """A warning if the traded value steps at splits, as when only one of price and volume is adjusted for them.

    Trading changes for other reasons too, so small splits count only if most of them agree.
    """
    if market.volume is None:
        return []
    cases, suspects, steps = [], [], []
    for (row, column), suspect in sorted(_suspect_steps(market).items()):
        days = slice(max(row - _AROUND, 0), row + _AROUND)
        traded = market.volume[days, column] * market.prices[days, column]
        before, after = (part[part > 0] for part in np.split(traded, [row - days.start]))
        if len(before) and len(after):
            suspects.append(suspect)
            steps.append(np.log(np.median(after) / np.median(before)))
            cases.append(f"{market.assets[column]} on {market.dates[row]} ({np.expm1(steps[-1]):+.0%})")
    if not cases:
        return []
    sizes, explained = np.abs(suspects), np.array(steps) / suspects
    most_agree = np.average(explained.clip(-1, 2), weights=sizes**2) > 0.6
    is_near = np.abs(explained - 1) < np.maximum(_USUAL_STEP / sizes, 0.25)
    named = is_near & (most_agree | (sizes > _LARGE_SPLIT))
    if not named.any():
        return []
    return [
        "The volume seems to count other shares than the prices do, since the traded value steps by a split's ratio: "
        f"{listed(np.array(cases)[named].tolist())}. Impact and participation are then wrong around it; give both as "
        "traded, or both adjusted."
    ]


def _move(levels: Floats, row: int) -> float:
    """The logarithm of the move from the last price before this row to the first from it on; NaN without both."""
    priced = np.flatnonzero(levels > 0)
    after = int(np.searchsorted(priced, row))
    return float(np.log(levels[priced[after]] / levels[priced[after - 1]])) if 0 < after < len(priced) else np.nan


def _suspect_steps(market: Market) -> dict[tuple[int, int], float]:
    """By the row and column of each split, the logarithm of the step that a wrong basis would give the traded value."""
    found = {}
    if (actions := market.actions) is not None:  # prices that do not show it, beside shares as traded
        rows: Ints = np.searchsorted(market.dates, actions.days)
        for each in np.flatnonzero(np.abs(np.log(actions.splits)) > _TELLING_SPLIT):
            found[int(rows[each]), int(actions.columns[each])] = float(np.log(actions.splits[each]))
    for start in range(0, len(market) if market.prices is not market.adjusted else 0, _CHUNK):
        ratio = market.prices[start : start + _CHUNK + 1] / market.adjusted[start : start + _CHUNK + 1]
        change = ratio[1:] / ratio[:-1]
        for row, column in np.argwhere((change > np.exp(_TELLING_SPLIT)) | (change < np.exp(-_TELLING_SPLIT))):
            if market.delisted is None or not market.delisted[start + row + 1, column]:
                found[start + int(row) + 1, int(column)] = float(np.log(change[row, column]))
    return found
