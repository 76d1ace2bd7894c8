"""The yardstick: the account's money and flows in an index fund, under the same tax."""

from dataclasses import astuple, dataclass, field
from datetime import date
from typing import Self

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Floats
from indextrack.fund.mandate import Mandate
from indextrack.fund.shares.book import Book
from indextrack.fund.shares.days import Days
from indextrack.fund.shares.drag import Drag
from indextrack.tax.ledger import Ledger

_FUND = "fund"
_PAY_DAY = 20  # of each quarter's last month
_DUST = 1e-12  # of the holding


@dataclass
class IndexFund:
    """Units of a fund that earns the index's total return, less `fund.index_fund_fee`, and trades at no cost.

    It pays out the index's dividends each quarter, and they are reinvested. Tax is paid by selling units.

    Attributes:
        mandate: The account's terms.
        ledger: The lots of its units, and their tax.
        price: That of a unit, with the dividends that it has yet to pay out.
        unpaid: Those dividends.
        year_began_at: The price at the last year's end.
        paid_this_year: What a unit has paid out since.
        drag: What its fee and its tax have cost.
        is_overdrawn: Whether a redemption has been more than the holding.
    """

    mandate: Mandate
    ledger: Ledger
    price: float = 1.0
    unpaid: float = 0.0
    year_began_at: float = 1.0
    paid_this_year: float = 0.0
    drag: Drag = field(default_factory=Drag)
    is_overdrawn: bool = False

    @classmethod
    def bought(cls, mandate: Mandate, day: date) -> Self:
        """The holding that `fund.wealth` buys on this day."""
        ledger = Ledger(mandate.tax, [_FUND])
        ledger.buy(day, _FUND, mandate.fund.wealth, mandate.fund.wealth)
        return cls(mandate, ledger)

    @classmethod
    def instead_of(cls, book: Book, days: Days) -> Self:
        """Bought on the first day with all that an account holds, which is sold at no cost, and taxed."""
        day, prices, sold = days.dates[0], days.prices[0], book.ledger.copy()
        for column in np.flatnonzero(book.shares).tolist():
            shares = float(book.shares[column])
            sold.sell(day, book.assets[column], shares, shares * float(prices[column]))
        ledger = Ledger(book.mandate.tax, [_FUND])
        ledger.netting = sold.netting
        ledger.netting.close(day)
        ledger.buy(day, _FUND, book.worth(prices), book.worth(prices))
        return cls(book.mandate, ledger)

    @classmethod
    def from_state(cls, mandate: Mandate, state: State) -> Self:
        parts: State = {
            "ledger": Ledger.from_state(state["ledger"], mandate.tax, [_FUND]),
            "drag": Drag(*state["drag"]),
        }
        return cls(mandate, **state | parts)

    def to_state(self) -> State:
        state = vars(self) | {"ledger": self.ledger.to_state(), "drag": astuple(self.drag)}
        return {name: value for name, value in state.items() if name != "mandate"}

    @property
    def worth(self) -> float:
        """The holding, before the tax that is owed; NaN once it is overdrawn."""
        return np.nan if self.is_overdrawn else self._units * self.price

    def sold(self, day: date) -> Ledger:
        """The ledger, were all units sold on this day."""
        ledger = self.ledger.copy()
        if self._units:
            ledger.sell(day, _FUND, self._units, self._units * self.price)
        return ledger

    def follow(self, days: Days, flows: Floats) -> float:
        """Go through a window, with these flows at its closes. Returns the index's total growth, as a logarithm."""
        yields, market = dividend_yields(days), days.market
        lacks_dividends = days.sets_dividends_apart or market.index_has_dividends is False
        growth = days.arrays.index_growth + yields * lacks_dividends
        after_fee = 1 - self.mandate.fund.index_fund_fee / market.periods_per_year
        for row, flow in enumerate(flows.tolist(), start=1):
            last, day = days.dates[row - 1], days.dates[row]
            self._settle(last, flow)
            if day.year != last.year:
                self._prepay(day)
            self.unpaid += self.price * yields[row]
            self.price *= growth[row] * after_fee
            self.drag.pay(1 - after_fee)
            if _quarter(day) != _quarter(last):
                self._pay_out(day)
        return float(np.log(growth[1:]).sum())

    @property
    def _units(self) -> float:
        return self.ledger.positions[_FUND].shares

    def _settle(self, day: date, flow: float) -> None:
        """Trade units for the day's flow and tax. A sale's own tax is paid on the next day."""
        netting, worth = self.ledger.netting, self.worth
        tax = netting.due(day)
        self.is_overdrawn |= bool(worth + flow - tax <= 0)
        if not self.is_overdrawn and (flow or abs(tax) > _DUST * worth):
            if flow:
                self.drag.flow(worth, flow, self.ledger.owed(day), self.ledger.owed(day, {_FUND: self.price}))
            if flow != tax:
                trade = self.ledger.buy if flow > tax else self.ledger.sell
                trade(day, _FUND, abs(flow - tax) / self.price, abs(flow - tax))
            netting.paid += tax
            self.drag.pay(tax / (worth + flow))
        netting.close(day)

    def _pay_out(self, day: date) -> None:
        paid, self.unpaid = self.unpaid, 0.0
        if paid and not self.mandate.leaves_dividends_in_the_gain:
            self.price -= paid
            self.paid_this_year += paid
            self.ledger.dividend(day, _FUND, paid)
            self.ledger.buy(day, _FUND, self._units * paid / self.price, self._units * paid)

    def _prepay(self, day: date) -> None:
        """Tax what the last year's payouts fell short of `tax.fund_prepaid`, or of the gain. It raises the basis."""
        gain = self.price + self.paid_this_year - self.year_began_at
        deemed = min(self.mandate.tax.fund_prepaid * self.year_began_at, gain) - self.paid_this_year
        if deemed > 0 and self.mandate.tax.on_dividends:
            self.ledger.dividend(day, _FUND, deemed)
            self.ledger.return_capital(day, _FUND, -deemed)
        self.year_began_at, self.paid_this_year = self.price, 0.0


def dividend_yields(days: Days) -> Floats:
    """The index's dividends on each row, as a fraction of its level on the row before.

    They are those of the stocks that have a price, by their published weights, or else their caps, or else equally.
    """
    market, yields = days.market, np.zeros(len(days.dates))
    for row, entitlements in enumerate(days.entitlements):
        if any(each.dividend for each in entitlements):
            counts = days.arrays.priced[row - 1] & (True if market.member is None else market.member[row - 1])
            sizes = [
                np.nan_to_num(each[row - 1]) * counts for each in (market.weights, market.caps) if each is not None
            ]
            weights, shares = next((each for each in sizes if each.any()), counts * 1.0), 1 / days.prices[row - 1]
            for each in entitlements:
                shares[each.column] *= each.split
                yields[row] += weights[each.column] * shares[each.column] * each.dividend
            yields[row] /= max(weights.sum(), 1e-300)
    return yields


def _quarter(day: date) -> int:
    """A number that changes on each pay day."""
    return (12 * day.year + day.month - (day.day < _PAY_DAY)) // 3
