"""One account's days: at each close its tax, its flows and its trades, and overnight its dividends and splits."""

from typing import NamedTuple

import numpy as np

from indextrack.arrays import Floats
from indextrack.fund.costs import impact_of
from indextrack.fund.engine import Ruined, overdrawn, unaffordable
from indextrack.fund.instruction import Instruction, is_trading_day
from indextrack.fund.journal import Journal
from indextrack.fund.orders import Portfolio, SizedOrders, Unaffordable
from indextrack.fund.shares import sizing
from indextrack.fund.shares.book import Book
from indextrack.fund.shares.days import Days
from indextrack.fund.shares.entitlements import in_turn
from indextrack.fund.tax_lots import TaxLots
from indextrack.market.market import HALTED, OUT

_DUST = 1e-11  # of the account
_MOST_TAX = 0.9  # of what can be sold; a larger bill waits for halted stocks to reopen


class Fill(NamedTuple):
    """An order as it was carried out; a sale has negative shares."""

    row: int
    column: int
    shares: float
    price: float
    fee: float


class Walk:
    """A `Book` on its way through a window's `Days`, with the record of what it did.

    `lots` has the shares in each asset's lot, or is None for fractions of a share.

    Attributes:
        row: Today.
        journal: Its days so far.
        trades: The money spent on each asset on each day.
        traded_to: The money in each asset after each day's trades.
        fills: Its orders, in the order made.
    """

    def __init__(self, days: Days, book: Book, lots: Floats | None) -> None:
        self.days, self.book, self._lots = days, book, lots
        self.row, steps = 0, len(days.dates) - 1
        self.journal = Journal._make(np.zeros((len(Journal._fields), steps)))
        self.trades, self.traded_to = np.zeros((2, steps, len(book.assets)))
        self.fills: list[Fill] = []
        self.journal.before[0] = book.worth(days.prices[0])
        self._written_off = np.zeros(len(book.assets))
        """What today's write-offs were sold for."""
        self._rebalance_rows = days.mandate.fund.rebalance_rows(days.market)

    def tax_due(self) -> float:
        """The tax to pay today; a refund is negative."""
        book, row = self.book, self.row
        due, cash = book.ledger.netting.due(self.days.dates[row]), max(book.cash, 0)
        if abs(due) < _DUST * self.journal.before[row]:
            return 0.0
        if due <= cash or due < _MOST_TAX * (free := self._free() + self.days.arrays.flows[row]):
            return due
        if book.shares[self.days.arrays.status[row] == HALTED].any():
            return cash
        if due >= free:
            raise self._ruined(f"the tax of {due:,.0f} is more than the account can raise; lower the redemptions.")
        return due

    def must_trade(self) -> bool:
        """Whether it holds a new leaver, has a merger's cash to invest, or lacks the cash for its tax."""
        book = self.book
        status, row = self.days.arrays.status, self.row
        was_kept = (
            (status[row - 1] == OUT) & (self.traded_to[row - 1] > 0) & self.days.arrays.priced[row] if row else False
        )
        has_a_leaver = book.shares[(status[row] == OUT) & np.logical_not(was_kept)].any() or self._written_off.any()
        cash = book.cash + max(self.days.arrays.flows[self.row], 0) - self.tax_due()
        return bool(has_a_leaver or book.unplaced or cash < -_DUST * self.journal.before[self.row])

    def tax_lots(self) -> TaxLots:
        """The lots at today's close, which hold only until the account trades or moves on."""
        return TaxLots(self.book.ledger, self.days.dates[self.row], self.book.assets, self.days.prices[self.row])

    def portfolio(self, flow: float) -> Portfolio:
        """The account before its orders: with this flow, its write-offs made, and today's tax taken out."""
        self._write_off()
        book, subscribed = self.book, self.days.arrays.flows[self.row]
        if subscribed < 0 and self._free() + subscribed <= _DUST * self.journal.before[self.row]:
            raise self._ruined(overdrawn(-subscribed, self.journal.before[self.row]))
        average_cost = np.divide(
            book.basis(), book.shares, out=self.days.prices[self.row].copy(), where=book.shares > 0
        )
        losses = book.ledger.netting.losses(self.days.dates[self.row])
        return Portfolio(book.shares.copy(), book.cash + flow - self.tax_due(), average_cost, losses)

    def step(self, instruction: Instruction, cash_rule: float) -> None:
        """Trade at today's close as the instruction says, and move on to the next."""
        book, row, journal = self.book, self.row, self.journal
        before, subscribed = journal.before[row], float(self.days.arrays.flows[row])
        book.goal *= 1 + subscribed / before
        self._write_off()
        moved = 0.0
        if cash_rule and book.age % (self._rebalance_rows or 1) == 0:
            most_out = self.days.mandate.fund.max_withdrawal * (self._free() + subscribed)
            moved = max((book.goal - before - subscribed) * cash_rule, -most_out)
        orders = (
            instruction.orders if instruction.orders and not moved else self._orders(instruction, subscribed, moved)
        )
        if subscribed + moved:
            book.take_in(self.days.dates[row], subscribed + moved, self.days.prices[row])
        if orders:
            self._fill(orders)
            book.unplaced = 0.0
        journal.flow[row], journal.subscribed[row] = subscribed + moved, subscribed
        self._pay_tax()
        self.traded_to[row] = book.shares * self.days.prices[row]
        self._overnight()

    def _orders(self, instruction: Instruction, subscribed: float, moved: float) -> SizedOrders | None:
        """The orders to the targets if those are due, and otherwise any that spread cash over the holdings."""
        book, prices = self.book, self.days.prices[self.row]
        is_due = not instruction.no_trade and is_trading_day(instruction.since, instruction.hold, self._rebalance_rows)
        stays_in_cash = subscribed > 0 and instruction.keep is not None and not is_due
        if not (is_due or moved or (subscribed and not stays_in_cash) or self.must_trade()):
            return None
        portfolio = self.portfolio(subscribed + moved)
        if self._free() + subscribed <= _DUST * self.journal.before[self.row]:
            return None
        wanted = instruction.targets
        if not is_due:
            worth = book.worth(prices) + self.journal.fees[self.row] - book.unplaced
            wanted = (book.shares * prices + self._written_off) / max(worth, 1e-300)
        terms = self.days.terms(self.row, self._in_kind)
        if self._written_off.any():  # which has paid the day's fixed fee
            terms = terms._replace(fees=terms.fees._replace(per_rebalance=0.0))
        try:
            return sizing.orders_for(self.days, self.row, portfolio, wanted, instruction.keep, self._lots, terms)
        except Unaffordable:
            raise self._ruined(unaffordable(self.days.mandate, subscribed)) from None

    @property
    def _in_kind(self) -> bool:
        return self.book.age == 0 and self.days.mandate.fund.in_kind

    def _free(self) -> float:
        """The cash, and what can be sold today."""
        prices = self.days.prices[self.row]
        return self.book.worth(prices * (self.days.arrays.status[self.row] != HALTED))

    def _write_off(self) -> None:
        """Sell the leavers that have no price at their assumed one, and keep a claim in case they trade again."""
        book, days, row = self.book, self.days, self.row
        lost = (book.shares > 0) & (days.arrays.status[row] == OUT) & ~days.arrays.priced[row]
        if not lost.any():
            return
        terms, at_last_price = days.terms(row), book.shares * days.prices[row] * lost
        factor = max(1 + days.mandate.fund.delist_return, 1e-12)
        self._written_off = proceeds = at_last_price * factor
        impact = impact_of(proceeds, terms.impact)
        fees = (
            terms.fees.on_orders(-proceeds, 1 / terms.prices)
            + impact
            + terms.fees.fixed(lost, lost) * lost / lost.sum()
        )
        book.claims, book.advances = book.claims + at_last_price, book.advances + proceeds
        self.journal.written_off[row] = at_last_price.sum()
        self._book(-book.shares * lost, terms.prices * factor, fees, impact)

    def _fill(self, orders: SizedOrders) -> None:
        self._book(orders.shares, self.days.prices[self.row], orders.fees, orders.impact)
        if self._in_kind:
            self.trades[self.row] = 0

    def _book(self, shares: Floats, prices: Floats, fees: Floats, impact: Floats) -> None:
        """Make the sales, and then the purchases."""
        row, journal = self.row, self.journal
        columns = np.concatenate([np.flatnonzero(shares < 0), np.flatnonzero(shares > 0)])
        for order in zip(
            *(each.tolist() for each in (columns, shares[columns], prices[columns], fees[columns])), strict=True
        ):
            self.book.trade(self.days.dates[row], *order)
            self.fills.append(Fill(row, *order))
        self.trades[row] += shares * prices
        journal.fees[row] += fees.sum()
        journal.impact[row] += impact.sum()
        journal.shares[row] += np.abs(shares).sum()
        journal.traded[row] += np.abs(shares) @ prices

    def _pay_tax(self) -> None:
        """Pay what is due, as far as the cash goes. The rest is raised on the next day."""
        book, row, day = self.book, self.row, self.days.dates[self.row]
        stake = self.journal.before[row] + self.journal.flow[row]
        if -_DUST * stake < book.cash < 0:
            book.cash = 0.0
        book.ledger.netting.close(day)
        self.journal.tax[row] = tax = min(book.ledger.netting.due(day), max(book.cash, 0.0))
        book.ledger.netting.paid += tax
        book.cash -= tax
        book.goal *= 1 - tax / stake
        book.drag.pay(tax / stake)
        self._accrue(row, book.ledger.netting.owed(day))

    def _accrue(self, row: int, owed: float) -> None:
        self.journal.accrued[row] += owed - self.book.owed
        self.book.owed = owed

    def _overnight(self) -> None:
        book, days, journal, last = self.book, self.days, self.journal, self.row
        after_trades, self._written_off = book.worth(days.prices[last]), np.zeros(len(book.assets))
        self.row = row = last + 1
        interest = book.cash * (days.arrays.cash_growth[row] - 1)
        book.cash += interest
        book.ledger.interest(days.dates[row], interest)
        income = self._receive() * days.sets_dividends_apart
        self._settle_claims(book.worth(days.prices[row]) / max(after_trades, 1e-300))
        if (worth := book.worth(days.prices[row])) <= 0:
            raise self._ruined(unaffordable(days.mandate))
        book.goal *= days.arrays.index_growth[row] * worth / (worth - income)
        book.age += 1
        stake, tax = journal.before[last] + journal.flow[last], journal.tax[last]
        journal.after[last], journal.goal[last] = worth, book.goal
        journal.set_apart[last] = income - (worth - income) * tax / (stake - tax)
        self._accrue(last, book.ledger.owed(days.dates[row]))  # on the money that was there before today's flow
        if row < len(journal.before):
            journal.before[row] = worth

    def _receive(self) -> float:
        """Book today's corporate actions. Returns the dividends, in money."""
        book, day, prices = self.book, self.days.dates[self.row], self.days.prices[self.row]
        income, changed = 0.0, set()
        for each, worth in in_turn(self.days.entitlements[self.row], prices):
            if book.shares[each.column]:
                income += book.receive(day, each, worth)
                changed |= {each.column, each.child} - {-1} if each.split != 1 or each.received else set()
        for column in sorted(changed) if self._lots is not None else ():
            book.sell_fraction(day, column, float(prices[column]))
        return income

    def _settle_claims(self, growth: float) -> None:
        """A written-off stock that trades again is settled at its price, less the advance and what that has earned."""
        book, arrays = self.book, self.days.arrays
        book.advances *= growth
        reopened = (book.claims > 0) & arrays.priced[self.row]
        if reopened.any():
            owed = float((book.claims * arrays.growth[self.row] - book.advances)[reopened].sum())
            book.claims[reopened], book.advances[reopened] = 0, 0
            book.cash, book.unplaced = book.cash + owed, book.unplaced + owed
            book.ledger.netting.realise(self.days.dates[self.row], owed, is_long=False)

    def _ruined(self, reason: str) -> Ruined:
        return Ruined(f"On {self.days.dates[self.row]} {reason}")
