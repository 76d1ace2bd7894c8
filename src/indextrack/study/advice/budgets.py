"""The best orders within a budget of tax or of gains, by a search for the price of a gain that just spends it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from indextrack.fund.orders import OrderSizer, SizedOrders, Unaffordable
from indextrack.methods.convex.lot_trade import Restricted
from indextrack.study.advice.bounds import sized
from indextrack.study.advice.proposals import Proposal

_PRICES = (0.001, 1000.0)  # the least and the most that a unit of tax may count for in the search
_BISECTIONS, _NEARLY_SPENT = 14, 0.95


class Budget(NamedTuple):
    """The most tax that orders may cost, and the most net gain that they may realise, in money."""

    tax: float = np.inf
    gains: float = np.inf

    def excess(self, orders: SizedOrders) -> float:
        """By how much the orders exceed it; zero if they do not."""
        return max(orders.tax - self.tax, orders.gains - self.gains, 0.0)

    def is_nearly_spent(self, orders: SizedOrders) -> bool:
        return orders.tax > _NEARLY_SPENT * self.tax or orders.gains > _NEARLY_SPENT * self.gains


def search(propose: Callable[[float], Proposal], budget: Budget, least_price: float) -> list[Proposal]:
    """The proposals that are met on the way from `least_price` to the price at which the policy spends the budget."""

    def is_within(price: float) -> bool:
        tried.append(propose(price))
        return not (tried[-1].is_due and budget.excess(tried[-1].orders))

    tried: list[Proposal] = []
    low, high = max(_PRICES[0], least_price), _PRICES[1]
    if not is_within(least_price) and is_within(high):
        for _ in range(_BISECTIONS):
            middle = (low * high) ** 0.5
            if not is_within(middle):
                low = middle
            elif tried[-1].is_due and budget.is_nearly_spent(tried[-1].orders):
                break
            else:
                high = middle
    return tried


def blends(tried: list[Proposal], budget: Budget, sizer: OrderSizer) -> list[Proposal]:
    """Proposals between the best one within the budget and the nearest beyond it.

    A large position is sold at nearly one price of a gain, so no price may leave just the budget spent.
    """
    beyond = [each for each in tried if each.is_due and budget.excess(each.orders)]
    near = best(tried, budget)
    if not beyond or (near and (budget.excess(near.orders) or budget.is_nearly_spent(near.orders))):
        return []
    far, found = min(beyond, key=lambda each: budget.excess(each.orders)), []
    start = near.target if near else sizer.account.weights
    keep = (far.orders.shares == 0) & (near.orders.shares == 0 if near else True) & (sizer.portfolio.shares > 0)
    low, high = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        target = start + middle * (far.target - start)
        try:
            found.append(replace(far, target=target, orders=sized(sizer, target, keep, sees_lots=True)))
        except (Restricted, Unaffordable):  # a blend may have more names than a limit allows
            break
        if budget.excess(found[-1].orders):
            high = middle
        elif budget.is_nearly_spent(found[-1].orders):
            break
        else:
            low = middle
    return found


def best(tried: list[Proposal], budget: Budget) -> Proposal | None:
    """The best that is due and within the budget. If orders are forced and none is, the one that exceeds it least."""
    due = [each for each in tried if each.is_due and (each.is_forced or not budget.excess(each.orders))]
    return min(due, key=lambda each: (budget.excess(each.orders), -each.gain), default=None)
