"""The funds' state, and the record of their days."""

from typing import Any, NamedTuple

import numpy as np

from indextrack.arrays import Floats, Ints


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
    losses: Floats
    """Realised losses not yet set against gains, by year, oldest first. A gain not yet taxed is a negative one."""
    age: Ints
    """Rows since the fund opened."""
    claims: Floats
    """The written-off shares, at their last price."""
    advances: Floats
    """What they were sold for, grown as the fund has since."""
    settled: Floats
    """Cash from such a settlement that the fund has yet to invest or raise."""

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


class Journal(NamedTuple):
    """A day of a fund per entry, in the kernel's order; zero after a path's end. Arrays of NumPy or torch."""

    before: Any
    """The fund's value before the day's trade."""
    after: Any
    """Its value at the next close, before that day's trade."""
    goal: Any
    flow: Any
    """Cash paid in: by the cash rule, and `subscribed`."""
    fees: Any
    """With `impact`."""
    impact: Any
    tax: Any
    shares: Any
    traded: Any
    written_off: Any
    """The value, at their last price, of the holdings that were sold without a price."""
    subscribed: Any

    @property
    def growth(self) -> Any:
        """Net of cash flows."""
        ended = self.before == 0  # past a path's end, 0 / 1 stands in for 0 / 0
        return self.after / (self.before + self.flow + ended)

    @property
    def stake(self) -> Any:
        """The first day's wealth, scaled as subscriptions and redemptions have since scaled the fund."""
        ended = self.before == 0
        return self.before[..., :1] * (1 + self.subscribed / (self.before + ended)).cumprod(-1)
