"""The tax quote by lot: what each further sale would realise, and what may not be traded today."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.tax.ledger import Ledger
from indextrack.tax.netting import Assess
from indextrack.tax.wash_sales import split_at_replacements

_SALE_FEE = 0.001  # about the most: a lot with less gain is sold at a loss


@dataclass(frozen=True)
class LotQuote:
    """Each asset's slices in the order in which the broker will sell them. Amounts are money.

    The tables have a column for each asset, and a row for each place in that order. Unused places have no size.

    Attributes:
        sizes: The value of each slice.
        gains: What selling one unit of it realises; a loss is negative.
        waits: The days until its gain is long-term; zero once it is.
        washes_from: A sale of more than this, and less than `washes_until`, may wash a loss. Infinite if none does.
        washes_until: Infinite if even selling everything would.
        washable: The loss in one unit of each slice that such a sale would wash at today's price.
        may_buy: False where a purchase would wash a loss, or the owner has ruled it out.
        may_sell: False where the owner has ruled a sale out.
        assess: Gives this year's tax, and the losses that it carries on, after more short-term and long-term gains.
        rates: Those of a short-term gain, and of a long-term one.
        yearly_use: The losses that the owner can use each year outside this account.
    """

    sizes: Floats
    gains: Floats
    waits: Floats
    washes_from: Floats
    washes_until: Floats
    washable: Floats
    may_buy: Bools
    may_sell: Bools
    assess: Assess
    rates: tuple[float, float]
    yearly_use: float

    @classmethod
    def of(cls, ledger: Ledger, day: date, assets: Sequence[str], prices: Floats) -> "LotQuote":
        """The quote for these assets at these prices, with no restrictions of the owner's."""
        tax, count = ledger.tax, len(assets)
        in_order = [ledger.in_order(day, asset, price) for asset, price in zip(assets, prices.tolist(), strict=True)]
        washing, replaced = np.full((2, count), np.inf), np.full(count, np.inf)
        for column in [column for column, own in enumerate(in_order) if own]:
            own, price = in_order[column], prices[column]
            washing[:, column] = ledger.washing_sales(day, assets[column], own, price)
            if elsewhere := ledger.bought_elsewhere(day, assets[column]):
                in_order[column], replaced[column] = split_at_replacements(own, price, day, elsewhere)
        lengths = np.array([len(lots) for lots in in_order])
        is_used = np.arange(max(lengths.max(), 1)) < lengths[:, None]

        def table(values: list[float]) -> Floats:
            by_asset = np.zeros(is_used.shape)
            by_asset[is_used] = values
            return np.ascontiguousarray(by_asset.T)

        lots = [lot for own in in_order for lot in own]
        shares, gains = table([lot.shares for lot in lots]), 1 - table([lot.cost for lot in lots]) / prices
        middles = shares.cumsum(axis=0) - shares / 2
        return cls(
            sizes=shares * prices,
            gains=is_used.T * gains,
            waits=table([lot.days_to_long(day) for lot in lots]),
            washes_from=washing[0] * prices,
            washes_until=washing[1] * prices,
            washable=(_SALE_FEE - gains).clip(min=0) * (middles > washing[0]) * (middles < replaced),
            may_buy=np.array([ledger.no_purchase_until(day, asset) is None for asset in assets]),
            may_sell=np.ones(count, bool),
            assess=ledger.netting.assessor(day),
            rates=(tax.rate_on(is_long=False), tax.rate_on(is_long=True)),
            yearly_use=tax.outside_gains + tax.deduction,
        )

    @cached_property
    def ends(self) -> Floats:
        """The sale that just uses up each slice."""
        return self.sizes.cumsum(axis=0)

    @property
    def free_to_sell(self) -> Floats:
        """For each asset, the amount up to which any sale is allowed, and washes nothing."""
        return np.minimum(self.washes_from, self.ends[-1]) * self.may_sell

    @property
    def may_close(self) -> Bools:
        """The assets that may be sold in full, without washing a loss."""
        return self.may_sell & ~self.may_wash(self.ends[-1])

    def taken(self, sold: Floats) -> Floats:
        """The part of each slice that selling this much of each asset takes."""
        return np.clip(sold - self.ends + self.sizes, 0, self.sizes)

    def realised(self, sold: Floats, fees: Floats | float = 0.0) -> tuple[float, float]:
        """The short-term and the long-term net gain from selling this much of each asset, less these fees.

        A loss that may be washed does not count.
        """
        gains = self.taken(sold) * (self.gains - fees / np.maximum(sold, 1e-300))
        gains = np.where(self.may_wash(sold), gains.clip(min=0), gains)
        short = float(gains[self.waits > 0].sum())
        return short, float(gains.sum()) - short

    def tax_on(self, short: float, long: float) -> float:
        """What these net gains add to this year's tax. Losses that offset something make it negative."""
        return self.assess(short, long)[0] - self.assess(0.0, 0.0)[0]

    def may_wash(self, sold: Floats) -> Bools:
        """The assets of which selling this much may wash a loss."""
        return (sold > self.washes_from * (1 + 1e-9)) & (sold < self.washes_until * (1 - 1e-9))

    def washed(self, sold: Floats) -> Floats:
        """About the loss that selling this much of each asset washes."""
        return self._washable_in(sold) * self.may_wash(sold)

    def _washable_in(self, sold: Floats) -> Floats:
        return (self.taken(sold) * self.washable).sum(axis=0)

    def least_washing(self, sold: Floats, most: Floats, amount: float) -> Floats:
        """These sales, raised by this amount in all and each to its `most`, where that washes the least loss.

        What washes nothing at today's prices is shared. Then the step with the least loss for its money goes first.
        """
        most = np.minimum(most, self.ends[-1])
        first_loss = np.where((self.washable > 0) & (self.ends > sold), self.ends - self.sizes, np.inf).min(axis=0)
        free = (np.minimum(first_loss, most) - sold).clip(min=0)
        if amount <= free.sum():
            return sold + free * (amount / free.sum() if amount > 0 else 0.0)
        sold, amount, dust = sold + free, amount - free.sum(), 1e-13 * self.ends[-1].sum()
        up_to_ends = (self.sizes * self.washable).cumsum(axis=0)
        while amount > dust and (most - sold > dust).any():
            furthest = np.minimum(most, sold + amount)
            steps = np.minimum(self.ends, furthest) - sold
            losses = np.minimum(up_to_ends, self._washable_in(furthest)) - self._washable_in(sold)
            for_the_money = np.where(steps > dust, losses / np.maximum(steps, dust), np.inf)
            place, column = np.unravel_index(for_the_money.argmin(), steps.shape)
            sold[column] += steps[place, column]
            amount -= steps[place, column]
        return sold

    def only(self, columns: Ints, sold: Floats) -> "LotQuote":
        """The quote for some of the assets, once this much of each asset has been sold."""
        short, long = self.realised(sold)
        by_asset = {name: values[..., columns] for name, values in vars(self).items() if name in _BY_ASSET}
        return replace(self, **by_asset, assess=lambda more, later: self.assess(short + more, long + later))

    def with_gains_times(self, factor: float) -> "LotQuote":
        """The quote with each gain overstated by this factor. The losses stay as they are."""
        return replace(self, gains=np.where(self.gains > 0, factor * self.gains, self.gains))


_BY_ASSET = ("sizes", "gains", "waits", "washes_from", "washes_until", "washable", "may_buy", "may_sell")
