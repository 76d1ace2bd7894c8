"""From a day's outlook and the account to a decision."""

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
from indextrack.methods.adaptive.outlook import Outlook
from indextrack.methods.convex import names
from indextrack.methods.convex.charges import Charges
from indextrack.methods.convex.region import Region
from indextrack.methods.convex.trade import Trade

_LEAST_ERROR = 5e-4  # a year; near zero, any cost would seem worth paying
_FEW_NAMES = 10  # beyond these there are fewer kicks, since each costs more and finds less
_LEAST_COST_WEIGHT = 0.25  # costs count in the error too, so they are never free


@dataclass(frozen=True)
class Trading:
    urgency: float
    """The years of lower error that a trade must pay for itself in."""
    hold: bool
    loss_value: float
    kicks: int


class Plan(NamedTuple):
    decision: Decision
    trade: Trade | None
    """The problem that the decision solves; None if nothing could be bought."""


@dataclass
class AdaptivePolicy(Policy):
    outlook: Callable[[Market], Outlook]
    trading: Trading
    mandate: Mandate
    every: int | None
    chosen: State = field(default_factory=dict)
    """What tuning chose, to be stored and shown."""

    def decide(self, past: Market, account: Account) -> Decision:
        if not past.tradable.any():
            return Region.of(past, account.weights, self.mandate.limits).decision(np.zeros(0))
        return self.plan(past, account, self.outlook(past), self.charges(past, account), self.trading.urgency).decision

    def plan(self, past: Market, account: Account, outlook: Outlook, charges: Charges, urgency: float) -> Plan:
        """The best trade for these inputs, which a learner may have changed."""
        region = Region.of(past, account.weights, self.mandate.limits)
        if not region.names:
            return Plan(region.decision(np.zeros(0)), None)
        trade = Trade(outlook.target, outlook.risk, urgency, charges, region)
        if region.is_sparse:
            trade, supports = self._with_names(trade, outlook, past)
        else:
            trade, supports = self._with_aversion(trade, outlook.error, past), [np.arange(len(region.columns))]
        choices = [trade.best(support) for support in supports]
        if self._may_stay(past, account):
            choices.insert(0, account.weights)
        weights = min(choices, key=trade.objective)

        figures = {name: value for name, value in self.chosen.items() if name != "error_per_dispersion"}
        if outlook.trust is not None:
            figures["trust"] = outlook.trust
        notes = [region.decision(np.zeros(len(region.columns))).note, outlook.note]
        decision = Decision(
            weights,
            note="; ".join(filter(None, notes)),
            figures=figures,
            hold=self.trading.hold,
            forecast=float(np.sqrt((outlook.error**2 + trade.variance(weights)) * past.periods_per_year)),
            index_weights=outlook.target,
        )
        return Plan(decision, trade)

    def state(self) -> State:
        return self.chosen

    def charges(self, past: Market, account: Account) -> Charges:
        mandate = self.mandate
        if mandate.fund.in_kind and not account.holdings.any():
            mandate = replace(mandate, costs=Costs.free())
        return Charges.of(past, account, mandate, self.trading.loss_value)

    def _with_aversion(self, trade: Trade, error: float, past: Market) -> Trade:
        """From the urgency alone. The score is a root, whose slope in the variance is 1 / (2 error)."""
        periods = past.periods_per_year
        slope = periods / (2 * max(error * np.sqrt(periods), _LEAST_ERROR))
        cost_weight = max(self.mandate.objective.cost_weight, _LEAST_COST_WEIGHT)
        return replace(trade, aversion=trade.aversion * slope / cost_weight)

    def _with_names(self, trade: Trade, outlook: Outlook, past: Market) -> tuple[Trade, list[Ints]]:
        """The sets of names worth trying: today's, and today's after the changes that repay their cost."""
        region, risk = trade.region, trade.risk_of_shares()
        held = trade.charges.held[region.columns] / region.budget
        wanted = outlook.target[region.columns]
        dense = region.with_lower(0).project(wanted / max(wanted.sum(), 1e-300))
        search = names.Search(risk, region, dense, region.lower)

        def error_of(shares: Floats) -> float:
            return float(np.sqrt(outlook.error**2 + max(float(shares @ risk @ shares), 0)))

        if not held.any():
            kicks = round(self.trading.kicks * min(_FEW_NAMES / region.names, 1) ** 2)
            rng = np.random.default_rng(int(past.dates[-1].astype(int)) % 2**32)
            shares = search.kicked(search.from_scratch(held), kicks, rng)
            return self._with_aversion(trade, error_of(shares), past), [region.support(shares)]
        today = region.support(held)
        trade = self._with_aversion(trade, error_of(search.solve(today)[1]), past)
        search = replace(search, keeping=_cost_of_replacing(trade) / trade.aversion)
        changed = region.support(search.swapped(today))
        return trade, [today] if np.array_equal(today, changed) else [today, changed]

    def _may_stay(self, past: Market, account: Account) -> bool:
        weights = account.weights
        can_be_held = not weights[~past.tradable & ~past.halted].any()
        invested = weights.any() and weights.sum() <= 1 + 1e-12
        return bool(can_be_held and invested and not self.mandate.limits.broken(weights, past, past.halted))


def _cost_of_replacing(trade: Trade) -> Floats:
    """For each of the region's names: selling it, with its tax, and buying as much of another."""
    charges = trade.charges
    tax = charges.tax_rate * charges.held * charges.gains
    taxed = np.where(charges.held * charges.gains > charges.losses, 1, charges.loss_value)
    return (charges.on_orders(-charges.held) + charges.on_orders(charges.held) + taxed * tax)[trade.region.columns]
