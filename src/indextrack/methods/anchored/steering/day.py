"""A day's problem, made ready to be solved under any action, and the state from which the network chooses one."""

from dataclasses import replace
from typing import cast

import numpy as np
from scipy.linalg import hadamard

from indextrack.arrays import Floats
from indextrack.fund.policy import Account
from indextrack.market.market import TRADING_DAYS, Market
from indextrack.methods.adaptive.forecast import Forecaster, dispersion
from indextrack.methods.adaptive.policy import AdaptivePolicy, Plan
from indextrack.methods.anchored.steering import action as actions
from indextrack.methods.convex import estimate
from indextrack.methods.convex.charges import Charges
from indextrack.methods.convex.estimate import Stocks
from indextrack.methods.convex.trade import deviation_from

STATE = (
    "stocks",
    "unexplained",
    "dispersion",
    "year_sine",
    "year_cosine",
    "active_risk",
    "unrealised_gains",
    "unrealised_losses",
    "carried_losses",
    "illiquidity",
    "lead",
)
_BOUND = 3.0  # of features and states
_FEATURE_SCALE = 0.4  # an action of 1 moves a logarithm by this much, for each standard deviation of a feature
_USUAL_STOCKS, _USUAL_UNEXPLAINED = 50, 0.1
_USUAL_SHIFT = 0.2  # of the error: the most risk that the trial actions may put between the target and the anchor's
_TRIAL_ACTIONS = 0.5 * hadamard(16)[[0, 5], : len(actions.NAMES)]
_PROBE = 0.1  # the share of the fund whose cost of trading measures liquidity


class Day:
    """One day's problem for `adaptive`, with the features by which an action changes its inputs.

    Features are standardised, and have a row for each of `stocks`, or for each day of `sample`.
    """

    def __init__(self, past: Market, anchor: AdaptivePolicy, period: int) -> None:
        forecaster = cast(Forecaster, anchor.forecast)
        self.decisions_a_year = past.periods_per_year / period
        self.past = past
        self.anchor = anchor
        self.stocks = Stocks.of(past)
        self.forecast = forecaster.given(past, self.stocks)
        estimator = forecaster.estimator
        self.passes = estimator.passes
        self.sample = estimator.moments.sample(past, self.stocks.columns)
        self.prior = estimate.prior_of(self.stocks, estimator.estimation)
        self.strength = estimate.strength_of(self.stocks, estimator.estimation)
        self.estimate = estimate.solutions(self.sample.moment(), self.prior, self.strength, self.passes)[-1]

        year = past.tail(max(past.rows(TRADING_DAYS), 12)).take(slice(None), self.stocks.columns)
        self.stock_features = self._stock_features(year)
        self.penalty_features = np.column_stack([np.ones(len(self.prior)), self.stock_features[:, :2]])
        self.day_features = self._day_features(past.rows(estimator.estimation.half_life))
        self.reach = (1 - (self.forecast.trust or 0.0)) * self._damping()
        """The share of an action's change to the estimate that enters the target."""
        self._of_the_market = self._market_state(year)

    def state(self, account: Account, charges: Charges) -> Floats:
        """What the network sees of the market and of this account, in the order of `STATE`."""
        forecast, held = self.forecast, account.weights
        deviation = deviation_from(forecast.target, held)
        active_risk = np.sqrt(forecast.risk.variance(deviation)) if held.any() else 0.0
        error = forecast.error + 1e-12
        probe_cost = charges.on_orders(_PROBE * forecast.target).sum()
        of_the_fund = [
            np.log1p(active_risk / error),
            2 * held @ charges.tax.gains.clip(min=0),
            10 * held @ (-charges.tax.gains).clip(min=0),
            np.arcsinh(50 * charges.tax.losses),
            np.log1p(10 * probe_cost / error),
            np.arcsinh(20 * (account.wealth / account.goal - 1)),
        ]
        return np.array([*self._of_the_market, *of_the_fund], np.float32).clip(-_BOUND, _BOUND)

    def solutions(self, action: Floats) -> list[Floats]:
        """The estimate after each of its passes."""
        prior = self.prior * np.exp(self.stock_features @ action[actions.PRIOR])
        penalties = self.strength * np.exp(self.penalty_features @ action[actions.PENALTY])
        moment = self.sample.moment(np.exp(self.day_features @ action[actions.DAYS]))
        return estimate.solutions(moment, prior / prior.sum(), penalties, self.passes)

    def plan(self, account: Account, charges: Charges, action: Floats) -> Plan:
        forecast, trading = self.forecast, self.anchor.trading
        if not action.any():
            return self.anchor.plan(self.past, account, forecast, charges, trading.urgency)
        target = forecast.target.copy()
        target[self.stocks.columns] += self.reach * (self.solutions(action)[-1] - self.estimate)
        plan = self.anchor.plan(
            self.past,
            account,
            replace(forecast, target=target),
            actions.felt_charges(charges, action),
            float(actions.urgency(trading.urgency, self.decisions_a_year, action)),
        )
        cash_rule = actions.cash_rule_share(action) * self.anchor.mandate.objective.cash_rule
        return plan._replace(decision=replace(plan.decision, cash_rule=cash_rule))

    def _damping(self) -> float:
        """The share of an action that counts. Where the estimate is sure, one of the usual size would ruin it."""
        shifts = np.zeros((len(_TRIAL_ACTIONS), len(self.past.assets) + 1))
        shifts[:, self.stocks.columns] = [self.solutions(action)[-1] - self.estimate for action in _TRIAL_ACTIONS]
        risk = np.sqrt(np.mean([self.forecast.risk.variance(shift) for shift in shifts]))
        return min(_USUAL_SHIFT * self.forecast.error / (risk + 1e-300), 1.0)

    def _stock_features(self, year: Market) -> Floats:
        active, known = year.active_returns, np.isfinite(year.returns)
        size = self.estimate + 0.1 / len(self.prior) if self.stocks.size is None else self.stocks.size
        features = [
            np.log(size),
            np.log(self.stocks.variance),
            year.index_returns @ active / (year.index_returns**2 @ known + 1e-12),
            active.sum(axis=0) / np.sqrt(self.stocks.variance),
            1 - self.sample.known.mean(axis=0),
            np.log(self.estimate / self.prior + 0.3),
        ]
        return _standardised(np.column_stack(features), np.ones(len(self.prior)))

    def _day_features(self, half_life: int) -> Floats:
        days = len(self.sample.weights)
        recent = self.past.tail(days).take(slice(None), self.stocks.columns)
        spread = np.abs(recent.active_returns).sum(axis=1) / np.maximum(self.sample.known.sum(axis=1), 1)
        features = [
            np.arange(days)[::-1] / half_life,
            np.log(spread + 0.2 * spread.mean() + 1e-12),
            np.sqrt(np.abs(recent.index_returns)),
        ]
        return _standardised(np.column_stack(features), self.sample.weights)

    def _market_state(self, year: Market) -> list[float]:
        now = dispersion(self.past)
        usual = np.abs(year.active_returns).sum() / max(np.isfinite(year.returns).sum(), 1) + 1e-12
        today = self.past.dates[-1]
        angle = 2 * np.pi * (today - today.astype("datetime64[Y]")).astype("timedelta64[D]").astype(int) / 365
        return [
            np.log(len(self.prior) / _USUAL_STOCKS) / 2,
            np.log(self.forecast.error / now / _USUAL_UNEXPLAINED + 0.01),
            2 * np.log(now / usual),
            np.sin(angle),
            np.cos(angle),
        ]


def _standardised(features: Floats, weights: Floats) -> Floats:
    centred = features - np.average(features, axis=0, weights=weights)
    deviation = np.sqrt(np.average(centred**2, axis=0, weights=weights))
    # A feature that hardly varies, such as youth among old stocks, must not be blown up.
    return _FEATURE_SCALE * np.clip(centred / np.maximum(deviation, 0.05), -_BOUND, _BOUND)
