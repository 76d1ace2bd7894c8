"""The dividends and splits that lie between a total return and the prices as traded."""

from typing import NamedTuple

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.market.actions import LARGE_PAYOUT, Actions, Entitlements
from indextrack.market.market import Market, carry_forward

_LEAST_PAYOUT = 1e-4  # of the price
_LEAST_REVERSE_SPLIT, _MOST_NOISE = 0.02, 0.1
_NOISY_ROWS, _TIMES_NOISE = 41, 3  # a step must be so many times the largest fall of these last rows
_DENOMINATORS = np.array([1, 2, 3, 4, 5, 10, 20])  # of the ratios at which stocks split
_EXACT, _NEAR, _BESIDE_A_DIVIDEND = 0.0002, 0.002, 0.02  # how far from such a ratio a step may be
_NO_STEP = 1e-9
_AS_STATED = 0.1  # how far a stated dividend may be from the step that it explains
_CHUNK = 256  # columns, so that no second panel is needed


class Steps(NamedTuple):
    """The cells in which a total return differs from the move of the price.

    Attributes:
        rows: Their rows.
        columns: Their columns.
        before: The last earlier row with both values.
        sizes: The total's growth over the price's.
        noise: How far rounding could have moved that.
    """

    rows: Ints
    columns: Ints
    before: Ints
    sizes: Floats
    noise: Floats

    def growth(self, panel: Floats) -> Floats:
        """The growth of a panel into each of these cells, from its last earlier value."""
        return panel[self.rows, self.columns] / panel[self.before, self.columns]


def entitlements(
    market: Market, total: Floats, lacks_dividends: bool = False, price_returns: Floats | None = None
) -> Entitlements:
    """What explains the steps in the ratio of the `total` levels to the market's prices.

    The levels of a vendor's `price_returns`, or else the market's stated actions, settle what a step is. If `total`
    lacks dividends, the stated ones are paid all the same.
    """
    width, stated = len(market.assets), market.actions or Entitlements.of(market.dates[:0], np.zeros(0, int))
    cells = priced_from(market.prices, np.searchsorted(market.dates, stated.days), stated.columns) * width
    cells += stated.columns
    gone = np.zeros(0, int) if market.delisted is None else np.flatnonzero(market.delisted.any(axis=0))
    last_cells = gone if market.delisted is None else market.delisted[:, gone].argmax(axis=0) * width + gone
    found = steps(total, market.prices, np.concatenate([cells, last_cells]))

    own_cells, prices = found.rows * width + found.columns, market.prices[found.rows, found.columns]
    split, dividend = _stated_in(own_cells, stated, cells)
    sizes = np.where(np.abs(found.sizes - 1) > found.noise, found.sizes, 1)
    is_stated = (split != 1) & (np.abs(np.log(sizes / split)) < np.abs(np.log(split)) / 2)
    splits = np.where(is_stated, split, _likely_splits(sizes, dividend > 0))
    if price_returns is not None:
        told = found.growth(price_returns) / found.growth(market.prices)
        splits = np.where(np.isnan(told), splits, np.where(np.abs(told - 1) > _NEAR, _nearest_ratio(told), 1))

    rest = found.sizes / splits - 1
    payouts = np.where(rest > found.noise, rest * prices, 0)
    agrees = np.abs(dividend / prices - rest) < np.maximum(_AS_STATED * rest, found.noise)
    agrees &= np.abs(rest) > _NO_STEP  # as in closes that include dividends
    payouts = np.where((dividend > 0) & (agrees | (lacks_dividends & (payouts == 0))), dividend, payouts)
    ends = np.isin(own_cells, last_cells) & (sizes != 1)  # with a delisting return
    splits, payouts = np.where(ends, 1, splits), np.where(ends, prices * sizes, payouts)
    is_capital = ends | (payouts * splits > LARGE_PAYOUT * market.prices[found.before, found.columns])
    paid = {"dividends": payouts * ~is_capital, "capital": payouts * is_capital}
    whole = Entitlements.of(market.dates[found.rows], found.columns, splits=splits, merges=ends, **paid)
    return whole.only((whole.splits != 1) | (whole.dividends + whole.capital > 0))


def steps(total: Floats, prices: Floats, also: Ints | None = None) -> Steps:
    """The steps beyond rounding, and `also` these cells of the flattened panel if they lie between two prices."""
    cells = [np.zeros(0, int) if also is None else also[also < prices.size]]
    for first in range(0, total.shape[1] if total is not prices else 0, _CHUNK):
        changes = _changes(total[:, first : first + _CHUNK], prices[:, first : first + _CHUNK])
        rows, columns = np.nonzero((changes > _LEAST_PAYOUT) | (changes < -_LEAST_REVERSE_SPLIT))
        cells.append(rows * total.shape[1] + first + columns)
    rows, columns = np.divmod(np.unique(np.concatenate(cells)), total.shape[1])
    before = np.minimum(priced_before(total, rows, columns), priced_before(prices, rows, columns))
    found = Steps(rows, columns, before, np.ones(len(rows)), np.ones(len(rows)))
    rounding = 1.1 * (_last_digit(total, found) + _last_digit(prices, found))
    noise = np.maximum(np.maximum(rounding, _TIMES_NOISE * _recent_falls(total, prices, found)), _LEAST_PAYOUT)
    found = found._replace(sizes=found.growth(total) / found.growth(prices), noise=noise)
    is_asked_for = np.isin(rows * total.shape[1] + columns, cells[0])
    kept = (before >= 0) & np.isfinite(found.sizes) & ((np.abs(found.sizes - 1) > noise) | is_asked_for)
    return Steps._make(values[kept] for values in found)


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


def _stated_in(wanted: Ints, stated: Actions, cells: Ints) -> tuple[Floats, Floats]:
    """The whole split in each of the `wanted` cells, which ascend, and all its dividends on a share after that."""
    splits, dividends = np.ones(len(wanted)), np.zeros(len(wanted))
    inside = np.isin(cells, wanted)
    places = np.searchsorted(wanted, cells[inside]).tolist()
    for place, split, dividend in zip(places, stated.splits[inside], stated.dividends[inside], strict=True):
        splits[place], dividends[place] = splits[place] * split, dividends[place] / split + dividend
    return splits, dividends


def _changes(total: Floats, prices: Floats) -> Floats:
    """By what fraction total / prices has changed into each row."""
    ratio, changes = total / prices, np.zeros(total.shape)
    changes[1:] = ratio[1:] / carry_forward(ratio)[:-1] - 1
    return changes


def _last_digit(panel: Floats, found: Steps) -> Floats:
    """The last digit of each step's two values, as a fraction of the lesser. A rounder value counts as in cents."""
    values, unit = panel[[found.rows, found.before], found.columns], np.zeros(len(found.rows))
    for decimals in (4, 3, 2):
        unit[np.isclose(values, values.round(decimals), rtol=2e-7, atol=0).all(axis=0)] = 10.0**-decimals
    return unit / values.min(axis=0, initial=np.inf)


def _recent_falls(total: Floats, prices: Floats, found: Steps) -> Floats:
    """The largest small fall of the ratio before each step. Payouts only raise it, so falls measure its noise."""
    largest = np.zeros(len(found.rows))
    for first in np.unique(found.columns // _CHUNK * _CHUNK) if total is not prices else ():
        falls = -_changes(total[:, first : first + _CHUNK], prices[:, first : first + _CHUNK])
        falls[~(falls < _MOST_NOISE)] = 0
        if falls.max() * _TIMES_NOISE > _LEAST_PAYOUT:
            from scipy.ndimage import maximum_filter1d  # slow to import, and only noisy prices need it

            recent = maximum_filter1d(falls, _NOISY_ROWS, axis=0, mode="constant", origin=_NOISY_ROWS // 2)
            own = (found.columns >= first) & (found.columns < first + _CHUNK)
            largest[own] = recent[found.rows[own] - 1, found.columns[own] - first]
    return largest


def _likely_splits(sizes: Floats, has_a_dividend: Bools) -> Floats:
    """The split in each step: all of a clear fall, and of a rise the simple ratio that it matches; otherwise 1."""
    splits = np.where(sizes < 1 - _LEAST_REVERSE_SPLIT, _nearest_ratio(sizes), 1.0)
    large = np.flatnonzero((sizes > 1.045) & ~has_a_dividend)
    ratios = np.round(sizes[large, None] * _DENOMINATORS) / _DENOMINATORS
    excess = sizes[large, None] / ratios - 1
    least = np.where((_DENOMINATORS <= 4) & (ratios > 1.2), _NEAR, _EXACT)
    fits = (excess > -least) & (excess < np.where((_DENOMINATORS <= 2) & (ratios > 1.2), _BESIDE_A_DIVIDEND, least))
    splits[large] = np.where(fits.any(axis=1), ratios[np.arange(len(large)), fits.argmax(axis=1)], 1)
    return splits


def _nearest_ratio(splits: Floats) -> Floats:
    """Without their rounding, where they or their inverses are nearly a whole number of quarters."""
    larger = np.maximum(splits, 1 / splits)
    simple = np.round(4 * larger) / 4
    return np.where(np.abs(larger / simple - 1) < _NEAR, np.where(splits < 1, 1 / simple, simple), splits)
