"""Shares, cash and a ledger of lots as the engine of a backtest."""

from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np

from indextrack.arrays import Floats
from indextrack.fund.engine import Activity, Statement
from indextrack.fund.handover import Handover
from indextrack.fund.instruction import Instruction
from indextrack.fund.mandate import Mandate
from indextrack.fund.orders import Portfolio
from indextrack.fund.policy import Account
from indextrack.fund.shares import statement
from indextrack.fund.shares.book import Book
from indextrack.fund.shares.days import Days
from indextrack.fund.shares.index_fund import IndexFund
from indextrack.fund.shares.statement import AfterTax
from indextrack.fund.shares.walk import Walk
from indextrack.fund.tax_lots import TaxLots
from indextrack.market.market import Market

_FIGURES = ("dividends", "tax_alpha", "tax_alpha_if_sold")


class ShareEngine:
    """The `Engine` of a private account: it counts shares, gets dividends in cash, and pays tax on lots when it is due.

    Its returns are before tax. Under a cash rule a second account follows the same decisions without that rule.
    """

    def __init__(self, walks: list[Walk], index_fund: IndexFund, so_far: dict[str, float], sees_lots: bool) -> None:
        self._walks, self._index_fund, self._sees_lots = walks, index_fund, sees_lots
        self._own, self._days = walks[0], walks[0].days
        self._so_far = so_far
        """The earlier windows' totals of the figures that are reported by window."""

    @classmethod
    def open(
        cls,
        history: Market,
        start: int,
        mandate: Mandate,
        flows: Floats | None,
        handover: Handover | None,
        lots: Floats | None = None,
        sees_lots: bool = False,
        opening: Portfolio | None = None,
    ) -> Self:
        """Under `fund.whole_shares`, `lots` has the shares in each asset's lot; by default, one.

        A policy that `sees_lots` gets their quote, and decides on each day on which the account must trade. A new
        account starts as `opening`, if that is given.
        """
        days, assets = Days(history, start, mandate, flows), history.assets
        if lots is None and mandate.fund.whole_shares:
            lots = np.ones(len(assets))
        so_far: dict[str, float]
        if handover is None and opening:
            books = [Book.holding(mandate, opening) for _ in range(2 if mandate.objective.cash_rule else 1)]
            index_fund, so_far = IndexFund.instead_of(books[0], days), {}
        elif handover is None:
            books = [Book.in_cash(mandate, assets) for _ in range(2 if mandate.objective.cash_rule else 1)]
            index_fund, so_far = IndexFund.bought(mandate, days.dates[0]), {}
        else:
            books = [Book.taken_over(mandate, assets, handover, state) for state in handover.book["books"]]
            index_fund, so_far = IndexFund.from_state(mandate, handover.book["index_fund"]), handover.book["so_far"]
        return cls([Walk(days, book, lots) for book in books], index_fund, so_far, sees_lots)

    @property
    def age(self) -> int:
        return self._own.book.age

    def account(self) -> Account:
        book, row = self._own.book, self._own.row
        losses = book.ledger.netting.losses(self._days.dates[row])
        quote = self.tax_lots().quote if self._sees_lots else None
        return Account(book.shares * self._days.prices[row], book.cash, book.goal, book.basis(), losses, quote)

    def tax_due(self) -> float:
        return self._own.tax_due()

    def portfolio(self, flow: float) -> Portfolio:
        """The account as its owner would give it to `orders` today, with this flow in its cash."""
        return self._own.portfolio(flow)

    def tax_lots(self) -> TaxLots:
        """The lots at today's close."""
        return self._own.tax_lots()

    def needs_a_decision(self) -> bool:
        return (self._days.mandate.fund.whole_shares or self._sees_lots) and self._own.must_trade()

    def follow(self, instruction: Instruction, day: int, end: int) -> int:
        while True:
            self._own.step(instruction, instruction.cash_rule)
            for twin in self._walks[1:]:
                twin.step(replace(instruction, orders=None), 0.0)
            day, instruction = day + 1, instruction.after(1)
            if day == end or self.needs_a_decision():
                return day

    def activity(self) -> Activity:
        walk, (account, fund), totals = self._own, self._after_tax, self._totals
        by_window = {name: total - self._so_far.get(name, 0.0) for name, total in totals.items() if name in _FIGURES}
        by_window["dividends"] /= walk.journal.before[0]
        if self._days.mandate.fund.continuous:
            by_window |= {"wealth": account.kept, "index_fund": fund.kept, "index_fund_if_sold": fund.if_sold}
        years = statement.tax_years(walk.book.ledger, self._days.dates[-1])
        tables = {"trades": statement.trades(walk), "tax_years": years, "lots": statement.lots(walk)}
        luck = {name: totals[name] for name in ("luck", "costs")} | {"closing_cost": account.closing_cost}
        luck["tax_on_luck"] = statement.tax_on_luck(walk, totals["luck"])
        stated = Statement(tables, by_window, luck)
        return Activity(walk.journal, self._walks[-1].journal, walk.trades, walk.traded_to, stated)

    def wealth_if_sold(self) -> float:
        return self._after_tax[0].if_sold

    def hand_over(self, instruction: Instruction) -> Handover:
        books = [walk.book for walk in self._walks]
        involved = np.any([book.shares + book.claims for book in books], axis=0) | (instruction.targets > 0)
        return Handover(
            assets=tuple(compress(self._days.market.assets, involved.tolist())),
            book={
                "books": [book.to_state(involved) for book in books],
                "so_far": self._totals,
                "index_fund": self._index_fund.to_state(),
            },
            instruction=replace(instruction, targets=instruction.targets[involved]),
        )

    @cached_property
    def _after_tax(self) -> tuple[AfterTax, AfterTax]:
        """The account and the index fund at the last close."""
        self._index_growth = self._index_fund.follow(self._days, self._own.journal.flow)
        return AfterTax.of_account(self._own), AfterTax.of_fund(self._index_fund, self._days.dates[-1])

    @property
    def _totals(self) -> dict[str, float]:
        """Since the account opened."""
        account, fund = self._after_tax
        lead, costs = statement.lead_and_costs(self._own, self._index_growth)
        return {
            "luck": self._so_far.get("luck", 0.0) + lead + costs,
            "costs": self._so_far.get("costs", 0.0) + costs,
            "dividends": sum(year.dividends for year in self._own.book.ledger.netting.years.values()),
            "tax_alpha": fund.drag - account.drag,
            "tax_alpha_if_sold": fund.drag_if_sold - account.drag_if_sold,
        }
