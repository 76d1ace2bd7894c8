"""`adaptive`: the settings, and the fit that chooses those left to it."""

from collections.abc import Callable
from dataclasses import asdict
from typing import ClassVar, Literal

import numpy as np

from indextrack.archive import State
from indextrack.fund.limits import EVERY_LIMIT
from indextrack.fund.mandate import Mandate
from indextrack.market.market import Market
from indextrack.methods import workspace
from indextrack.methods.adaptive.forecast import Forecast, Forecaster, dispersion
from indextrack.methods.adaptive.policy import AdaptivePolicy, Trading
from indextrack.methods.adaptive.tuning import Trials, Tuning
from indextrack.methods.convex import published
from indextrack.methods.convex.estimate import Estimation, Estimator, Stocks
from indextrack.methods.convex.risk import RiskModel
from indextrack.methods.method import LEAST_HISTORY, require_history
from indextrack.settings import Count, Fraction, Positive, Whole, settings

Auto = Literal["auto"]
_UNTRIED_ERROR = 0.1  # per unit of dispersion, where the history is too short for a trial


@settings
class Start:
    """The settings from which tuning starts, and which it keeps when the past gives no good reason to move."""

    half_life: Positive
    shrinkage: Positive
    shrinkage_without_sizes: Positive
    urgency: Positive


@settings
class Proxy:
    """How stocks that the fund can hold are fitted to the index's members that it cannot, as in `Estimation`.

    `half_life` is in trading days.
    """

    half_life: Positive
    shrinkage: Positive


@settings
class Adaptive:
    """The tracker that tunes itself on each window's past, and trades only where the lower error repays the cost.

    It estimates the index's weights, models the risk of straying from them, and minimises a `Tradeoff`.
    conf/method/adaptive.yaml explains each setting; periods are in trading days.
    """

    deterministic: ClassVar[bool] = True
    meets: ClassVar[tuple[str, ...]] = EVERY_LIMIT

    every: Count | None
    drift: bool | Auto
    sized: bool | Auto
    half_life: Positive | Auto
    shrinkage: Positive | Auto
    urgency: Positive | Auto
    hold: bool | Auto
    start: Start
    tuning: Tuning
    passes: Count
    calm_days: bool
    proxy: Proxy
    risk: RiskModel
    kicks: Whole
    loss_value: Fraction
    later_tax: Fraction

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, LEAST_HISTORY)

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> AdaptivePolicy:
        return self.restore(self.tuned(history, mandate), mandate)

    def tuned(self, history: Market, mandate: Mandate) -> State:
        """The settings that tuning chooses, found once a window for this method and the learners that steer it."""
        return workspace.shared({"adaptive": asdict(self)}, lambda: self._tune(history, mandate))

    def lookback(self, state: State) -> int:
        """The most days of the past that a decision reads."""
        return max(_estimation(state).lookback, self.risk.lookback)

    def _tune(self, history: Market, mandate: Mandate) -> State:
        given = {name: value for name, value in vars(self).items() if value != "auto"}
        has_sizes = history.caps is not None or history.volume is not None
        shrinkage = self.start.shrinkage if has_sizes else self.start.shrinkage_without_sizes
        estimation = Estimation(
            holds_shares=given.get("drift", True),
            sized=given.get("sized", True),
            half_life=given.get("half_life", self.start.half_life),
            shrinkage=given.get("shrinkage", shrinkage),
        )
        trials = Trials(history, mandate, self.tuning, self.passes, self.calm_days)
        error = _UNTRIED_ERROR
        if len(trials.days):
            estimation = trials.choose_estimation(estimation, set(given))
            error = trials.error_per_dispersion(estimation)

        if mandate.tax.rate:  # a trial's fund is young, and says nothing of what an old account's gains should cost
            given.setdefault("urgency", self.start.urgency)
        hold = given.get("hold", estimation.holds_shares) or not mandate.fund.rebalance_days
        trading = self._trading(given.get("urgency", self.start.urgency), hold)
        if len(trials.days) and not {"urgency", "hold"} <= set(given):
            trading = trials.choose_trading(trading, self._forecast_in_trials(trials, estimation, error), set(given))
        return {  # under the settings' names, which are also columns of the results
            "drift": estimation.holds_shares,
            "sized": estimation.sized,
            "half_life": estimation.half_life,
            "shrinkage": estimation.shrinkage,
            "urgency": trading.urgency,
            "hold": trading.hold,
            "error_per_dispersion": error,
        }

    def restore(self, state: State, mandate: Mandate) -> AdaptivePolicy:
        forecaster = self._forecaster(_estimation(state), state["error_per_dispersion"])
        return AdaptivePolicy(forecaster, self._trading(state["urgency"], state["hold"]), mandate, self.every, state)

    def _trading(self, urgency: float, hold: bool) -> Trading:
        return Trading(urgency, hold, self.loss_value, self.later_tax, self.kicks)

    def _forecaster(self, estimation: Estimation, error_per_dispersion: float) -> Forecaster:
        return Forecaster(
            estimator=Estimator(estimation, self.passes, self.calm_days),
            lagging=Estimator(estimation, self.passes, self.calm_days),
            proxy=Estimation(
                holds_shares=False, sized=False, half_life=self.proxy.half_life, shrinkage=self.proxy.shrinkage
            ),
            risk_model=self.risk,
            error_per_dispersion=error_per_dispersion,
        )

    def _forecast_in_trials(self, trials: Trials, estimation: Estimation, error: float) -> Callable[[Market], Forecast]:
        """A forecaster that computes each day once, and from the estimate that the trials already have."""
        forecaster, by_length = self._forecaster(estimation, error), {}
        for past, weights in zip(trials.pasts, trials.weights(estimation), strict=True):
            if not published.has_weights(past):
                stocks = Stocks.of(past)
                of_stocks = Forecast(weights, self.risk.fit(past, stocks), error * dispersion(past))
                by_length[len(past)] = of_stocks.with_funds_of(past, stocks)

        def forecast(past: Market) -> Forecast:
            if len(past) not in by_length:
                by_length[len(past)] = forecaster(past)
            return by_length[len(past)]

        return forecast


def _estimation(state: State) -> Estimation:
    return Estimation(state["drift"], state["sized"], state["half_life"], state["shrinkage"])
