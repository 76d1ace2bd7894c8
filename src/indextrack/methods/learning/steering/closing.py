"""What an episode leaves to be paid after it. Without that, putting off every trade would look like a gain."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from indextrack.arrays import Floats
from indextrack.fund import simulator
from indextrack.fund.book import Book
from indextrack.market.market import Market
from indextrack.methods.adaptive.policy import AdaptivePolicy
from indextrack.methods.convex.trade import Trade


class Burden(NamedTuple):
    value: float
    """In the unit of a walk's totals."""
    slopes: Floats | float
    """Of the value, in each asset's weight."""


class Closing:
    """The anchor's own view of an account on the last day: its next trade's cost, and the risk that remains after it.

    `start` is the episode's first row, and `anchors` the account that the anchor ends with.
    """

    def __init__(self, market: Market, start: int, anchor: AdaptivePolicy, anchors: Book) -> None:
        objective, periods = anchor.mandate.objective, market.periods_per_year
        self._anchor, self._past = anchor, market.until(len(market) - 1)
        self._unit = objective.cost_weight * (
            periods**0.5 if objective.gap == "return" else periods * market.index[start]
        )
        self._outlook = anchor.outlook(self._past) if self._unit and self._past.tradable.any() else None
        self._prices: tuple[float, float] | None = None
        """Of risk and of a carried loss: the anchor's, so that all accounts are priced alike."""
        self._anchors = self._burden(anchors).value

    def beside_the_anchor(self, book: Book) -> Burden:
        value, slopes = self._burden(book)
        return Burden(value - self._anchors, slopes)

    def _burden(self, book: Book) -> Burden:
        if self._outlook is None:  # where costs do not count, any account is put right for nothing
            return Burden(0.0, 0.0)
        anchor, account = self._anchor, simulator.account_of(book, self._past)
        charges = anchor.charges(self._past, account)
        decision, trade = anchor.plan(self._past, account, self._outlook, charges, anchor.trading.urgency)
        if trade is None:
            return Burden(0.0, 0.0)
        aversion, loss_value = self._prices = self._prices or (trade.aversion, charges.loss_value)
        trade = replace(trade, aversion=aversion, charges=replace(charges, loss_value=loss_value))
        # A loss that is already carried is worth as much as one that this trade realises.
        value = trade.objective(decision.weights) - charges.tax_rate * loss_value * charges.losses
        slopes = _slopes(trade, decision.weights)
        return Burden(self._unit * value, self._unit * np.pad(slopes, (0, book.holdings.shape[1] - len(slopes))))


def _slopes(trade: Trade, weights: Floats) -> Floats:
    """Of the least objective in each holding, up to a constant. A kept one adds risk, and a traded one costs."""
    charges, free = trade.charges, trade.free(weights)
    trades = weights - charges.held
    of_risk = 2 * trade.aversion * trade.risk.times(trade.deviation(weights))[:-1]
    of_costs = charges.rates(trades) + 1.5 * charges.impact * np.sign(trades) * np.sqrt(np.abs(trades))
    budgets_price = (of_risk + of_costs)[free].mean() if len(free) else of_risk @ weights
    return np.where(trades == 0, of_risk, budgets_price - of_costs)
