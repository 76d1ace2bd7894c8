"""Sizing orders so that rounding neither washes a loss nor sells what the owner holds back."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.fund.orders import Bounds, OrderSizer, SizedOrders, Unaffordable
from indextrack.fund.tax_lots import TaxLots
from indextrack.methods.convex.lot_trade import Restricted

_DUST = 1e-11  # of the wealth


def sized(sizer: OrderSizer, target: Floats, keep: Bools, sees_lots: bool) -> SizedOrders:
    """The orders towards the target. Those of a method that `sees_lots` wash a loss only if they must."""
    lots = sizer.portfolio.tax_lots
    if lots is None:
        return sizer.towards(target, keep)
    for bounds in _from_tight_to_loose(sizer, lots, target, sees_lots):
        with suppress(Unaffordable):
            return sizer.towards(target, keep, bounds)
    raise sizer.refusal() if np.all(lots.may_sell) else Restricted


def _from_tight_to_loose(sizer: OrderSizer, lots: TaxLots, target: Floats, sees_lots: bool) -> Iterator[Bounds]:
    """Fees, a limit or a withdrawal may need more sales than were planned, and then perhaps some that wash."""
    held, prices = sizer.portfolio.shares, sizer.prices
    owners = Bounds(np.where(lots.may_sell, 0, held), np.where(lots.may_buy, np.inf, held))
    if not sees_lots:
        yield owners
        return
    quote, sold = lots.quote, sizer.account.holdings - target * sizer.wealth
    sold[np.abs(sold) < _DUST * sizer.wealth] = 0
    is_beyond = (sold >= quote.washes_until * (1 - 1e-9)) & quote.may_sell
    safe = Bounds(
        least=np.where(is_beyond, 0, held - quote.free_to_sell / prices),
        most=np.where(is_beyond, held - quote.washes_until / prices, np.where(quote.may_buy, np.inf, held)),
    )
    as_planned = safe._replace(least=np.where(quote.may_wash(sold), owners.least, safe.least))
    # Under first in, first out, the share after the last one that is planned may have a large gain.
    planned = sizer.in_lots(held - sold.clip(min=0) / prices)
    for bounds in (safe, as_planned):
        yield bounds._replace(least=np.maximum(bounds.least, planned))
        yield bounds
    yield _loosened(sizer, lots, as_planned)
    yield safe._replace(least=owners.least)


def _loosened(sizer: OrderSizer, lots: TaxLots, bounds: Bounds) -> Bounds:
    """The bounds, lifted from the stocks whose next sale washes the least, until the cash and the limits can be met."""
    held, prices, quote = sizer.portfolio.shares, sizer.prices, lots.quote
    least, most = bounds.least.copy(), bounds.most.copy()
    while True:
        position = np.where(sizer.halted, held, sizer.fewest(least))
        orders = sizer.settle(position, for_cash_alone=True)
        at_fault = np.logical_or.reduce([*sizer.breaches(orders.weights).values(), np.full(len(held), orders.cash < 0)])
        if not (among := at_fault & quote.may_sell & (position > 0) & ~sizer.halted).any():
            return Bounds(least, most)
        # To raise cash, a sale that takes the recent purchases with it washes nothing.
        goes_beyond = (quote.washes_until < np.inf) & (orders.cash < 0)
        after = np.where(goes_beyond, held - quote.washes_until / prices, sizer.in_lots(position - 1e-3))
        columns, steps = np.flatnonzero(among), (position - after) * prices
        losses = quote.washed((held - after) * prices) - quote.washed((held - position) * prices)
        column = columns[np.lexsort((steps[columns], losses[columns] / steps[columns]))[0]]
        least[column] = 0
        most[column] = after[column] if goes_beyond[column] else most[column]
