"""`adp`: follow the index's level with stocks and cash, looking ahead through a quadratic value function."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.optimize import nnls

from indextrack.arrays import Floats
from indextrack.errors import StudyError, UserError
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import Market
from indextrack.methods.adp import bellman
from indextrack.methods.convex import tracking
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.method import LEAST_HISTORY, require_history
from indextrack.settings import Count, Share, settings

_FEW_ASSETS = 8  # up to which state=auto models every price
_DUST = 1e-6
_LEAST_PART = 1e-9
_EXACT_FIT = 1e-4  # the root mean square miss below which an index counts as made of these stocks


@settings
class ADP:
    """Approximate dynamic programming: min Σ discountᵗ (index - wealth)², by a quadratic value function."""

    deterministic: ClassVar[bool] = True
    meets: ClassVar[tuple[str, ...]] = ("max_assets", "max_weight", "max_group", "max_invested", "exclude")

    every: Count | None
    discount: Annotated[float, Field(gt=0, lt=1)]
    decay: Share
    iterations: Count
    state: Literal["auto", "full", "one_price"]
    max_stocks: Count
    solver: Literal["CLARABEL", "SCS"]
    on_failure: Literal["myopic", "error"]
    myopic: bool

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, LEAST_HISTORY)
        if self.state == "full" and _index_parts(history) is None:
            raise UserError("state=full needs an index that holds constant shares of these stocks; use one_price.")

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        return ADPPolicy(self, mandate, self.every)

    def model(self, past: Market, feasible: FeasibleSet, rate: float) -> tuple[bellman.Model, Floats]:
        """The model of a step, and the index's parts today, which sum to one."""
        full = self.state == "full" or (self.state == "auto" and len(past.assets) <= _FEW_ASSETS)
        parts = _index_parts(past) if full else None
        index = past.index_returns[:, None]
        returns = past.active_returns + index
        if parts is None:
            part_returns = index
            parts = np.ones(1)
        else:
            part_returns = returns[:, parts > 0]
            parts = parts[parts > 0]
        cash = np.full_like(index, rate / past.periods_per_year)
        gross = 1 + np.hstack([part_returns, returns[:, feasible.columns], cash])
        weights = self.day_weights(past)
        mean = weights @ gross
        second = (gross.T * weights) @ gross

        rows, limits = feasible.rows()
        rows = np.vstack([rows, np.ones(rows.shape[1])])  # and no more than the budget in all
        limits = feasible.budget * np.append(limits, 1)
        return bellman.Model(len(parts), mean, second, self.discount, rows, limits), parts

    def day_weights(self, past: Market) -> Floats:
        weights = self.decay ** np.arange(len(past) - 1.0)[::-1]
        return weights / weights.sum()


@dataclass
class ADPPolicy(Policy):
    """Solves the Bellman inequalities anew at each decision, and trades by the value function that they give."""

    method: ADP
    mandate: Mandate
    every: int | None

    def decide(self, past: Market, account: Account) -> Decision:
        method = self.method
        feasible = self._feasible(past, account)
        if not feasible.names:
            return feasible.decision(np.zeros(0))
        rate = np.nan if past.rate is None else past.rate[-1]
        model, parts = method.model(past, feasible, self.mandate.fund.cash_rate if np.isnan(rate) else rate)
        wealth = account.wealth / account.goal
        note = ""
        bound = np.nan
        money: Floats | None = None
        if not method.myopic:
            try:
                bound, following = bellman.solve(model, parts, wealth, method.iterations, method.solver)
                money = model.trade(following, parts, wealth)
            except ArithmeticError as error:
                if method.on_failure == "error":
                    remedy = "lower `discount`, or set on_failure=myopic"
                    raise StudyError(f"on {past.dates[-1]} {error}; {remedy}") from error
                bound = np.nan
                note = f"{error}, so only the next step's cost was minimised"
        if money is None:
            money = model.myopic_trade(parts, wealth)

        fractions = np.minimum(np.where(money > _DUST, money / wealth / feasible.budget, 0), feasible.upper)
        # The solver meets the caps only to its tolerance.
        used = np.bincount(feasible.groups, fractions, len(feasible.group_caps)) / np.maximum(
            feasible.group_caps, 1e-300
        )
        return feasible.decision(
            fractions / max(1, fractions.sum(), used.max()), note=note, figures={"lower_bound": bound}
        )

    def _feasible(self, past: Market, account: Account) -> FeasibleSet:
        """The feasible set of the best few stocks, since the inequalities grow with their fourth power."""
        feasible = FeasibleSet.of(past, account.weights, self.mandate.limits)
        needed = len(feasible.support(np.zeros(len(feasible.columns))))
        names = min(feasible.names, max(self.method.max_stocks, needed))
        if names == len(feasible.columns) or not names:
            return feasible
        active = np.column_stack([past.active_returns[:, feasible.columns], -past.index_returns])
        risk = tracking.risk_of((active.T * self.method.day_weights(past)) @ active, feasible)
        fractions = tracking.minimise(risk, replace(feasible, names=names), account.weights[feasible.columns])
        return feasible.within(np.flatnonzero(fractions))


def _index_parts(past: Market) -> Floats | None:
    """Each stock's share of the index today, if the index has held constant shares of these stocks."""
    recent = past.tail(max(LEAST_HISTORY, 3 * len(past.assets)))
    complete = ~np.isnan(recent.adjusted).any(axis=1)
    if complete.sum() <= 2 * len(past.assets) or complete.mean() < 0.5:
        return None
    recent = recent.take(np.flatnonzero(complete))
    parts, residual = nnls(recent.adjusted / recent.adjusted[-1], recent.index / recent.index[-1])
    if residual < _EXACT_FIT * np.sqrt(len(recent)):
        return np.where(parts > _LEAST_PART, parts / parts.sum(), 0)
    return None
