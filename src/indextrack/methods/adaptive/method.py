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
from indextrack.methods.adaptive.outlook import Forecaster, Outlook, dispersion
from indextrack.methods.adaptive.policy import AdaptivePolicy, Trading
from indextrack.methods.adaptive.tuning import Trials, Tuning
from indextrack.methods.convex import published
from indextrack.methods.convex.estimate import Estimator, Recipe, Stocks
from indextrack.methods.convex.risk import RiskModel
from indextrack.methods.method import LEAST_HISTORY, require_history
from indextrack.settings import Count, Fraction, Positive, Whole, settings

Auto = Literal["auto"]
_UNTRIED_ERROR = 0.1  # per unit of dispersion, where the history is too short for a trial


@settings
class Start:
    """Where tuning starts, and what it keeps when the past gives no good reason to move."""

    half_life: Positive
    shrinkage: Positive
    shrinkage_without_sizes: Positive
    urgency: Positive


@settings
class Proxy:
    half_life: Positive
    shrinkage: Positive


@settings
class Adaptive:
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

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, LEAST_HISTORY)

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> AdaptivePolicy:
        return self.restore(self.tuned(history, mandate), mandate)

    def tuned(self, history: Market, mandate: Mandate) -> State:
        """Once a window, for this method and for the learners that start from it."""
        return workspace.shared({"adaptive": asdict(self)}, lambda: self._tune(history, mandate))

    def lookback(self, state: State) -> int:
        """The most days of the past that a decision reads."""
        return max(_recipe(state).lookback, self.risk.lookback)

    def _tune(self, history: Market, mandate: Mandate) -> State:
        given = {name: value for name, value in vars(self).items() if value != "auto"}
        has_sizes = history.caps is not None or history.volume is not None
        shrinkage = self.start.shrinkage if has_sizes else self.start.shrinkage_without_sizes
        recipe = Recipe(
            drift=given.get("drift", True),
            sized=given.get("sized", True),
            half_life=given.get("half_life", self.start.half_life),
            shrinkage=given.get("shrinkage", shrinkage),
        )
        trials = Trials(history, mandate, self.tuning, self.passes, self.calm_days)
        error = _UNTRIED_ERROR
        if len(trials.days):
            recipe = trials.choose_recipe(recipe, set(given))
            error = trials.error_per_dispersion(recipe)

        hold = given.get("hold", recipe.drift) or not mandate.fund.rebalance_days
        trading = self._trading(given.get("urgency", self.start.urgency), hold)
        if len(trials.days) and not {"urgency", "hold"} <= set(given):
            trading = trials.choose_trading(trading, self._outlook_in_trials(trials, recipe, error), set(given))
        return asdict(recipe) | {"urgency": trading.urgency, "hold": trading.hold, "error_per_dispersion": error}

    def restore(self, state: State, mandate: Mandate) -> AdaptivePolicy:
        forecaster = self._forecaster(_recipe(state), state["error_per_dispersion"])
        return AdaptivePolicy(forecaster, self._trading(state["urgency"], state["hold"]), mandate, self.every, state)

    def _trading(self, urgency: float, hold: bool) -> Trading:
        return Trading(urgency, hold, self.loss_value, self.kicks)

    def _forecaster(self, recipe: Recipe, error_per_dispersion: float) -> Forecaster:
        return Forecaster(
            estimator=Estimator(recipe, self.passes, self.calm_days),
            lagging=Estimator(recipe, self.passes, self.calm_days),
            proxy=Recipe(drift=False, sized=False, half_life=self.proxy.half_life, shrinkage=self.proxy.shrinkage),
            risk_model=self.risk,
            error_per_dispersion=error_per_dispersion,
        )

    def _outlook_in_trials(self, trials: Trials, recipe: Recipe, error: float) -> Callable[[Market], Outlook]:
        """Each day's is computed once, and from the estimate that the trials already have."""
        forecaster, by_length = self._forecaster(recipe, error), {}
        for past, weights in zip(trials.pasts, trials.weights(recipe), strict=True):
            if not published.has_weights(past):
                risk = self.risk.fit(past, Stocks.of(past))
                by_length[len(past)] = Outlook(weights, risk, error * dispersion(past))

        def outlook(past: Market) -> Outlook:
            if len(past) not in by_length:
                by_length[len(past)] = forecaster(past)
            return by_length[len(past)]

        return outlook


def _recipe(state: State) -> Recipe:
    return Recipe(state["drift"], state["sized"], state["half_life"], state["shrinkage"])
