"""From a day's forecast and the account to a decision."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Floats, Ints
from indextrack.fund.costs import Costs
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import Market
from indextrack.methods.adaptive.forecast import Forecast
from indextrack.methods.convex import names
from indextrack.methods.convex.charges import Charges
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.convex.trade import TradeProblem, risk_of_fractions

_LEAST_ERROR = 5e-4  # a year; near zero, any cost would seem worth paying
_FEW_NAMES = 10  # beyond these there are fewer kicks, since each costs more and finds less
_LEAST_COST_WEIGHT = 0.25  # costs count in the error too, so they are never free


@dataclass(frozen=True)
class Trading:
    """How readily `adaptive` trades.

    Attributes:
        urgency: The years of lower error in which a trade must pay for itself.
        hold: Keep the shares between decisions, instead of trading back to the weights.
        loss_value: What a realised loss is worth, as a share of the tax that it could save.
        kicks: How often the first search for names replaces a few at random, to escape a local minimum.
    """

    urgency: float
    hold: bool
    loss_value: float
    kicks: int


class Plan(NamedTuple):
    """A `Decision` with the `TradeProblem` that it solves; `problem` is None if no stock could be bought."""

    decision: Decision
    problem: TradeProblem | None


@dataclass
class AdaptivePolicy(Policy):
    """Forecasts the index's weights and the risk of straying from them, and then trades as far as that pays.

    Attributes:
        forecast: Makes a day's `Forecast` from its past.
        trading: How readily it trades.
        mandate: The fund's terms.
        every: Trading days between decisions.
        chosen: What tuning chose, to be stored and shown.
    """

    forecast: Callable[[Market], Forecast]
    trading: Trading
    mandate: Mandate
    every: int | None
    chosen: State = field(default_factory=dict)

    def decide(self, past: Market, account: Account) -> Decision:
        if not past.tradable.any():
            return FeasibleSet.of(past, account.weights, self.mandate.limits).decision(np.zeros(0))
        return self.plan(past, account, self.forecast(past), self.charges(past, account), self.trading.urgency).decision

    def plan(self, past: Market, account: Account, forecast: Forecast, charges: Charges, urgency: float) -> Plan:
        """The best trade for these inputs, which a learner may have changed."""
        feasible = FeasibleSet.of(past, account.weights, self.mandate.limits)
        if not feasible.names:
            return Plan(feasible.decision(np.zeros(0)), None)

        def problem_at(error: float) -> TradeProblem:
            aversion = self._aversion(urgency, error, past.periods_per_year)
            return TradeProblem(forecast.target, forecast.risk, aversion, charges, feasible)

        if feasible.is_sparse:
            problem, supports = self._choose_names(problem_at, forecast, feasible, charges.held, past)
        else:
            problem, supports = problem_at(forecast.error), [np.arange(len(feasible.columns))]
        choices = [problem.best(support) for support in supports]
        if self._may_stay(past, account):
            choices.insert(0, account.weights)
        weights = min(choices, key=problem.objective)

        figures = {name: value for name, value in self.chosen.items() if name != "error_per_dispersion"}
        if forecast.trust is not None:
            figures["trust"] = forecast.trust
        notes = [feasible.decision(np.zeros(len(feasible.columns))).note, forecast.note]
        hold, untraded = self.trading.hold, problem.untraded(weights)
        decision = Decision(
            weights,
            note="; ".join(filter(None, notes)),
            figures=figures,
            hold=hold,
            keep=untraded & (weights > 0) if hold else None,
            no_trade=hold and bool(untraded.all()),
            forecast=float(np.sqrt((forecast.error**2 + problem.variance(weights)) * past.periods_per_year)),
            index_weights=forecast.target,
        )
        return Plan(decision, problem)

    def state(self) -> State:
        return self.chosen

    def charges(self, past: Market, account: Account) -> Charges:
        """What trading costs this account today. A first portfolio that arrives in kind is free."""
        mandate = self.mandate
        if mandate.fund.in_kind and not account.holdings.any():
            mandate = replace(mandate, costs=Costs.free())
        return Charges.of(past, account, mandate, self.trading.loss_value)

    def _aversion(self, urgency: float, error: float, periods: int) -> float:
        """What a unit of variance costs at this error. The score is a root, whose slope in it is 1 / (2 error)."""
        slope = periods / (2 * max(error * np.sqrt(periods), _LEAST_ERROR))
        return urgency * slope / max(self.mandate.objective.cost_weight, _LEAST_COST_WEIGHT)

    def _choose_names(
        self,
        problem_at: Callable[[float], TradeProblem],
        forecast: Forecast,
        feasible: FeasibleSet,
        weights: Floats,
        past: Market,
    ) -> tuple[TradeProblem, list[Ints]]:
        """The problem at the error that so few names leave, and the sets of names that are worth trying.

        Those are the names of today's `weights`, and the same after the changes that repay their cost.
        """
        risk = risk_of_fractions(forecast.target, forecast.risk, feasible)
        held = weights[feasible.columns] / feasible.budget
        wanted = forecast.target[feasible.columns]
        dense = feasible.with_lower(0).project(wanted / max(wanted.sum(), 1e-300))
        search = names.Search(risk, feasible, dense, feasible.lower)

        def error_of(fractions: Floats) -> float:
            return float(np.sqrt(forecast.error**2 + max(float(fractions @ risk @ fractions), 0)))

        if not held.any():
            kicks = round(self.trading.kicks * min(_FEW_NAMES / feasible.names, 1) ** 2)
            rng = np.random.default_rng(int(past.dates[-1].astype(int)) % 2**32)
            fractions = search.kicked(search.from_scratch(held), kicks, rng)
            return problem_at(error_of(fractions)), [feasible.support(fractions)]
        today = feasible.support(held)
        problem = problem_at(error_of(search.solve(today)[1]))
        search = replace(search, keeping=_cost_of_replacing(problem.charges)[feasible.columns] / problem.aversion)
        changed = feasible.support(search.swapped(today))
        return problem, [today] if np.array_equal(today, changed) else [today, changed]

    def _may_stay(self, past: Market, account: Account) -> bool:
        """Whether the account meets the mandate as it is, so that doing nothing is a choice."""
        weights = account.weights
        can_be_held = not weights[~past.tradable & ~past.halted].any()
        invested = weights.any() and weights.sum() <= 1 + 1e-12
        return bool(can_be_held and invested and not self.mandate.limits.broken(weights, past, past.halted))


def _cost_of_replacing(charges: Charges) -> Floats:
    """For each asset, the cost of selling it alone, with its tax, and of buying as much of another."""
    held, tax = charges.held, charges.tax
    return charges.on_orders(-held) + charges.on_orders(held) + held * tax.marginal(tax.taxed_share(held * tax.gains))
