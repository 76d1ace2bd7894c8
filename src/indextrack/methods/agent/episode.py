"""The days that one paper portfolio goes through."""

from dataclasses import dataclass

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.market.market import Market
from indextrack.methods.agent.panel import Panel

_WIDEST_LEVEL = 1e6  # beside the index; the squares of anything wider would leave single precision


@dataclass(frozen=True)
class Spans:
    """The agent's spans of time, in rows of the data.

    Attributes:
        look: The returns that an observation is made from.
        half_lives: Three of them, over which the weight of a past return halves.
        every: The returns between two revisions of the paper portfolio.
        ahead: The returns after a revision on which it is rewarded.
    """

    look: int
    half_lives: tuple[int, ...]
    every: int
    ahead: int

    @classmethod
    def of(cls, market: Market) -> "Spans":
        half_lives = tuple(max(market.rows(days), least) for days, least in ((32, 3), (126, 6), (504, 24)))
        return cls(market.rows(756), half_lives, market.rows(5), market.rows(42))


@dataclass(frozen=True)
class Episode:
    """Some stocks and an index over a run of days, on some of which the portfolio is revised.

    Attributes:
        growth: The stocks' gross returns, a row each.
        known: Where such a return is that of one day.
        index_growth: The index's gross returns.
        day_weights: How much each return counts.
        revisions: The number of returns before each revision. The three arrays below have a row for each.
        listed: Which stocks can be held.
        sizes: Each stock's size, or zero.
        published: Each stock's published weight, or zero.
        sized_by_trading: Whether the sizes are traded values.
    """

    growth: Floats
    known: Bools
    index_growth: Floats
    day_weights: Floats
    revisions: Ints
    listed: Bools
    sizes: Floats
    published: Floats
    sized_by_trading: bool

    @classmethod
    def cut(cls, panel: Panel, stocks: Ints, days: Ints, spans: Spans) -> "Episode":
        """What really happened to these stocks, with a revision on each of the panel's `days`."""
        span = slice(max(days[0] - spans.look, 0), days[-1] + spans.ahead)
        cells, nothing = np.ix_(days, stocks), np.zeros((len(days), len(stocks)))
        return cls(
            growth=panel.growth[stocks, span],
            known=panel.known[stocks, span],
            index_growth=panel.index_growth[span],
            day_weights=panel.day_weights[span],
            revisions=days - span.start,
            listed=(panel.first_day[stocks] <= days[:, None]) & (days[:, None] <= panel.last_day[stocks]),
            sizes=nothing if panel.sizes is None else panel.sizes[cells],
            published=nothing if panel.published is None else panel.published[cells],
            sized_by_trading=panel.sized_by_trading,
        )

    def levels(self) -> Floats:
        """Each stock's price over the index's level, from 1 before the first return to its value after the last."""
        levels = np.ones((len(self.growth), len(self.index_growth) + 1), np.float32)
        np.cumprod(self.growth / self.index_growth, axis=1, out=levels[:, 1:])
        return levels.clip(1 / _WIDEST_LEVEL, _WIDEST_LEVEL, out=levels)
