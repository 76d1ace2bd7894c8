"""Sizing orders so that rounding neither washes a loss nor sells what the owner holds back."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.fund.orders import Bounds, OrderSizer, SizedOrders, Unaffordable
from indextrack.fund.tax_lots import TaxLots
from indextrack.methods.convex.lot_trade import Restricted


def sized(sizer: OrderSizer, target: Floats, keep: Bools, sees_lots: bool) -> SizedOrders:
    """The orders towards the target. Those of a method that `sees_lots` wash a loss only if they must."""
    lots = sizer.portfolio.tax_lots
    if lots is None:
        return sizer.towards(target, keep)
    for bounds in _from_tight_to_loose(sizer, lots, target, sees_lots):
        with suppress(Unaffordable):
            return sizer.towards(target, keep, bounds)
    raise Unaffordable if np.all(lots.may_sell) else Restricted


def _from_tight_to_loose(sizer: OrderSizer, lots: TaxLots, target: Floats, sees_lots: bool) -> Iterator[Bounds]:
    """Fees, a limit or a withdrawal may need more sales than were planned, and then perhaps some that wash."""
    held, prices = sizer.portfolio.shares, sizer.prices
    owners = Bounds(np.where(lots.may_sell, 0, held), np.where(lots.may_buy, np.inf, held))
    if not sees_lots:
        yield owners
        return
    quote, sold = lots.quote, sizer.account.holdings - target * sizer.wealth
    is_beyond = (sold >= quote.washes_until * (1 - 1e-9)) & quote.may_sell
    safe = Bounds(
        least=np.where(is_beyond, 0, held - quote.free_to_sell / prices),
        most=np.where(is_beyond, held - quote.washes_until / prices, np.where(quote.may_buy, np.inf, held)),
    )
    as_planned = safe._replace(least=np.where(quote.may_wash(sold), owners.least, safe.least))
    # Under first in, first out, the share after the last one that is planned may have a large gain.
    planned = sizer.in_lots(held - sold.clip(min=0) / prices)
    for bounds in (safe, as_planned, safe._replace(least=owners.least)):
        yield bounds._replace(least=np.maximum(bounds.least, planned))
        yield bounds
