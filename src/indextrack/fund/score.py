"""The score, by which every method is ranked: the error, plus what was paid to get it."""

from typing import Any

import numpy as np

from indextrack.arrays import Ints
from indextrack.fund.journal import Journal
from indextrack.fund.mandate import Objective
from indextrack.market.market import Market


def cost_term(objective: Objective, paid: Any, periods_per_year: int, index_level: Any = 1.0) -> Any:
    """What the score adds to the error, in the error's own unit, for costs and tax of `paid` a period.

    `paid` is a fraction of the fund. A gap in value is in index points, so it needs the index's level at the start.
    """
    unit = periods_per_year**-0.5 if objective.gap == "return" else index_level
    return objective.cost_weight * (paid * periods_per_year) * unit


class Scorer:
    """Scores the journals of funds in one market: score = error + cost_weight × c × u.

    c is a year's costs and tax as a fraction of the fund, and u brings it to the error's own unit. For a gap in returns
    that is a fraction a period, and u = 1 / √(periods a year); for one in value, u is the index's level at the start.
    `paths` are the market's rows that the funds went through, and a negative one ends a path. `convert` makes arrays
    of the journal's kind, NumPy's or torch's.
    """

    def __init__(self, market: Market, objective: Objective) -> None:
        self._market = market
        self._objective = objective
        self._index_growth = np.concatenate([[1], 1 + market.index_returns])

    def error(self, journal: Journal, paths: Ints, convert: Any = np.asarray) -> Any:
        """The objective's error along each path, with the price of the cash that the cash rule moved."""
        objective, market = self._objective, self._market
        live = convert(paths[..., 1:] >= 0)
        days = live.sum(-1)
        index_growth = convert(self._index_growth[paths[..., 1:]])
        unit = index_growth.cumprod(-1) * live / (journal.goal + ~live)  # 1 / the first goal, until a flow changes it
        if objective.gap == "return":
            gaps = (journal.growth - index_growth) * live
        else:
            unit = unit * convert(market.index[paths[..., :1]])  # index points per unit of money: 1 / N₀
            gaps = (journal.after - journal.goal) * unit
        moved_a_year = (abs(journal.flow - journal.subscribed) * unit).sum(-1) * market.periods_per_year / days
        return objective.mean_gap(gaps, days, objective.one_sided) + objective.cash_price * moved_a_year

    def score(self, journal: Journal, paths: Ints, convert: Any = np.asarray) -> Any:
        """The error along each path, plus its weighted costs and tax."""
        error = self.error(journal, paths, convert)
        if not self._objective.cost_weight:
            return error
        paid = journal.paid.sum(-1) / convert(paths[..., 1:] >= 0).sum(-1)
        index_level = convert(np.asarray(self._market.index[paths[..., 0]]))
        return error + cost_term(self._objective, paid, self._market.periods_per_year, index_level)
