"""What `adaptive` expects on a day: the index's weights, the risk of straying from them, and the error that remains."""

from dataclasses import dataclass

import numpy as np

from indextrack.arrays import Floats
from indextrack.market.market import Market
from indextrack.methods.convex import published
from indextrack.methods.convex.estimate import Estimation, Estimator, Stocks
from indextrack.methods.convex.risk import Risk, RiskModel

_DISPERSION_HALF_LIFE = 21
_SUSPECT = 1.25  # published weights with this many times the error of the estimate are stale or wrong


@dataclass(frozen=True)
class Forecast:
    """What `adaptive` expects on one day, for each asset of the past.

    Attributes:
        target: The estimate of the index's weights.
        risk: The risk of straying from them.
        error: The tracking error that even the target would have, as a fraction a period.
        trust: The share of the target that comes from published weights, if there are any.
        note: What the results should say about those weights.
    """

    target: Floats
    risk: Risk
    error: float
    trust: float | None = None
    note: str = ""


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
            target += (1 - trust) * self.estimator(past, stocks)
        note = ""
        if ratio > _SUSPECT:
            note = "found data.weights stale or wrong, since returns alone tracked better, and trusted them less"
        return Forecast(target, risk, error, trust, note)
