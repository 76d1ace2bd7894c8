"""An account's lots on one day of a market, and what orders would do to them."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.tax.ledger import Ledger
from indextrack.tax.lot_quote import LotQuote
from indextrack.tax.lots import Lot


@dataclass(frozen=True)
class TaxLots:
    """A ledger at one day's prices, with the owner's restrictions. Arrays have an entry for each of `assets`."""

    ledger: Ledger
    day: date
    assets: tuple[str, ...]
    prices: Floats
    may_buy: Bools | bool = True
    may_sell: Bools | bool = True

    @cached_property
    def quote(self) -> LotQuote:
        quote = LotQuote.of(self.ledger, self.day, self.assets, self.prices)
        return replace(quote, may_buy=quote.may_buy & self.may_buy, may_sell=quote.may_sell & self.may_sell)

    def booked(self, shares: Floats, fees: Floats) -> "Booked":
        """What these orders do, sales first. This ledger stays as it is."""
        columns = [*np.flatnonzero(shares < 0).tolist(), *np.flatnonzero(shares > 0).tolist()]
        ledger, taken = self.ledger.copy(self.assets[column] for column in columns), {}
        for column in columns:
            count = abs(float(shares[column]))
            order = self.day, self.assets[column], count, count * float(self.prices[column]), float(fees[column])
            if shares[column] < 0:
                taken[column] = ledger.sell(*order)
            else:
                ledger.buy(*order)
        before, after = (each.netting.copy().year(self.day) for each in (self.ledger, ledger))
        gains = after.short - before.short, after.long + after.on_funds - before.long - before.on_funds
        tax = ledger.owed(self.day) - self.ledger.owed(self.day)
        return Booked(replace(self, ledger=ledger), taken, dict(ledger.washed), gains, tax)

    def gains_and_tax(self, shares: Floats, fees: Floats) -> tuple[float, float]:
        """The net gain of these orders, and its tax. The quote is quicker, but knows neither washes nor funds."""
        quote, sold = self.quote, np.maximum(-shares, 0) * self.prices
        sells_a_fund = any(sold[self.assets.index(fund)] for fund in self.ledger.funds)
        if sells_a_fund or (quote.may_wash(sold) | ((shares > 0) & ~quote.may_buy)).any():
            booked = self.booked(shares, fees)
            return sum(booked.gains), booked.tax
        short, long = quote.realised(sold, fees * (shares < 0) * self.ledger.tax.fees_in_gain)
        return short + long, quote.tax_on(short, long)


class Booked(NamedTuple):
    """Orders in a ledger.

    Attributes:
        after: The lots that they leave.
        taken: By the column of each sale, the lots that it takes.
        washed: By asset, the losses that they wash, past or new, in money.
        gains: The short-term and the long-term net gain that they add to this year's.
        tax: What they add to the tax.
    """

    after: TaxLots
    taken: dict[int, list[Lot]]
    washed: dict[str, float]
    gains: tuple[float, float]
    tax: float
