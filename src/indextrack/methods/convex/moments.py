"""The exponentially weighted second moment of active returns, kept up to date as the days pass."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dgemm

from indextrack.arrays import Bools, Floats, Ints
from indextrack.market.market import HALTED, OUT, TRADING_DAYS, Market, carry_forward

_LEAST_WEIGHT = 1e-6  # of a stock's known days, so that one with none divides by no zero
_CALMEST = 0.004  # no day counts as calmer than this: some panels fill holidays with the last price
_NOISE_OF_A_GAP = 100  # with one stock in a hundred halted, a day counts half


def completeness(days: Market) -> Floats:
    """A weight for each return. The index's move holds that of a halted stock, which a fit would blame on others."""
    if days.status is None:
        return np.ones(len(days) - 1)
    halted = (days.status == HALTED) & np.isnan(days.adjusted)
    listed = np.maximum((days.status[1:] != OUT).sum(axis=1), 1)
    return 1 / (1 + _NOISE_OF_A_GAP * (halted[1:] | halted[:-1]).sum(axis=1) / listed)


def wildness(active: Floats, periods_per_year: int) -> Floats:
    """Each day's mean absolute active return, in units of the calmest day's. NaN marks a return that is unknown."""
    floor = _CALMEST * np.sqrt(TRADING_DAYS / periods_per_year)
    return np.maximum(np.nansum(np.abs(active), axis=1) / np.maximum(np.isfinite(active).sum(axis=1), 1) / floor, 1)


class Sample(NamedTuple):
    """The days behind a second moment, a row each, with a column per asset."""

    active: Floats
    """The active returns, which are zero where they are not known."""
    known: Bools
    weights: Floats

    def moment(self, emphasis: Floats | float = 1.0) -> Floats:
        """The second moment of these days, with each day's weight multiplied by its `emphasis`."""
        weights = self.weights * emphasis
        scale = 1 / np.sqrt(np.maximum(weights @ self.known, _LEAST_WEIGHT))
        rooted = self.active * np.sqrt(weights)[:, None]
        return rooted.T @ rooted * scale * scale[:, None]


class Moments:
    """G, the second moment of active returns a period, in which a day's weight halves every `half_life` days.

    With `holds_shares`, each past return is weighted as today's shares would have been on that day.

    That factor, (p[s-1] / I[s-1]) / (p[t] / I[t]), splits into a part for the past day and a part for today,
    so the sum over past days can be updated instead of recomputed.

    With `calm_days`, a day's weight is divided by its mean absolute active return, so that no crisis decides all.
    """

    def __init__(self, lookback: int, half_life: float, holds_shares: bool, calm_days: bool = False) -> None:
        self._lookback = lookback
        self._half_life = half_life
        self._holds_shares = holds_shares
        self._calm_days = calm_days
        self._seen: Market | None = None
        self._sums = np.zeros((0, 0))
        self._known = np.zeros(0)  # each asset's total weight of days with a return

    def at(self, past: Market, columns: Ints) -> Floats:
        """The matrix for these assets and, last, for cash, on the last day of `past`."""
        self._update(past)
        prices = np.append(_last_prices(past, columns), 1)
        columns = np.append(columns, -1)
        # Dividing by the weight of its own days keeps a young stock from looking safe.
        scale = 1 / np.sqrt(np.maximum(self._known[columns], _LEAST_WEIGHT))
        if self._holds_shares:
            scale *= past.index[-1] / prices
        whole = len(columns) == len(self._sums)
        matrix = (self._sums if whole else self._sums.take(columns, 0).take(columns, 1)) * scale
        matrix *= scale[:, None]
        return matrix

    def sample(self, past: Market, columns: Ints) -> Sample:
        """The days behind the matrix that `at` gives, without cash."""
        decay = 0.5 ** (1 / past.rows(self._half_life))
        active, known, weights = self._terms(past, max(len(past) - past.rows(self._lookback), 1), len(past), decay)
        active = active.take(columns, axis=1)
        if self._holds_shares:
            active *= past.index[-1] / _last_prices(past, columns)
        return Sample(active, known.take(columns, axis=1), weights)

    def _update(self, past: Market) -> None:
        """Add the new days and take out the expired ones, or start afresh where that is no more work."""
        lookback = past.rows(self._lookback)
        decay = 0.5 ** (1 / past.rows(self._half_life))
        first = max(len(past) - lookback, 1)
        seen_rows = 0 if self._seen is None else len(self._seen)
        new_rows = len(past) - seen_rows
        if 0 <= new_rows < lookback / 2 and self._extends(past):
            self._sums *= decay**new_rows
            self._known *= decay**new_rows
            self._add(past, seen_rows, len(past), decay, sign=1)
            self._add(past, max(seen_rows - lookback, 1), first, decay, sign=-1)
        else:
            size = len(past.assets) + 1
            self._sums = np.zeros((size, size))
            self._known = np.zeros(size)
            self._add(past, first, len(past), decay, sign=1)
        self._seen = past

    def _extends(self, past: Market) -> bool:
        """Whether `past` is the market last seen, in the same memory, with more days."""
        seen = self._seen
        return (
            seen is not None
            and seen.assets == past.assets
            and seen.adjusted.ctypes.data == past.adjusted.ctypes.data
            and seen.index.ctypes.data == past.index.ctypes.data
        )

    def _add(self, past: Market, first: int, end: int, decay: float, sign: int) -> None:
        if first >= end:
            return
        active, known, weights = self._terms(past, first, end, decay)
        weights = sign * weights
        weighted = active * weights[:, None]
        # sums += weighted' active, in place; the transposes give BLAS its column order without a copy.
        self._sums = dgemm(1.0, active.T, weighted.T, 1.0, self._sums.T, trans_b=True, overwrite_c=True).T
        self._known += weights @ known

    def _terms(self, past: Market, first: int, end: int, decay: float) -> Sample:
        """The days from `first` to `end` for every asset and cash, still without today's part of the shares' factor."""
        index = past.index[first - 1 : end, None]
        prices = np.hstack([past.adjusted[first - 1 : end], np.ones_like(index)])
        active = prices[1:] / prices[:-1] - index[1:] / index[:-1]
        known = ~np.isnan(active)
        weights = decay ** (len(past) - 1.0 - np.arange(first, end))
        weights *= completeness(past.take(slice(first - 1, end)))
        if self._calm_days:
            weights /= wildness(active, past.periods_per_year)
        if self._holds_shares:
            active *= prices[:-1] / index[:-1]
        return Sample(np.where(known, active, 0), known, weights)


def _last_prices(past: Market, columns: Ints) -> Floats:
    prices = past.adjusted[-1, columns]
    halted = np.flatnonzero(np.isnan(prices))
    prices[halted] = carry_forward(past.adjusted[:, columns[halted]])[-1]
    return prices
