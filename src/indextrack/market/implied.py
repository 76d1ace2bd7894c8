"""The dividends and splits that lie between a total return and the prices as traded."""

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.market.actions import LARGE_PAYOUT, Actions, Entitlements
from indextrack.market.market import Market, carry_forward

_LEAST_PAYOUT = 1e-4  # of the price; less is rounding
_LEAST_REVERSE_SPLIT = 0.02
_DENOMINATORS = np.array([1, 2, 3, 4, 5, 10, 20])  # of the ratios at which stocks split
_EXACT, _NEAR, _BESIDE_A_DIVIDEND = 0.0002, 0.002, 0.02  # how far from such a ratio a step may be
_AS_STATED = 0.1  # how far a stated dividend may be from the step that it explains
_CHUNK = 256  # columns, so that no second panel is needed
_SAMPLE = 2000


def entitlements(market: Market, total: Floats, lacks_dividends: bool = False) -> Entitlements:
    """What explains the steps in the ratio of the `total` levels to the market's prices.

    The market's stated actions settle what a step is. If `total` lacks dividends, the stated ones are paid as well.
    """
    rows, columns, steps, moves, rounding = _steps(total, market.prices)
    stated_splits, stated_dividends = _stated_at(market, rows, columns)
    is_stated = (stated_splits != 1) & (np.abs(np.log(steps / stated_splits)) < np.abs(np.log(stated_splits)) / 2)
    splits = np.where(is_stated, stated_splits, _likely_splits(steps, stated_dividends > 0))
    prices, rest = market.prices[rows, columns], steps / splits - 1
    payouts = np.where(rest > np.maximum(rounding, _LEAST_PAYOUT), rest * prices, 0)
    payouts = np.where(np.abs(stated_dividends - payouts) < _AS_STATED * payouts, stated_dividends, payouts)
    last_prices = prices / moves * steps  # `moves` are those of the total

    ends = np.zeros(len(rows), bool) if market.delisted is None else market.delisted[rows, columns]
    splits, payouts = np.where(ends, 1, splits), np.where(ends, prices * steps, payouts)  # with its delisting return
    if lacks_dividends and market.actions is not None:
        more = _stated_dividends(market, market.actions)
        rows, columns, splits, payouts, last_prices, ends = map(
            np.concatenate, zip((rows, columns, splits, payouts, last_prices, ends), more, strict=True)
        )
    is_capital = ends | (payouts * splits > LARGE_PAYOUT * last_prices)
    return Entitlements.of(
        market.dates[rows],
        columns,
        splits=splits,
        dividends=payouts * ~is_capital,
        capital=payouts * is_capital,
        merges=ends,
    )


def priced_from(prices: Floats, rows: Ints, columns: Ints) -> Ints:
    """For each row, the first from it on in which its column has a price; or the number of rows, if none has."""
    rows = rows.copy()
    inside = np.flatnonzero(rows < len(prices))
    for each in inside[np.isnan(prices[rows[inside], columns[inside]])]:
        rows[each] += np.append(~np.isnan(prices[rows[each] :, columns[each]]), True).argmax()
    return rows


def priced_before(prices: Floats, rows: Ints, columns: Ints) -> Ints:
    """For each row, the last before it in which its column has a price; or -1."""
    return len(prices) - 1 - priced_from(prices[::-1], len(prices) - rows, columns)


def _steps(total: Floats, prices: Floats) -> tuple[np.ndarray, ...]:
    """The rows and columns where total / prices changes; by what factor, the total's own factor, and its rounding."""
    found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0))]
    digits = _last_digit(total), _last_digit(prices)
    for first in range(0, total.shape[1] if total is not prices else 0, _CHUNK):
        own, traded = total[:, first : first + _CHUNK], prices[:, first : first + _CHUNK]
        ratio = own / traded
        steps = ratio[1:] / carry_forward(ratio)[:-1]
        rows, columns = np.nonzero((steps > 1 + _LEAST_PAYOUT) | (steps < 1 - _LEAST_REVERSE_SPLIT))
        steps, rows = steps[rows, columns], rows + 1
        rounding = 1.1 * (digits[0] / own[rows, columns] + digits[1] / traded[rows, columns])
        moves = own[rows, columns] / own[priced_before(ratio, rows, columns), columns]
        real = np.abs(steps - 1) > rounding
        found.append((rows[real], first + columns[real], steps[real], moves[real], rounding[real]))
    return tuple(map(np.concatenate, zip(*found, strict=True)))


def _last_digit(panel: Floats) -> float:
    """The unit to which the earliest values were rounded. Coarser than a cent, they are taken to be exact."""
    early = panel[: _SAMPLE // max(panel.shape[1], 1) + 20]
    early = early[~np.isnan(early)]
    is_rounded = [np.allclose(early, early.round(decimals), rtol=2e-7, atol=0) for decimals in range(1, 6)]
    return 10.0 ** -(1 + is_rounded.index(True)) if any(is_rounded) and not is_rounded[0] else 0.0


def _likely_splits(steps: Floats, has_a_dividend: np.ndarray) -> Floats:
    """The split in each step: all of a fall, and of a rise the simple ratio that it matches; otherwise 1."""
    splits = np.where(steps < 1, steps, 1.0)
    large = np.flatnonzero((steps > 1.045) & ~has_a_dividend)
    ratios = np.round(steps[large, None] * _DENOMINATORS) / _DENOMINATORS
    excess = steps[large, None] / ratios - 1
    is_usual = (_DENOMINATORS <= 4) & (ratios > 1.2)
    fits = np.where(is_usual, (excess > -_NEAR) & (excess < _BESIDE_A_DIVIDEND), np.abs(excess) < _EXACT)
    splits[large] = np.where(fits.any(axis=1), ratios[np.arange(len(large)), fits.argmax(axis=1)], 1)
    inverse = np.round(1 / splits)
    return np.where((splits < 1) & (np.abs(splits * inverse - 1) < _NEAR), 1 / np.maximum(inverse, 1), splits)


def _stated_at(market: Market, rows: Ints, columns: Ints) -> tuple[Floats, Floats]:
    """The stated split and dividend in each of these cells."""
    splits, dividends, stated = np.ones(len(rows)), np.zeros(len(rows)), market.actions
    if stated is not None:
        width = len(market.assets)
        theirs = priced_from(market.prices, np.searchsorted(market.dates, stated.days), stated.columns)
        _, here, there = np.intersect1d(rows * width + columns, theirs * width + stated.columns, return_indices=True)
        splits[here], dividends[here] = stated.splits[there], stated.dividends[there]
    return splits, dividends


def _stated_dividends(market: Market, stated: Actions) -> tuple[np.ndarray, ...]:
    """Their rows, columns, splits, payouts, last prices and ends, as `entitlements` has them."""
    rows = priced_from(market.prices, np.searchsorted(market.dates, stated.days), stated.columns)
    before = priced_before(market.prices, rows, stated.columns)
    paid = (stated.dividends > 0) & (rows < len(market)) & (before >= 0)
    rows, columns, none = rows[paid], stated.columns[paid], np.zeros(paid.sum())
    return rows, columns, none + 1, stated.dividends[paid], market.prices[before[paid], columns], none > 0
