"""What looks wrong in a panel of prices, in words."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from indextrack.arrays import Bools, Dates, Floats
from indextrack.market.actions import LARGE_PAYOUT
from indextrack.market.market import Market
from indextrack.messages import listed

SPLITS = "Jumps that look like unadjusted splits"
_ADJUSTED_JUMPS = "Jumps in adjusted prices, which are real unless the adjustment missed a split"
IMPLAUSIBLE = "Implausible jumps, as at a reverse split, a change of unit, or a ticker that went to another firm"
MIXED = "The stocks trade in several currencies"
CONTRADICTED = "Actions that the prices do not show, which were taken as they are"
LACKING = "The returns leave out these actions, which the file of prices has and data.actions lacks"
ALERTS = (SPLITS, IMPLAUSIBLE, MIXED, CONTRADICTED, LACKING)
"""How the warnings begin that may change a result."""
_LARGE_JUMPS = "Large jumps, which may be real"
_KINDS_OF_JUMP = (SPLITS, IMPLAUSIBLE, _ADJUSTED_JUMPS, _LARGE_JUMPS)
_LISTED_JUMPS = 10
_CRASH, _MOST_BETA = 0.03, 20  # the index's own log move on such a day, and the stock's as a multiple of it
_FRENZY, _USUAL_DAYS = 4, 21  # times the usual traded value, which a split leaves as it was
_SPLITS = np.log([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 50, 100])
_SPLIT_TOLERANCE = 0.04  # in logarithms, as are the next
_NOTABLE_MOVE, _LARGE_MOVE, _IMPLAUSIBLE_MOVE, _NEVER_REAL = 0.33, 0.6, 1.3, 2.2
_MOST_USUAL_MOVES = 20  # for a notable move; a large one is named however volatile the stock is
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
    """The moves that are too large to trust, unless the index or the value `traded` shows them to be real."""
    return [case for _, case in _jumps(dates, assets, panel, index, traded)]


def about_jumps(
    dates: Dates, assets: Sequence[str], panel: Floats, index: Floats | None, traded: Floats | None, adjusted: bool
) -> list[str]:
    """`jumps`, as a warning for each kind: by the ratio of a split, far beyond any stock's move, or just large."""
    by_kind: dict[str, list[str]] = {}
    for move, case in _jumps(dates, assets, panel, index, traded):
        kind = IMPLAUSIBLE if abs(move) > _IMPLAUSIBLE_MOVE else _LARGE_JUMPS
        if np.abs(abs(move) - _SPLITS).min() < _SPLIT_TOLERANCE and not (adjusted and kind == IMPLAUSIBLE):
            kind = _ADJUSTED_JUMPS if adjusted else SPLITS
        by_kind.setdefault(kind, []).append(case)
    return [f"{kind}: {listed(by_kind[kind], _LISTED_JUMPS)}." for kind in _KINDS_OF_JUMP if kind in by_kind]


def with_jumps_checked(market: Market) -> Market:
    """The market with its warnings of jumps made again, since its volume may show a jump to be a crash."""
    earlier = [warning for warning in market.warnings if warning.startswith(tuple(f"{k}:" for k in _KINDS_OF_JUMP))]
    if market.volume is None or not earlier:
        return market
    adjusted = not any(warning.startswith(SPLITS) for warning in earlier)
    traded = market.volume * market.prices
    found = about_jumps(market.dates, market.assets, market.adjusted, market.index, traded, adjusted)
    others, first = [each for each in market.warnings if each not in earlier], market.warnings.index(earlier[0])
    return replace(market, warnings=(*others[:first], *found, *others[first:]))


def about_large_payouts(cases: list[str]) -> list[str]:
    """A warning that names the payouts which are taken for returns of capital, if there are any."""
    warning = (
        f"Payouts above {LARGE_PAYOUT:.0%} of the price, whose kind is not given, lower the basis and are not taxed "
        f"as dividends: {listed(cases, 20)}. A full list in data.actions can give their `kind`."
    )
    return [warning] if cases else []


def _jumps(
    dates: Dates, assets: Sequence[str], panel: Floats, index: Floats | None, traded: Floats | None
) -> list[tuple[float, str]]:
    """Each jump's logarithm, and the jump in words; the largest first."""
    found = []
    for column, asset in enumerate(assets):
        prices = np.ascontiguousarray(panel[:, column])
        priced = np.flatnonzero(prices > 0)
        moves = np.diff(np.log(prices[priced]))
        for step in np.flatnonzero(np.abs(moves) > _NOTABLE_MOVE):
            row, move = priced[step + 1], moves[step]
            if abs(move) < _LARGE_MOVE and abs(move) < _MOST_USUAL_MOVES * _usual_move(moves, int(step)):
                continue
            of_index = 0 if index is None else np.log(index[row] / index[row - 1]) * np.sign(move)
            is_real = of_index > max(_CRASH, abs(move) / _MOST_BETA)
            if traded is not None:  # beside volume that is adjusted, a reverse split lifts the value by its ratio
                usual = _median(traded[max(row - _USUAL_DAYS, 0) : row, column])
                is_real |= traded[row, column] > _FRENZY * usual * max(np.exp(move), 1)
            if not is_real or abs(move) > _NEVER_REAL:
                found.append((move, f"{asset} on {dates[row]} ({np.expm1(move):+,.0%})"))
    return sorted(found, key=lambda each: -abs(each[0]))


def _usual_move(moves: Floats, step: int) -> float:
    """The median size of the moves around this one, which are logarithms; infinite if there are none."""
    around = np.abs(np.concatenate([moves[max(step - _USUAL_DAYS, 0) : step], moves[step + 1 : step + _USUAL_DAYS]]))
    return float(np.median(around)) if len(around) else np.inf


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


def ends(last: np.datetime64, stocks: Dates, full: Dates, index: Dates) -> list[str]:
    """Why the market's `last` day is not the latest in its files. On the `full` days, most stocks have a price."""
    if index[-1] == last < full[-1]:
        problem = f"The index ends on {index[-1]}, before the prices, which go on to {full[-1]}"
    elif last < stocks[-1]:
        problem = f"Nearly all stocks, or the index, lack a price after {last}, though some go on to {stocks[-1]}"
    elif last < index[-1]:
        problem = f"The prices end on {last}, before the index, which goes on to {index[-1]}"
    else:
        return []
    return [f"{problem}. So the orders are at the stale prices of {last}; update the data before trading."]


def _first_run(flags: Bools, length: int) -> int | None:
    totals = np.cumsum(np.concatenate([[0], flags]))
    starts = np.flatnonzero(totals[length:] - totals[:-length] == length)
    return int(starts[0]) if len(starts) else None
