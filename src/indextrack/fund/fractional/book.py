"""The state of the funds that the kernel steps."""

from typing import NamedTuple

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.fund.policy import Account

BY_ASSET = ("holdings", "basis", "claims", "advances")
"""The fields of a `Book` that have a column for each asset."""


class Book(NamedTuple):
    """The state of the funds, a row each, in money.

    A stock that stays without a price is written off: sold at an assumed one. Should it trade again, the sale is
    settled at the true price, and what the fund earned on the proceeds is taken back. So it gains nothing by it.
    """

    holdings: Floats
    cash: Floats
    goal: Floats
    """What the fund would be worth had it followed the index exactly (Peng's I N₀). Flows issue and cancel units."""
    basis: Floats
    """What each holding cost. It is kept up only under a tax."""
    losses: Floats
    """Realised losses not yet set against gains, by year, oldest first. A gain not yet taxed is a negative one."""
    age: Ints
    """Rows since the fund opened."""
    claims: Floats
    """The written-off shares, at their last price."""
    advances: Floats
    """What the written-off shares were sold for, grown as the fund has since."""
    settled: Floats
    """Cash from a settled claim that the fund has yet to invest or raise."""

    @classmethod
    def in_cash(cls, wealth: float, funds: int, assets: int, loss_years: int) -> "Book":
        return cls(
            holdings=np.zeros((funds, assets)),
            cash=np.full(funds, wealth),
            goal=np.full(funds, wealth),
            basis=np.zeros((funds, assets)),
            losses=np.zeros((funds, loss_years)),
            age=np.zeros(funds, np.int64),
            claims=np.zeros((funds, assets)),
            advances=np.zeros((funds, assets)),
            settled=np.zeros(funds),
        )

    def copy(self) -> "Book":
        return Book._make(array.copy() for array in self)

    def account(self) -> Account:
        """The first fund as it stands now; later trades do not change the result."""
        holdings, basis = self.holdings[0].copy(), self.basis[0].copy()
        return Account(holdings, float(self.cash[0]), float(self.goal[0]), basis, float(self.losses[0].sum()))
