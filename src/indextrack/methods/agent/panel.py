"""The stocks of a past, in the form from which episodes are cut."""

from dataclasses import dataclass, replace

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.market.market import TRADING_DAYS, Market, carry_forward
from indextrack.methods.convex import published
from indextrack.methods.convex.moments import completeness, wildness

_CARRIED_BACK_DAYS = 756  # how far before their first publication the weights still say something


@dataclass(frozen=True)
class Sight:
    """Which of the optional data an agent is shown. It can make nothing of a kind that it was not trained on."""

    sizes: bool
    published: bool

    @classmethod
    def of(cls, past: Market) -> "Sight":
        """All that the data has."""
        has_sizes = any(panel is not None and bool((panel > 0).any()) for panel in (past.caps, past.volume))
        return cls(has_sizes, published.has_weights(past))

    def shown(self, past: Market) -> Market:
        """The past without the rest, and with the first published weights carried back some years."""
        if not self.sizes:
            past = replace(past, caps=None, volume=None)
        if not (self.published and published.has_weights(past)):
            return replace(past, weights=None)
        weights = published.weights_by_day(past)
        first = int(np.nan_to_num(np.asarray(past.weights)).any(axis=1).argmax())
        weights[: max(first - past.rows(_CARRIED_BACK_DAYS), 0)] = 0
        if past.member is not None:
            weights[:first] *= past.member[:first] | ~past.member[:first].any(axis=1, keepdims=True)
        return replace(past, weights=weights)


@dataclass(frozen=True)
class Panel:
    """What some stocks did. Return t runs from day t to day t + 1.

    A stock that the published weights show to have joined the index begins on that day. Its earlier returns would
    only say that the index does not hold it.

    Attributes:
        growth: The gross returns, a row per stock. They are 1 in a gap, whose whole move falls on its last day.
        known: Where such a return is that of one day, between two prices.
        index_growth: The index's gross returns.
        day_weights: How much each return counts. Wild days count less, as do those on which stocks were halted.
        first_day: Each stock's first day with a price.
        last_day: Each stock's last day with a price.
        sizes: Market caps, or else the usual traded value, a row per day; zero where unknown, and None without either.
        sized_by_trading: Whether the sizes are traded values.
        published: The index's published weights, a row per day; zero where unknown, and None without any.
    """

    growth: Floats
    known: Bools
    index_growth: Floats
    day_weights: Floats
    first_day: Ints
    last_day: Ints
    sizes: Floats | None
    sized_by_trading: bool
    published: Floats | None

    @classmethod
    def of(cls, past: Market) -> "Panel":
        priced, prices = ~np.isnan(past.adjusted), carry_forward(past.adjusted)
        has_caps = past.caps is not None and bool((past.caps > 0).any())
        weights = np.nan_to_num(past.weights) if past.weights is not None and (past.weights > 0).any() else None
        joins = np.zeros(len(past.assets), int) if weights is None else _days_of_joining(weights)
        return cls(
            growth=np.ascontiguousarray(np.nan_to_num(prices[1:] / prices[:-1], nan=1, posinf=1).T, np.float32),
            known=np.ascontiguousarray((np.isfinite(past.returns) & (np.arange(len(past) - 1)[:, None] >= joins)).T),
            index_growth=(1 + past.index_returns).astype(np.float32),
            day_weights=completeness(past)
            / wildness(past.returns - past.index_returns[:, None], past.periods_per_year),
            first_day=np.where(priced.any(axis=0), np.maximum(priced.argmax(axis=0), joins), len(past)),
            last_day=len(past) - 1 - priced[::-1].argmax(axis=0),
            sizes=np.nan_to_num(carry_forward(np.asarray(past.caps))) if has_caps else _traded_value(past, prices),
            sized_by_trading=not has_caps,
            published=weights,
        )

    def without_leavers(self) -> "Panel":
        """The panel for stocks that can all be held on its last day, even those that are halted then."""
        return replace(
            self, last_day=np.full(len(self.growth), self.returns), first_day=self.first_day.clip(0, self.returns)
        )

    @property
    def returns(self) -> int:
        """The number of returns."""
        return len(self.index_growth)


def _days_of_joining(weights: Floats) -> Ints:
    """The day on which each stock first has a published weight, if earlier files lack it; otherwise zero."""
    first_days = (weights > 0).argmax(axis=0)
    return np.where(first_days > weights.any(axis=1).argmax(), first_days, 0)


def _traded_value(past: Market, prices: Floats) -> Floats | None:
    """The mean of the year up to each day, at that day's price."""
    if past.volume is None or not (past.volume > 0).any():
        return None
    units, year = past.volume * past.prices / past.adjusted, past.rows(TRADING_DAYS)
    known = np.isfinite(units)
    sums, days = np.where(known, units, 0).cumsum(axis=0), known.cumsum(axis=0)
    sums[year:], days[year:] = sums[year:] - sums[:-year], days[year:] - days[:-year]
    return np.nan_to_num(sums / np.maximum(days, 1) * prices).clip(0)
