"""Costs that are piecewise linear in each stock's trade, and defined only where that trade is allowed."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from indextrack.arrays import Floats, Ints

_DUST = 1e-13
_SAME_SLOPE = 1e-7  # slopes come from differences, which carry some rounding


@dataclass(frozen=True)
class Segments:
    """Ranges of trades, ordered by stock and then by trade. From `lows` to `highs`, x costs levels + slopes × x.

    A range may be a single trade.
    """

    stocks: Ints
    lows: Floats
    highs: Floats
    slopes: Floats
    levels: Floats

    @classmethod
    def through(cls, trades: Floats, costs: Floats) -> Self:
        """The lines between these points, in any order, of which each stock has a column."""
        order = np.argsort(trades, axis=0, kind="stable")
        trades, costs = (np.take_along_axis(each, order, axis=0).T for each in (trades, costs))
        is_new = np.diff(trades, prepend=-np.inf) > _DUST
        stocks, trades, costs = np.nonzero(is_new)[0], trades[is_new], costs[is_new]
        trades[np.abs(trades) <= _DUST] = 0
        starts = np.flatnonzero(np.diff(stocks) == 0)
        lows, highs = trades[starts], trades[starts + 1]
        slopes = (costs[starts + 1] - costs[starts]) / (highs - lows)
        return cls(stocks[starts], lows, highs, slopes, costs[starts] - slopes * lows)

    @classmethod
    def joined(cls, *parts: "Segments") -> Self:
        """The segments of all the parts, in order."""
        stocks, lows, highs, slopes, levels = map(
            np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)
        )
        order = np.lexsort((highs, lows, stocks))
        return cls(stocks[order], lows[order], highs[order], slopes[order], levels[order])

    def within(self, least: Floats, most: Floats) -> "Segments":
        """The parts between these bounds, which are by stock. A stock whose bounds cross has none."""
        least, most = least[self.stocks], most[self.stocks]
        lows, highs = np.maximum(self.lows, least), np.minimum(self.highs, most)
        is_point = (most - least <= _DUST) & (highs - lows >= -_DUST)
        is_point[1:] &= ~is_point[:-1] | (np.diff(self.stocks) > 0)
        kept = (highs - lows > _DUST) | is_point
        lows, highs = np.where(is_point, most, lows), np.where(is_point, most, highs)
        return Segments(self.stocks[kept], lows[kept], highs[kept], self.slopes[kept], self.levels[kept])

    def least(self, count: int) -> Floats:
        """The lowest trade of each of this many stocks; infinite for one without a segment."""
        least = np.full(count, np.inf)
        np.minimum.at(least, self.stocks, self.lows)
        return least

    @property
    def pieces(self) -> Ints:
        """The first segment of each run over which a stock's cost is convex, and then the number of segments."""
        cost_at_end, cost_at_start = self.levels + self.slopes * self.highs, self.levels + self.slopes * self.lows
        goes_on = (np.diff(self.stocks) == 0) & (np.abs(self.lows[1:] - self.highs[:-1]) <= _DUST)
        goes_on &= (np.diff(self.slopes) > -_SAME_SLOPE) & (np.abs(cost_at_start[1:] - cost_at_end[:-1]) < 1e-12)
        return np.flatnonzero(np.concatenate([[True], ~goes_on, [True]]))
