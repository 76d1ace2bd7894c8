"""One decision of a policy for a real account, in whole lots, and whether it beats doing nothing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from indextrack.arrays import Floats
from indextrack.config.study import Study
from indextrack.fund.instruction import checked, decide
from indextrack.fund.limits import Limits
from indextrack.fund.orders import OrderSizer, Portfolio, SizedOrders, Terms
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.funds import index_funds
from indextrack.market.market import Market
from indextrack.methods.adaptive.policy import Plan, Planner
from indextrack.methods.adaptive.tradeoff import Tradeoff
from indextrack.study.advice.bounds import sized
from indextrack.study.advice.view import View

_LEAST_GAIN, _LEAST_GAIN_BY_LOT = 1e-9, 1e-6  # of the wealth; a trade by lot is solved less exactly


class TaxTerms(NamedTuple):
    """How tax enters a proposal of a policy that weighs costs.

    Attributes:
        price: What a unit of tax counts for in the policy's choice.
        sees_losses: Whether the policy sees the losses in the holdings. It then sells stocks for their loss alone. With
            lots it always does.
        must_be_repaid: Whether the tax counts against the proposal's gain, as the fees always do.
    """

    price: float = 1.0
    sees_losses: bool = False
    must_be_repaid: bool = True


@dataclass(frozen=True)
class Proposal:
    """One decision of a policy, in whole lots. Arrays have all of the market's assets.

    Attributes:
        decision: What the policy decided.
        target: The weights that it wants.
        orders: The nearest orders that can be made.
        gain_of: Tells how much better than doing nothing any orders are, by the method's own objective.
        is_forced: Whether doing nothing would break a limit, keep a stock that the universe leaves out, or leave the
            cash below zero.
        least_gain: The gain below which orders are not worth making.
    """

    decision: Decision
    target: Floats
    orders: SizedOrders
    gain_of: Callable[[SizedOrders], float]
    is_forced: bool
    least_gain: float

    @cached_property
    def gain(self) -> float:
        return self.gain_of(self.orders)

    @property
    def is_due(self) -> bool:
        """Whether its orders are better made than not."""
        return self.is_forced or self.gain > self.least_gain


class Proposer:
    """Asks a policy about an account, or about what earlier orders would leave of it.

    Attributes:
        view: What the policy sees of the market for the account as it is.
    """

    def __init__(
        self, study: Study, market: Market, portfolio: Portfolio, lots: Floats | None, fit: Callable[[Market], Policy]
    ) -> None:
        self._study, self._market, self._lots, self._fit = study, market, lots, fit
        self._may_stay = study.windows.too_young(market, study.windows.today(market)) | index_funds(market)
        if portfolio.tax_lots:  # under a budget of gains, what the index lacks is sold bit by bit
            self._may_stay |= np.logical_not(portfolio.tax_lots.may_sell) | (study.mandate.tax.gains_budget is not None)
        self._terms = Terms.on_last_day(market, study.mandate)
        self._views: dict[bytes, View] = {}
        self._decision: Decision | None = None
        self.view = self._view_of(portfolio)

    def sizer(self, portfolio: Portfolio, limits: Limits | None = None) -> OrderSizer:
        mandate = self._study.mandate
        mandate = replace(mandate, limits=limits or mandate.limits)
        return OrderSizer(self._market, portfolio, self._lots, mandate, self._terms)

    def propose(self, portfolio: Portfolio, terms: TaxTerms) -> Proposal:
        """The policy's next step. `adaptive` is told only of limits that it would break, so no other can matter."""
        view, limits = self._view_of(portfolio) if self.view.is_adaptive else self.view, self._study.mandate.limits
        binding = set() if view.is_adaptive else set(limits.in_force)
        while True:
            sizer = self.sizer(portfolio, limits.only(binding))
            proposal = self._under_limits(view, sizer, terms)
            weights = proposal.orders.weights if proposal.is_due else sizer.account.weights
            broken = set(limits.breaches(weights, self._market, sizer.halted))
            if broken <= binding:
                return proposal
            binding |= broken

    def _view_of(self, portfolio: Portfolio) -> View:
        """Selling out of a young stock changes the universe, and so what `adaptive` would say if it were run again."""
        exceptions = self._may_stay & (portfolio.shares > 0)
        if exceptions.tobytes() not in self._views:
            self._views[exceptions.tobytes()] = View(self._study, self._market, exceptions, self._fit)
        return self._views[exceptions.tobytes()]

    def _under_limits(self, view: View, sizer: OrderSizer, terms: TaxTerms) -> Proposal:
        whole, limits = sizer.account, sizer.mandate.limits
        shown = view.shown(whole, limits)
        if not getattr(view.policy, "decides_on_flows", False):  # it need not expect cash below zero
            shown = replace(shown, cash=max(shown.cash, 0.0))
        decision, _, tradeoff = self._plan(view, shown, limits, terms)
        target = view.spread(decision.weights)
        # Orders are for one day, after which the shares are held whatever the decision says.
        keep = view.spread(replace(decision, hold=True).kept(shown)) | view.young
        keep &= np.isclose(view.spread(shown.holdings), whole.holdings, rtol=1e-12, atol=0)
        gain_of = partial(_gain, view, tradeoff, sizer, terms) if tradeoff else partial(_nearer, target, whole)
        is_forced = (
            whole.holdings[view.outside & ~sizer.halted].any() or sizer.breaches(whole.weights) or whole.cash < 0
        )
        if decision.index_weights is not None:
            decision = replace(decision, index_weights=view.spread(np.asarray(decision.index_weights, float)))
        least_gain = _LEAST_GAIN_BY_LOT if whole.quote and tradeoff else _LEAST_GAIN
        orders = sized(sizer, target, keep, view.sees_lots)
        return Proposal(decision, target, orders, gain_of, bool(is_forced), least_gain)

    def _plan(self, view: View, shown: Account, limits: Limits, terms: TaxTerms) -> Plan:
        policy, mandate = view.policy, replace(self._study.mandate, limits=limits)
        if not isinstance(policy, Planner):  # it may be slow or random, so it is asked once
            self._decision = self._decision or decide(policy, view.past, shown, mandate)
            return Plan(self._decision)
        planner = view.adaptive_under(limits) if view.is_adaptive else policy
        gains = np.zeros(len(shown.holdings)) if shown.basis is None else shown.holdings - shown.basis
        seen = terms.price * (gains if terms.sees_losses else gains.clip(min=0))
        priced = replace(shown, basis=shown.holdings - seen, losses=terms.price * shown.losses)
        if shown.quote:
            priced = replace(shown, quote=shown.quote.with_gains_times(terms.price))
        plan = planner.planned(view.past, priced)
        return plan._replace(decision=checked(plan.decision, policy, view.past, shown, mandate))


def _gain(view: View, tradeoff: Tradeoff, sizer: OrderSizer, terms: TaxTerms, orders: SizedOrders) -> float:
    """The worth of the fall in the error, less what the orders cost, as a fraction of the wealth.

    The fall is the lesser of the method's own and the printed one, so that no orders pay for a higher printed error.
    Orders that harvest losses pay for nothing, and are judged by the method's own.
    """
    account, after = sizer.account, orders.weights
    before = account.weights * ~view.outside
    modelled = tradeoff.error(before[view.columns]) - tradeoff.error(after[view.columns])
    printed = view.expected_error(before) - view.expected_error(after)
    if tradeoff.charges.by_lot and account.quote:
        sold = (-orders.shares).clip(min=0) * sizer.prices / account.wealth
        tax = replace(tradeoff.charges.by_lot, quote=account.quote).cost(sold) * account.wealth
    else:
        tax = orders.tax + tradeoff.charges.tax.worth_of(max(account.losses - sizer.after(orders).losses, 0))
    fall = modelled if tax < 0 else min(modelled, printed)
    tax = tax if terms.must_be_repaid else min(tax, 0)
    return tradeoff.price * fall - float(orders.fees.sum() + tax) / account.wealth


def _nearer(target: Floats, account: Account, orders: SizedOrders) -> float:
    """How much nearer to the target the orders bring the stocks and the cash, for a method that weighs no costs."""

    def distance(weights: Floats) -> float:
        return float(np.hypot(np.linalg.norm(weights - target), weights.sum() - target.sum()))

    return distance(account.weights) - distance(orders.weights)
