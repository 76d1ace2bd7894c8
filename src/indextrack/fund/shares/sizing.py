"""An account's trade towards some weights, sized by the code that `orders` uses."""

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.fund.orders import OrderSizer, Portfolio, SizedOrders, Terms, Unaffordable
from indextrack.fund.shares.days import Days
from indextrack.fund.spreading import Scratch, spread
from indextrack.market.market import OUT


def orders_for(
    days: Days, row: int, portfolio: Portfolio, wanted: Floats, keep: Bools | None, lots: Floats | None, terms: Terms
) -> SizedOrders:
    """The orders towards the `wanted` weights, in these lots or else in fractions.

    Halted holdings stay. So do those in `keep`, unless the others cannot pay. The weight of a stock that is out goes to
    the open ones, within the caps.
    """
    sizer = OrderSizer(days.past(row), portfolio, lots, days.mandate, terms)
    kept, status = np.zeros(len(wanted), bool) if keep is None else keep, days.arrays.status[row]
    frozen, scratch = (kept | terms.halted) & (status != OUT), Scratch.beside(days.caps)

    def of_the_rest(value: float) -> Floats:
        scratch.wanted[:] = wanted
        spread(sizer.account.holdings.copy(), status, kept, days.caps, scratch, value)
        return scratch.weights if days.caps.in_force else scratch.wanted

    try:
        if lots is None:
            return sizer.exactly(of_the_rest, frozen)
        held = sizer.account.weights * frozen
        if (free := 1 - held.sum()) <= 0:
            raise Unaffordable
        return sizer.towards(held + free * of_the_rest(free * sizer.wealth), frozen)
    except Unaffordable:
        if keep is None:
            raise
        return orders_for(days, row, portfolio, wanted, None, lots, terms)
