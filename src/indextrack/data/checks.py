"""What looks wrong in a panel of prices, in words."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from indextrack.arrays import Bools, Dates, Floats
from indextrack.market.market import Market
from indextrack.messages import listed

SPLITS = "Jumps that look like unadjusted splits"
_ADJUSTED_JUMPS = "Jumps in adjusted prices, which are real unless the adjustment missed a split"
_CRASH, _MOST_BETA = 0.03, 20  # the index's own log move on such a day, and the stock's as a multiple of it
_FRENZY, _USUAL_DAYS = 4, 21  # times the usual traded value, which a split leaves as it was
_SPLITS = np.log([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100])
_SPLIT_TOLERANCE = 0.04  # in logarithms, as is the next
_LARGE_MOVE = 0.6
_LARGEST_DIVIDEND = 0.08  # in logarithms: above ordinary dividends, and below a split of 11 for 10
_STALE_DAYS = 10
_LONG_GAP = 10
_NEARLY_EMPTY = 0.2


def nearly_empty(panel: Floats) -> Bools:
    """Days on which nearly all the stocks of the last full day lack a price. No later day is looked at."""
    counts = (~np.isnan(panel)).sum(axis=1)
    empty = np.zeros(len(panel), bool)
    usual = 0
    for row, count in enumerate(counts):
        empty[row] = count <= _NEARLY_EMPTY * usual
        if not empty[row]:
            usual = count
    return empty


def jumps(dates: Dates, assets: Sequence[str], panel: Floats, index: Floats | None, traded: Floats | None) -> list[str]:
    """Each stock's first move by the ratio of a split, unless the index or the value `traded` shows it to be real."""
    cases = []
    for column, asset in enumerate(assets):
        prices = np.ascontiguousarray(panel[:, column])
        priced = np.flatnonzero(prices > 0)
        moves = np.diff(np.log(prices[priced]))
        for step in np.flatnonzero(np.abs(moves) > _LARGE_MOVE):
            row, move = priced[step + 1], moves[step]
            if np.abs(abs(move) - _SPLITS).min() >= _SPLIT_TOLERANCE:
                continue
            of_index = 0 if index is None else np.log(index[row] / index[row - 1]) * np.sign(move)
            with_the_index = of_index > max(_CRASH, abs(move) / _MOST_BETA)
            usual = np.nan if traded is None else _median(traded[max(row - _USUAL_DAYS, 0) : row, column])
            if not with_the_index and not (traded is not None and traded[row, column] > _FRENZY * usual):
                cases.append(f"{asset} on {dates[row]} ({np.expm1(move):+.0%})")
                break
    return cases


def about_jumps(cases: list[str], adjusted: bool) -> list[str]:
    return [f"{_ADJUSTED_JUMPS if adjusted else SPLITS}: {listed(cases)}."] if cases else []


def with_jumps_checked(market: Market) -> Market:
    """Once the volume is known, it may show a jump to be a crash."""
    warnings = []
    for warning in market.warnings:
        if market.volume is not None and warning.startswith((f"{SPLITS}:", _ADJUSTED_JUMPS)):
            cases = jumps(market.dates, market.assets, market.adjusted, market.index, market.volume * market.prices)
            warnings += about_jumps(cases, adjusted=warning.startswith(_ADJUSTED_JUMPS))
        else:
            warnings.append(warning)
    return replace(market, warnings=tuple(warnings))


def _median(values: Floats) -> float:
    known = values[values > 0]
    return float(np.median(known)) if len(known) else np.nan


def oddities(dates: Dates, assets: Sequence[str], panel: Floats) -> list[str]:
    """Prices that do not move, and long gaps, with the first case of each in each stock."""
    stale, gaps = [], []
    for column, asset in enumerate(assets):
        prices = np.ascontiguousarray(panel[:, column])
        row = _first_run(prices[1:] == prices[:-1], _STALE_DAYS)
        if row is not None:
            stale.append(f"{asset} from {dates[row]}")
        priced = np.flatnonzero(~np.isnan(prices))
        breaks = priced[:-1][np.diff(priced) > _LONG_GAP + 1]
        if len(breaks):
            gaps.append(f"{asset} after {dates[breaks[0]]}")
    found = {
        f"Prices that stay the same for {_STALE_DAYS} days or more": stale,
        f"Prices that resume after a gap of over {_LONG_GAP} days (see windows.delist_after)": gaps,
    }
    return [f"{problem}: {listed(cases)}." for problem, cases in found.items() if cases]


def unfit_closes(dates: Dates, assets: Sequence[str], adjusted: Floats, closes: Floats) -> str | None:
    """Why `closes` cannot give returns without dividends, if they cannot.

    A dividend moves closes / adjusted by a little. A split, a reverse split or a spin-off that is left in the closes
    moves it by a lot, and the stock's own move does not move it at all.
    """
    jumps, lacking = [], []
    for column, asset in enumerate(assets):
        priced = np.flatnonzero(~np.isnan(adjusted[:, column]))
        ratio = closes[priced, column] / adjusted[priced, column]
        if np.isnan(ratio).any():
            lacking.append(f"{asset} on {dates[priced[np.isnan(ratio).argmax()]]}")
            continue
        moves = np.diff(np.log(ratio))
        large = np.flatnonzero(np.abs(moves) > _LARGEST_DIVIDEND)
        if len(large):
            jumps.append(f"{asset} on {dates[priced[large[0] + 1]]} ({np.expm1(moves[large[0]]):+.0%})")
    if jumps:
        return f"jump against the adjusted series, as at a split or a spin-off: {listed(jumps)}"
    if lacking:
        return f"lack days that the adjusted series has: {listed(lacking)}"
    return None


def calendars(stocks: Dates, index: Dates) -> list[str]:
    """Days that only one of the two has, while both run."""
    first, last = max(stocks[0], index[0]), min(stocks[-1], index[-1])
    warnings = []
    for has, lacks, ours, theirs in (("prices", "index", stocks, index), ("index", "prices", index, stocks)):
        alone = np.setdiff1d(ours[(ours > first) & (ours <= last)], theirs)
        if len(alone):
            warnings.append(
                f"The calendars differ; left out as in data.{has} but not data.{lacks}: {listed(list(alone))}."
            )
    return warnings


def _first_run(flags: Bools, length: int) -> int | None:
    totals = np.cumsum(np.concatenate([[0], flags]))
    starts = np.flatnonzero(totals[length:] - totals[:-length] == length)
    return int(starts[0]) if len(starts) else None
