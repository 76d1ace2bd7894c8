"""From a day's forecast and the account to a decision."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Bools, Floats
from indextrack.fund.costs import Costs
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import GAP, Account, Decision, Policy
from indextrack.market.market import Market
from indextrack.methods.adaptive.forecast import Forecast
from indextrack.methods.adaptive.funds import FundSearch, IndexFunds
from indextrack.methods.adaptive.tradeoff import Solution, Tradeoff
from indextrack.methods.convex.charges import Charges
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.convex.lot_tax import LotTax
from indextrack.methods.convex.lot_trade import Restricted
from indextrack.methods.convex.trade import TradeProblem

_LEAST_ERROR = 5e-4  # a year
_LEAST_COST_WEIGHT = 0.25  # costs count in the error too, so they are never free


@dataclass(frozen=True)
class Trading:
    """How readily `adaptive` trades.

    Attributes:
        urgency: The years of lower error in which a trade must pay for itself.
        hold: Keep the shares between decisions, instead of trading back to the weights.
        loss_value: What a realised loss is worth, as a share of the tax that it could save, under average cost.
        later_tax: With lots, what a unit of tax at a much later sale counts for today.
        kicks: How often the first search for names replaces a few at random, to escape a local minimum.
    """

    urgency: float
    hold: bool
    loss_value: float
    later_tax: float
    kicks: int


class Plan(NamedTuple):
    """A `Decision`, with the `Tradeoff` that it minimises and that one's tangent; None where nothing can be bought."""

    decision: Decision
    problem: TradeProblem | None = None
    tradeoff: Tradeoff | None = None


@runtime_checkable
class Planner(Protocol):
    """A policy that weighs error against costs, and can say by which objective."""

    def planned(self, past: Market, account: Account) -> Plan:
        """What `decide` returns, with the problem that it solves."""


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
    decides_on_flows = True
    sees_lots = True

    def decide(self, past: Market, account: Account) -> Decision:
        return self.planned(past, account).decision

    def planned(self, past: Market, account: Account) -> Plan:
        if not past.tradable.any():
            return Plan(FeasibleSet.of(past, account.weights, self.mandate.limits).decision(np.zeros(0)))
        return self.plan(past, account, self.forecast(past), self.charges(past, account), self.trading.urgency)

    def plan(self, past: Market, account: Account, forecast: Forecast, charges: Charges, urgency: float) -> Plan:
        """The best trade for these inputs, which a learner may have changed."""
        yearly = np.sqrt(past.periods_per_year)
        price = urgency * yearly / max(self.mandate.objective.cost_weight, _LEAST_COST_WEIGHT)
        tradeoff = Tradeoff(forecast, price, _LEAST_ERROR / yearly, charges)
        feasible = FeasibleSet.of(past, account.weights, self.mandate.limits, may_buy=_may_buy(charges))
        if not feasible.names:
            return Plan(feasible.decision(np.zeros(0)), None, tradeoff)

        if forecast.funds is None:
            weights, problem, gap = self._best(past, tradeoff, feasible, self.trading.kicks)
        else:
            weights, problem, gap = self._best_with_funds(past, tradeoff, forecast.funds)
        if self._may_stay(past, account) and tradeoff.objective(account.weights) <= tradeoff.objective(weights):
            weights = account.weights
            problem = problem and tradeoff.tangent(problem.feasible, tradeoff.error(weights))

        figures = {name: value for name, value in self.chosen.items() if name != "error_per_dispersion"}
        if forecast.trust is not None:
            figures["trust"] = forecast.trust
        if charges.by_lot:
            figures[GAP] = gap
        notes = [feasible.decision(np.zeros(len(feasible.columns))).note, forecast.note]
        hold, untraded = self.trading.hold or bool(charges.by_lot), charges.untraded(weights)
        decision = Decision(
            weights,
            note="; ".join(filter(None, notes)),
            figures=figures,
            hold=hold,
            keep=untraded & (weights > 0) if hold else None,
            no_trade=hold and bool(untraded.all()),
            forecast=float(forecast.error_of(weights) * yearly),
            index_weights=forecast.target,
        )
        return Plan(decision, problem, tradeoff)

    def state(self) -> State:
        return self.chosen

    def charges(self, past: Market, account: Account) -> Charges:
        """What trading costs this account today. A first portfolio that arrives in kind is free."""
        mandate = self.mandate
        if mandate.fund.in_kind and not account.holdings.any():
            mandate = replace(mandate, costs=Costs.free())
        trading, quote = self.trading, account.quote
        by_lot = LotTax(quote, account.wealth, trading.later_tax, trading.urgency) if quote else None
        return replace(Charges.of(past, account, mandate, trading.loss_value), by_lot=by_lot)

    def _best(self, past: Market, tradeoff: Tradeoff, feasible: FeasibleSet, kicks: int) -> Solution:
        return tradeoff.best(feasible, kicks, np.random.default_rng(int(past.dates[-1].astype(int)) % 2**32))

    def _best_with_funds(self, past: Market, tradeoff: Tradeoff, funds: IndexFunds) -> Solution:
        """The best weights where there are index funds: the stocks are chosen anew beside each weight that is tried."""
        limits, held, columns = self.mandate.limits, tradeoff.charges.held, funds.columns
        in_funds, halted = held[columns], past.halted[columns]
        caps = limits.weight_caps(past)[columns] * ((in_funds > 0) | ~funds.is_the_index)
        least, most = in_funds * halted, np.where(halted, in_funds, caps)
        if by_lot := tradeoff.charges.by_lot:
            stays = by_lot.what_stays(held, past.halted, limits.max_invested or 1)
            most = np.where(by_lot.quote.may_buy[columns], most, np.minimum(most, in_funds))
            least = np.maximum(least, np.minimum(stays[columns], most))
        search = FundSearch(in_funds, least, most, np.diag(funds.moment)[1:], tradeoff.charges.tax.gains[columns])

        def beside(of_funds: Floats, kicks: int) -> Solution:
            weights = held.copy()
            weights[columns] = of_funds
            feasible = FeasibleSet.of(past, weights, limits, columns, _may_buy(tradeoff.charges))
            return self._best(past, tradeoff, feasible, kicks)

        def loss(of_funds: Floats) -> float:
            try:
                weights = beside(of_funds, kicks=0).weights
            except Restricted:
                return np.inf
            return np.inf if limits.broken(weights, past, past.halted) else tradeoff.objective(weights)

        room = (limits.max_invested or 1) - held @ past.halted + least.sum()
        with_the_cash = in_funds.sum() + (limits.max_invested or 1) - held.sum()
        totals = np.clip([in_funds.sum(), with_the_cash, 0, 1], least.sum(), max(min(most.sum(), room), least.sum()))
        return beside(search.best(loss, totals.tolist()), self.trading.kicks)

    def _may_stay(self, past: Market, account: Account) -> bool:
        """Whether the account meets the mandate as it is, so that doing nothing is a choice."""
        weights = account.weights
        can_be_held = not weights[~past.tradable & ~past.halted].any()
        invested = weights.any() and weights.sum() <= 1 + 1e-12
        return bool(can_be_held and invested and not self.mandate.limits.broken(weights, past, past.halted))


def _may_buy(charges: Charges) -> Bools | bool:
    return charges.by_lot.quote.may_buy if charges.by_lot else True
