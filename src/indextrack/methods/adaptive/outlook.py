"""What `adaptive` expects on a day: the index's weights, the risk of straying from them, and the error that remains."""

from dataclasses import dataclass

import numpy as np

from indextrack.arrays import Floats
from indextrack.market.market import Market
from indextrack.methods.convex import published
from indextrack.methods.convex.estimate import Estimator, Recipe, Stocks
from indextrack.methods.convex.risk import Risk, RiskModel

_DISPERSION_HALF_LIFE = 21
_SUSPECT = 1.25  # published weights with this many times the error of the estimate are stale or wrong


@dataclass(frozen=True)
class Outlook:
    target: Floats
    risk: Risk
    error: float
    """Of the target itself, a period."""
    trust: float | None = None
    """The share of the target that comes from published weights."""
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
    estimator: Estimator
    lagging: Estimator
    """The same, kept at the day from which published weights are checked."""
    proxy: Recipe
    risk_model: RiskModel
    error_per_dispersion: float

    def __call__(self, past: Market) -> Outlook:
        return self.given(past, Stocks.of(past))

    def given(self, past: Market, stocks: Stocks) -> Outlook:
        risk = self.risk_model.fit(past, stocks)
        if not published.has_weights(past):
            return Outlook(self.estimator(past, stocks), risk, self.error_per_dispersion * dispersion(past))

        earlier = published.as_of_check_day(past)
        if not earlier.tradable.any():  # so there is nothing to check them against
            error = self.error_per_dispersion * dispersion(past)
            return Outlook(published.with_proxy(past, stocks, self.proxy), risk, error, trust=1.0)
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
        return Outlook(target, risk, error, trust, note)
