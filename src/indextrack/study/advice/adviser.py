"""Orders in whole lots that beat doing nothing, and after which there is nothing more to do."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.fund.orders import Portfolio, SizedOrders
from indextrack.fund.policy import Decision
from indextrack.study.advice import budgets
from indextrack.study.advice.bounds import sized
from indextrack.study.advice.budgets import Budget
from indextrack.study.advice.proposals import Proposal, Proposer, TaxTerms

_MOST_ROUNDS = 20
_OTHER_TAX_PRICES = (0.3, 0.0, 1000.0)
_MOST_BOUGHT_BACK = 0.1  # of the losses that orders realise
_PRICE_OF_BUDGETED_GAINS = 0.1  # at none, the year's budget would go on the slightest fall in the error


@dataclass(frozen=True)
class Advice:
    """What an account should do today.

    Attributes:
        orders: The orders, which may be none.
        target: The weights that they aim at.
        decision: The policy's first decision, with its note and its figures.
        is_cut_short: Whether the policy had more to add, which could not be made to pay today.
    """

    orders: SizedOrders
    target: Floats
    decision: Decision
    is_cut_short: bool = False


class Adviser:
    """Finds the orders for one account.

    Rounding, minimum fees and the search for names all stop short of the best. So the policy is asked again about the
    account that its orders would leave, until it has nothing to add, and all rounds are netted into one list.
    """

    def __init__(self, proposer: Proposer, portfolio: Portfolio) -> None:
        self._proposer, self._portfolio = proposer, portfolio
        self._proposal_for = cache(partial(proposer.propose, portfolio))
        self.sizer, self.view = proposer.sizer(portfolio), proposer.view

    @property
    def weights_before(self) -> Floats:
        """The holdings as fractions of the account, before any withdrawal."""
        account = self.sizer.account
        return account.holdings / (account.wealth - min(account.cash, 0))

    @property
    def may_sell(self) -> Bools | bool:
        """False for what the owner holds back."""
        return self._portfolio.tax_lots.may_sell if self._portfolio.tax_lots else True

    @property
    def gains_left(self) -> float:
        """What this year's net gains leave of `tax.gains_budget`."""
        budget, lots = self.sizer.mandate.tax.gains_budget, self._portfolio.tax_lots
        if budget is None or lots is None:
            return np.inf
        year = lots.ledger.netting.year(lots.day)
        return max(budget - year.short - year.long, 0.0)

    def error(self, weights: Floats) -> float:
        """The tracking error to expect of these weights, as a fraction a year."""
        return self.view.expected_error(weights) * self.view.past.periods_per_year**0.5

    def advise(self) -> Advice:
        """The best orders that are found by the method's own objective, which may be none."""
        if self.gains_left < np.inf:
            return self.within(np.inf)
        first = self._best_step(self._portfolio)
        if not first.is_due:
            return self._nothing(first)
        rounds = [Advice(first.orders, first.target, first.decision)]
        for _ in range(_MOST_ROUNDS):
            orders = rounds[-1].orders
            more = self._best_step(self.sizer.after(orders))
            if not more.is_due:
                return rounds[-1]
            netted = self._netted(orders, more.orders)
            # One order moves the price by more than two halves of it on two days would.
            more_impact = (netted.impact - orders.impact - more.orders.impact).sum() / self.sizer.wealth
            if more.gain <= more_impact or any(np.array_equal(netted.shares, each.orders.shares) for each in rounds):
                break
            if self._washed(netted) > self._washed(orders):
                break
            if not first.is_forced and first.gain_of(netted) <= 0:
                return self._nothing(first)
            rounds.append(Advice(netted, more.target, first.decision))
        return replace(max(rounds, key=lambda each: first.gain_of(each.orders)), is_cut_short=True)

    def within(self, tax_budget: float) -> Advice:
        """`adaptive`'s best orders within this much tax, which is not weighed, and within the `gains_left`.

        If orders are forced and none are within both, those that exceed them least. Where there are losses, proposals
        that sell stocks for them take part too.
        """
        budget = Budget(tax_budget, self.gains_left)
        least_price = _PRICE_OF_BUDGETED_GAINS if budget.gains < np.inf else 0.0
        tried = budgets.search(partial(self._unweighed, False), budget, least_price)
        if (self._taxable_gains(self._portfolio) < 0).any():
            tried += budgets.search(partial(self._unweighed, True), budget, least_price)
        if self._portfolio.tax_lots:
            tried += budgets.blends(tried, budget, self.sizer)
        best = budgets.best(tried, budget)
        return Advice(best.orders, best.target, best.decision) if best else self._nothing(tried[-1])

    def _unweighed(self, sees_losses: bool, price: float) -> Proposal:
        """The proposal at this price of tax, whose gain leaves the tax out."""
        return self._proposal_for(TaxTerms(price, sees_losses, must_be_repaid=False))

    def _best_step(self, portfolio: Portfolio) -> Proposal:
        """The best of a few proposals, by the tax that their orders really cost.

        The policy's own price of tax can mislead it: losses that it does not see offset gains, and in a concentrated
        account a large move pays less tax for each unit of weight than a small one. Where its move only just fails
        to repay its tax, what can be done without tax may still pay.
        """
        propose = partial(self._proposer.propose, portfolio)
        best, gains = propose(TaxTerms()), self._taxable_gains(portfolio)
        if not (gains > 0).any():
            return best
        best = max([best, *(propose(TaxTerms(price)) for price in _OTHER_TAX_PRICES)], key=lambda each: each.gain)
        if (gains < 0).any():
            with_losses = propose(TaxTerms(sees_losses=True))
            is_better = with_losses.is_due and with_losses.gain > best.gain
            if is_better and not self._would_be_bought_back(portfolio, with_losses.orders):
                return with_losses
        return best

    def _taxable_gains(self, portfolio: Portfolio) -> Floats:
        """Each holding's gain in money, where `adaptive` has a tax over average cost to weigh."""
        counts = self.view.is_adaptive and self.sizer.mandate.tax.rate > 0 and not portfolio.tax_lots
        return portfolio.shares * (self.sizer.prices - portfolio.average_cost) * counts

    def _would_be_bought_back(self, portfolio: Portfolio, orders: SizedOrders) -> bool:
        """Whether the next run would buy the stocks that these orders sell at a loss, and so undo that loss."""
        loss_a_share, sold = (portfolio.average_cost - self.sizer.prices).clip(min=0), (-orders.shares).clip(min=0)
        following = self._proposer.propose(self._proposer.sizer(portfolio).after(orders), TaxTerms())
        bought_back = following.orders.shares.clip(0, sold) * following.is_due
        return bool(bought_back @ loss_a_share > _MOST_BOUGHT_BACK * (sold @ loss_a_share))

    def _washed(self, orders: SizedOrders) -> float:
        """The losses that the orders of a method that sees lots would wash."""
        lots = self._portfolio.tax_lots
        return sum(lots.booked(orders.shares, orders.fees).washed.values()) if lots and self.view.sees_lots else 0.0

    def _nothing(self, proposal: Proposal) -> Advice:
        held = self._portfolio.shares
        target = self.sizer.account.weights if held.any() else proposal.target
        return Advice(self.sizer.settle(held), target, proposal.decision)

    def _netted(self, orders: SizedOrders, more: SizedOrders) -> SizedOrders:
        """Both as one list. Buying back undoes a loss or an odd lot that was sold, so it may need sizing again."""
        netted = self.sizer.settle(self._portfolio.shares + orders.shares + more.shares)
        if self.sizer.can_make(netted):
            return netted
        keep = (netted.shares == 0) & (self._portfolio.shares > 0)
        return sized(self.sizer, more.weights, keep, self.view.sees_lots)
