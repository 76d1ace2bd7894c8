"""What an account and its index fund are worth after tax at a window's end, and the account's tables."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from indextrack.fund.costs import impact_of
from indextrack.fund.shares.drag import Drag
from indextrack.fund.shares.index_fund import IndexFund
from indextrack.fund.shares.walk import Fill, Walk
from indextrack.tax.ledger import Ledger
from indextrack.tax.netting import Year

Columns = dict[str, np.ndarray]


class AfterTax(NamedTuple):
    """A holding at the last close, in money.

    Attributes:
        kept: Its worth after the tax on what is realised.
        if_sold: Its worth after the fees and the tax of selling everything.
        drag: What tax has cost it since it opened, and for a fund its fee, as a logarithm.
        drag_if_sold: The same with the tax of selling everything.
        closing_cost: What the fees of selling everything cost it, as a logarithm.
    """

    kept: float
    if_sold: float
    drag: float
    drag_if_sold: float
    closing_cost: float

    @classmethod
    def of_account(cls, walk: Walk) -> "AfterTax":
        book, day, terms = walk.book, walk.days.dates[-1], walk.days.terms(-1)
        values, held, sold = book.shares * terms.prices, np.flatnonzero(book.shares), book.ledger.copy()
        fees = terms.fees.on_orders(-values, 1 / terms.prices) + impact_of(values, terms.impact)
        fees[held] += terms.fees.fixed(values, values) / max(len(held), 1)
        for column in held.tolist():
            sold.sell(day, book.assets[column], float(book.shares[column]), float(values[column]), float(fees[column]))
        return cls._of(book.worth(terms.prices), float(fees.sum()), book.drag, book.owed, sold.owed(day))

    @classmethod
    def of_fund(cls, fund: IndexFund, day: date) -> "AfterTax":
        return cls._of(fund.worth, 0.0, fund.drag, fund.ledger.owed(day), fund.sold(day).owed(day))

    @classmethod
    def _of(cls, worth: float, fees: float, drag: Drag, owed: float, if_sold: float) -> "AfterTax":
        closing_cost = -np.log1p(-fees / worth) if worth > fees else np.nan
        return cls(worth - owed, worth - fees - if_sold, *drag.totals(owed, worth, if_sold, worth - fees), closing_cost)


def lead_and_costs(walk: Walk, index_growth: float) -> tuple[float, float]:
    """A window's growth before tax over the index's, and the growth that it lost to fees; all three are logarithms."""
    journal = walk.journal
    stake = journal.before + journal.flow - journal.tax
    return float(np.log(journal.after / stake).sum() - index_growth), float(-np.log1p(-journal.fees / stake).sum())


def tax_on_luck(walk: Walk, luck: float) -> float:
    """The part of the tax alpha if sold that comes from this luck in tracking; both are logarithms.

    It is what the tax alpha would lose if the last prices were such that the account had had none.
    """
    book, day, prices = walk.book, walk.days.dates[-1], walk.days.prices[-1]
    stocks, held = float(book.shares @ prices), np.flatnonzero(book.shares).tolist()
    if not stocks:
        return 0.0

    def drag(factor: float) -> float:
        worth = factor * stocks + book.cash
        owed = book.ledger.owed(day, {book.assets[column]: factor * float(prices[column]) for column in held})
        return book.drag.totals(0.0, worth, owed, worth)[1]

    return drag(max(1 + book.worth(prices) * float(np.expm1(-luck)) / stocks, 0.0)) - drag(1.0)


def trades(walk: Walk) -> Columns:
    rows, columns, shares, prices, fees = np.array(walk.fills).reshape(-1, len(Fill._fields)).T
    market = walk.days.market
    names = np.array(market.assets)[columns.astype(int)]
    return {"date": market.dates[rows.astype(int)], "asset": names, "shares": shares, "price": prices, "fee": fees}


def tax_years(ledger: Ledger, day: date) -> Columns:
    """Every year up to this day's, with the tax on what is realised so far."""
    netting = ledger.netting.copy()
    netting.close(day)
    rows = []
    for number, tax, carried in netting.assessments(day):
        year = netting.years.get(number, Year())
        rows.append((number, year.short, year.long, year.disallowed, year.dividends, tax, carried))
    return _columns(("year", "short", "long", "disallowed", "dividends", "tax", "carried"), rows)


def lots(walk: Walk) -> Columns:
    prices = dict(zip(walk.book.assets, walk.days.prices[-1].tolist(), strict=True))
    rows = [
        (asset, lot.acquired, lot.held_since, lot.shares, lot.shares * lot.cost, lot.shares * prices[asset])
        for asset, lot in walk.book.ledger.lots()
    ]
    table = _columns(("asset", "acquired", "held_since", "shares", "total_cost", "value"), rows)
    return table | {name: table[name].astype("datetime64[D]") for name in ("acquired", "held_since") if rows}


def _columns(names: Sequence[str], rows: list[tuple]) -> Columns:
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True)) if rows else {}
