"""How much each stock usually trades and moves, from the quarter that ends on each day."""

from typing import NamedTuple

import numpy as np

from indextrack.arrays import Floats
from indextrack.errors import UserError
from indextrack.market.market import OUT, Market

DAYS = 63
LARGEST_ORDER = 0.2
"""The share of a day's volume up to which the square-root law has been fitted."""
_FEWEST_ROWS = 6  # so that monthly data has more than three returns


class Liquidity(NamedTuple):
    """How much each asset usually trades, and how volatile it is; a row per day and a column per asset."""

    traded_value: Floats
    """The mean a trading day, in money."""
    volatility: Floats
    """The standard deviation of a trading day's return."""

    @property
    def impact(self) -> Floats:
        """σ / √V: under the square-root law, an order of value x costs this times b x^1.5."""
        return self.volatility / np.sqrt(self.traded_value)


def require_volume(past: Market) -> None:
    """Refuse a market whose last day has no usual traded value for any stock."""
    if past.volume is None or not (past.volume[-_rows(past) :] > 0).any():
        raise UserError(
            f"costs.impact needs the shares traded, and the data has none in the quarter up to {past.dates[-1]}; "
            "give data.volume, or set costs.impact=0."
        )


def liquidity(market: Market, start: int = 0) -> Liquidity:
    """The market's liquidity on each row from `start` on.

    A stock with no volume on record is taken to trade as little as the least traded of that day's universe, and one
    with no returns to move as much as the most volatile. A day on which none has any takes the last that had.
    """
    rows = _rows(market)
    first = max(start - rows, 0)
    recent = market.take(slice(first, None))
    days_a_row = DAYS / market.rows(DAYS)
    listed = np.ones(recent.adjusted.shape, bool) if recent.status is None else recent.status != OUT

    volume = np.full(recent.prices.shape, np.nan) if recent.volume is None else recent.volume
    traded_value = _trailing_mean(volume * recent.prices, rows)[0] / days_a_row
    returns = np.vstack([np.full(len(recent.assets), np.nan), recent.returns])
    mean, count = _trailing_mean(returns, rows)
    variance = (_trailing_mean(returns**2, rows)[0] - mean**2) * count / np.maximum(count - 1, 1)
    volatility = np.where(count > 1, np.sqrt(variance.clip(min=0) / days_a_row), np.nan)

    traded_value[~(traded_value > 0)] = np.nan
    return Liquidity(
        traded_value=-_or_largest(-traded_value, listed)[start - first :],
        volatility=_or_largest(volatility, listed)[start - first :],
    )


def _rows(market: Market) -> int:
    return max(market.rows(DAYS), _FEWEST_ROWS)


def _trailing_mean(panel: Floats, rows: int) -> tuple[Floats, Floats]:
    """Over the values that are known among the last `rows`, and their number."""

    def trailing_sum(values: np.ndarray) -> Floats:
        totals = np.cumsum(values, axis=0, dtype=float)
        totals[rows:] -= totals[:-rows].copy()
        return totals

    count = trailing_sum(~np.isnan(panel))
    return np.where(count > 0, trailing_sum(np.nan_to_num(panel)) / np.maximum(count, 1), np.nan), count


def _or_largest(panel: Floats, listed: np.ndarray) -> Floats:
    largest = np.where(listed & ~np.isnan(panel), panel, -np.inf).max(axis=1)
    known = np.flatnonzero(np.isfinite(largest))
    if not len(known):
        return panel
    nearest = known[np.maximum(np.searchsorted(known, np.arange(len(panel)), side="right") - 1, 0)]
    return np.where(np.isnan(panel), largest[nearest, None], panel)
