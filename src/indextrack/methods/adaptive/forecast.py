"""What `adaptive` expects on a day: the index's weights, the risk of straying from them, and the error that remains."""

from dataclasses import dataclass, replace

import numpy as np

from indextrack.arrays import Floats
from indextrack.market.market import Market
from indextrack.methods.adaptive.funds import IndexFunds
from indextrack.methods.convex import published
from indextrack.methods.convex.estimate import Estimation, Estimator, Stocks
from indextrack.methods.convex.risk import Risk, RiskModel
from indextrack.methods.convex.trade import deviation_from

_DISPERSION_HALF_LIFE = 21
_SUSPECT = 1.25  # published weights with this many times the error of the estimate are stale or wrong


@dataclass(frozen=True)
class Forecast:
    """What `adaptive` expects on one day, for each asset of the past.

    Attributes:
        target: The estimate of the index's weights, in stocks alone.
        risk: The risk of straying from them.
        error: The tracking error that even the target would have, as a fraction a period.
        trust: The share of the target that comes from published weights, if there are any.
        note: What the results should say about those weights.
        funds: The index funds among the assets, if there are any.
    """

    target: Floats
    risk: Risk
    error: float
    trust: float | None = None
    note: str = ""
    funds: IndexFunds | None = None

    def with_funds_of(self, past: Market, stocks: Stocks) -> "Forecast":
        """The forecast with the assets that can be held and are not among `stocks` as its index funds."""
        columns = np.setdiff1d(np.flatnonzero(past.tradable | past.halted), stocks.columns)
        return replace(self, funds=IndexFunds.of(past, columns, self.target, self.error)) if len(columns) else self

    def beside_funds(self, weights: Floats) -> "Forecast":
        """The forecast for an account with these weights in index funds, whose stocks need only follow the rest."""
        if self.funds is None:
            return self
        in_funds = weights[self.funds.columns]
        target = (1 - in_funds.sum()) * self.target
        target[self.funds.columns] = in_funds
        return replace(self, target=target, error=self.funds.error(in_funds), funds=None)

    def error_of(self, weights: Floats, least: float = 0.0) -> float:
        """The tracking error of these weights, a period, if the target's own is at least `least`."""
        own = self.beside_funds(weights)
        return float(np.sqrt(max(own.error, least) ** 2 + self.risk.variance(deviation_from(own.target, weights))))


def dispersion(past: Market) -> float:
    """How far stocks have lately moved from the index. Every tracker's error rises and falls with it."""
    half_life = past.rows(_DISPERSION_HALF_LIFE)
    recent = past.tail(max(4 * half_life, 6))
    days = 0.5 ** (np.arange(len(recent) - 1)[::-1] / half_life)
    known = days @ np.isfinite(recent.returns).sum(axis=1)
    return float(days @ np.abs(recent.active_returns).sum(axis=1) / max(known, 1e-300)) + 1e-12


@dataclass
class Forecaster:
    """Makes each day's `Forecast` from that day's past.

    Attributes:
        estimator: Estimates the index's weights from returns.
        lagging: A second estimator, which stays at the day from which published weights are checked.
        proxy: How the index's members that cannot be held are estimated.
        risk_model: Estimates the risk of straying from the weights.
        error_per_dispersion: The target's tracking error for each unit of the stocks' `dispersion`.
    """

    estimator: Estimator
    lagging: Estimator
    proxy: Estimation
    risk_model: RiskModel
    error_per_dispersion: float

    def __call__(self, past: Market) -> Forecast:
        return self.given(past, Stocks.of(past))

    def given(self, past: Market, stocks: Stocks) -> Forecast:
        return self._for_stocks(past, stocks).with_funds_of(past, stocks)

    def _for_stocks(self, past: Market, stocks: Stocks) -> Forecast:
        risk = self.risk_model.fit(past, stocks)
        if not published.has_weights(past):
            return Forecast(self.estimator(past, stocks), risk, self.error_per_dispersion * dispersion(past))

        earlier = published.as_of_check_day(past)
        if not earlier.tradable.any():  # so there is nothing to check them against
            error = self.error_per_dispersion * dispersion(past)
            return Forecast(published.with_proxy(past, stocks, self.proxy), risk, error, trust=1.0)
        then = Stocks.of(earlier)
        trust, error, ratio = published.trust(
            past, published.with_proxy(earlier, then, self.proxy), self.lagging(earlier, then)
        )
        target = trust * published.with_proxy(past, stocks, self.proxy)
        if trust < 1:
            target = published.with_joiners(past, target + (1 - trust) * self.estimator(past, stocks))
        note = ""
        if ratio > _SUSPECT:
            note = "found data.weights stale or wrong, since returns alone tracked better, and trusted them less"
        return Forecast(target, risk, error, trust, note)
