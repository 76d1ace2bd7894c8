"""The kernel as the engine of a backtest."""

from dataclasses import replace
from itertools import compress
from typing import Self

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Floats
from indextrack.fund.costs import impact_of
from indextrack.fund.engine import Activity
from indextrack.fund.fractional import kernel
from indextrack.fund.fractional.book import BY_ASSET, Book
from indextrack.fund.fractional.broker import Broker
from indextrack.fund.handover import Handover
from indextrack.fund.instruction import Instruction
from indextrack.fund.journal import Journal
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account
from indextrack.market.market import Market


class FractionalEngine:
    """The `Engine` that trades any fraction of a share, and keeps each holding as its value and its cost in money.

    Under a cash rule the book has a second fund, which follows the same decisions without that rule.
    """

    def __init__(self, broker: Broker, book: Book) -> None:
        self._broker = broker
        self._book = book
        self._journals: list[Journal] = []
        self._record = np.zeros((2, len(broker.market) - 1, len(broker.market.assets)))

    @classmethod
    def open(
        cls, history: Market, start: int, mandate: Mandate, flows: Floats | None, handover: Handover | None
    ) -> Self:
        broker = Broker(history, mandate, start, flows)
        if handover is None:
            return cls(broker, broker.open(2 if mandate.objective.cash_rule else 1))
        by_asset: State = {name: handover.spread(handover.book[name], history.assets) for name in BY_ASSET}
        return cls(broker, Book(**handover.book | by_asset).copy())

    @property
    def age(self) -> int:
        return int(self._book.age[0])

    def account(self) -> Account:
        return self._book.account()

    def tax_due(self) -> float:
        return 0.0

    def needs_a_decision(self) -> bool:
        return False

    def follow(self, instruction: Instruction, day: int, end: int) -> int:
        if not instruction.since:
            self._broker.check_contraction(instruction.targets, day)
        self._journals.append(self._broker.follow(self._book, instruction, day, end, self._record))
        return end

    def activity(self) -> Activity:
        log = np.concatenate(self._journals, axis=2)
        trades, traded_to = self._record[kernel.TRADES], self._record[kernel.TRADED_TO]
        return Activity(Journal._make(log[:, 0]), Journal._make(log[:, -1]), trades, traded_to)

    def wealth_if_sold(self) -> float:
        broker, account = self._broker, self.account()
        held, fees, arrays = account.holdings, broker.fees, broker.arrays
        costs = fees.on_orders(-held, arrays.per_money[-1]).sum() + fees.fixed(held, held)
        if arrays.impact.size:
            costs += impact_of(held, arrays.impact[-1]).sum()
        tax = broker.mandate.tax.quote(held, account.basis, account.losses).due(held)
        return float(self._journals[-1].after[0, -1] - costs - tax)

    def hand_over(self, instruction: Instruction) -> Handover:
        book = self._book.copy()
        involved = (book.holdings + book.claims).any(axis=0) | (instruction.targets > 0)
        return Handover(
            assets=tuple(compress(self._broker.market.assets, involved.tolist())),
            book=book._asdict() | {name: getattr(book, name).compress(involved, axis=1) for name in BY_ASSET},
            instruction=replace(instruction, targets=instruction.targets[involved]),
        )
