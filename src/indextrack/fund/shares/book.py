"""An account of shares and cash, and what its trades and corporate actions do to it."""

import math
from dataclasses import astuple, dataclass, field
from datetime import date
from typing import Self, cast

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Floats
from indextrack.fund.handover import Handover
from indextrack.fund.mandate import Mandate
from indextrack.fund.orders import Portfolio
from indextrack.fund.shares.drag import Drag
from indextrack.fund.shares.entitlements import Entitlement
from indextrack.fund.tax_lots import TaxLots
from indextrack.tax.ledger import Ledger

_UNLISTED = ""  # the ledger's name for shares that have no price, and are sold at once
_SCALARS = ("cash", "goal", "age", "unplaced", "owed")


@dataclass
class Book:
    """One account. Arrays have an entry for each of `assets`, and amounts are money.

    Attributes:
        mandate: Its terms.
        assets: The window's assets.
        ledger: Its lots and its tax.
        shares: The number held, which the ledger has by lot.
        cash: The rest of the account.
        goal: What it would be worth had it followed the index exactly, with the same flows and tax.
        claims: The shares that were written off, at their last price.
        advances: What those were sold for, grown as the account has since.
        age: The rows since it opened.
        unplaced: Cash from a merger or a settled claim, which it has yet to invest or raise.
        owed: The tax that it had incurred and not paid at its last close.
        drag: What tax has cost it.
    """

    mandate: Mandate
    assets: tuple[str, ...]
    ledger: Ledger
    shares: Floats
    cash: float
    goal: float
    claims: Floats
    advances: Floats
    age: int = 0
    unplaced: float = 0.0
    owed: float = 0.0
    drag: Drag = field(default_factory=Drag)

    @classmethod
    def in_cash(cls, mandate: Mandate, assets: tuple[str, ...]) -> Self:
        shares, claims, advances = np.zeros((3, len(assets)))
        wealth = mandate.fund.wealth
        return cls(mandate, assets, Ledger(mandate.tax), shares, wealth, wealth, claims, advances)

    @classmethod
    def holding(cls, mandate: Mandate, opening: Portfolio) -> Self:
        """An account that opens with lots. The tax on what it realised before counts as paid."""
        lots = cast(TaxLots, opening.tax_lots)
        ledger, (claims, advances) = lots.ledger.copy(), np.zeros((2, len(lots.assets)))
        ledger.netting.year(lots.day).settled = ledger.owed(lots.day)
        wealth = float(opening.shares @ lots.prices + opening.cash)
        return cls(mandate, lots.assets, ledger, opening.shares.copy(), opening.cash, wealth, claims, advances)

    @classmethod
    def taken_over(cls, mandate: Mandate, assets: tuple[str, ...], handover: Handover, state: State) -> Self:
        """The account that the last window left, from what `to_state` gave for the handover's assets."""
        arrays: State = {name: handover.spread(state[name], assets) for name in ("shares", "claims", "advances")}
        ledger = Ledger.from_state(state["ledger"], mandate.tax)
        return cls(
            mandate, assets, ledger, drag=Drag(*state["drag"]), **arrays, **{name: state[name] for name in _SCALARS}
        )

    def to_state(self, columns: np.ndarray) -> State:
        arrays = {name: getattr(self, name)[columns] for name in ("shares", "claims", "advances")}
        scalars = {name: getattr(self, name) for name in _SCALARS}
        return arrays | scalars | {"ledger": self.ledger.to_state(), "drag": astuple(self.drag)}

    def worth(self, prices: Floats) -> float:
        """The shares and the cash together, before the tax that is owed."""
        return float(self.shares @ prices + self.cash)

    def basis(self) -> Floats:
        """What each holding cost, as the tax counts it."""
        basis = np.zeros(len(self.assets))
        held = np.flatnonzero(self.shares)
        basis[held] = [self.ledger.positions[self.assets[column]].basis for column in held.tolist()]
        return basis

    def take_in(self, day: date, flow: float, prices: Floats) -> None:
        """Book a deposit, or a redemption that may leave the cash below zero until the day's trade."""
        held = {self.assets[column]: float(prices[column]) for column in np.flatnonzero(self.shares)}
        self.drag.flow(self.worth(prices), flow, self.ledger.owed(day), self.ledger.owed(day, held))
        self.cash += flow

    def trade(self, day: date, column: int, shares: float, price: float, fee: float) -> None:
        """Book an order; a sale is negative."""
        (self.ledger.buy if shares > 0 else self.ledger.sell)(
            day, self.assets[column], abs(shares), abs(shares) * price, fee
        )
        self.cash -= shares * price + fee
        self._count(column)

    def receive(self, day: date, each: Entitlement, price: float) -> float:
        """Book a corporate action on a holding, after which a share has this worth. Returns its dividend, in money."""
        column, asset, ledger = each.column, self.assets[each.column], self.ledger
        if each.split != 1:
            ledger.split(asset, each.split)
        shares = ledger.positions[asset].shares
        if each.merges:
            self._merge(day, each, shares)
        elif each.received:
            child = _UNLISTED if each.child < 0 else self.assets[each.child]
            ledger.spin_off(asset, child, each.ratio or 1.0, each.received / (each.received + price))
            if each.child < 0:
                ledger.sell(day, child, ledger.positions[child].shares, shares * each.received)
                self.cash += shares * each.received
        cash = 0.0 if each.merges else self._pay_out(day, each, shares, price)
        self._count(column)
        if each.child >= 0:
            self._count(each.child)
        return cash

    def sell_fraction(self, day: date, column: int, price: float) -> None:
        """Pay in cash for the fraction of a share that a corporate action has left."""
        shares = float(self.shares[column])
        whole = math.floor(shares * (1 + 1e-12))
        if shares - whole > 1e-9 * min(shares, 1):
            self.trade(day, column, whole - shares, price, 0.0)
        self.shares[column] = self.ledger.positions[self.assets[column]].shares = whole

    def _merge(self, day: date, each: Entitlement, shares: float) -> None:
        asset, cash = self.assets[each.column], shares * each.capital
        if each.child >= 0:
            self.ledger.merge(day, asset, self.assets[each.child], each.ratio, each.received, each.capital)
        else:
            cash += shares * each.received
            self.ledger.sell(day, asset, shares, cash)
        self.cash, self.unplaced = self.cash + cash, self.unplaced + cash

    def _pay_out(self, day: date, each: Entitlement, shares: float, price: float) -> float:
        asset, ledger, per_share = self.assets[each.column], self.ledger, each.dividend + each.capital
        if per_share and self.mandate.leaves_dividends_in_the_gain:
            ledger.split(asset, 1 + per_share / price)
            return shares * each.dividend
        if each.dividend:
            ledger.dividend(day, asset, each.dividend)
        if each.capital:
            ledger.return_capital(day, asset, each.capital)
        if per_share and self.mandate.fund.dividends == "reinvested":
            ledger.buy(day, asset, shares * per_share / price, shares * per_share)
        else:
            self.cash += shares * per_share
        return shares * each.dividend

    def _count(self, column: int) -> None:
        self.shares[column] = self.ledger.positions[self.assets[column]].shares
