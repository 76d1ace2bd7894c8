"""The lots of one stock, and which of them a sale takes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache

from indextrack.tax.rules import Tax

DUST = 1e-11  # of the shares at hand: what rounding leaves of a lot that is used up


@dataclass(slots=True)
class Lot:
    """Shares that were bought together, and have fared alike since.

    Attributes:
        shares: Their number.
        cost: The basis of each, with any loss that a wash sale has added.
        acquired: The day on which they were bought.
        held_since: The day from which their term counts. A wash sale moves it back.
        purchase: The number of their purchase; a wash sale may divide one into several lots.
        may_replace: Whether they can still take up a washed loss.
        is_dated: False if the dates only stand in for some that are not known.
    """

    shares: float
    cost: float
    acquired: date
    held_since: date
    purchase: int
    may_replace: bool = True
    is_dated: bool = True

    def is_long(self, day: date) -> bool:
        """Whether a sale on this day is long-term."""
        return day >= _long_from(self.held_since)

    def days_to_long(self, day: date) -> int:
        """The days until a sale is long-term; zero once it is."""
        return max((_long_from(self.held_since) - day).days, 0)

    def split_off(self, shares: float) -> "Lot":
        """Move some of the shares to a lot of their own."""
        self.shares -= shares
        return self.with_shares(shares)

    def with_shares(self, shares: float) -> "Lot":
        """A new lot like this one. `copy` and `replace` take several times as long."""
        return Lot(shares, self.cost, self.acquired, self.held_since, self.purchase, self.may_replace, self.is_dated)


@dataclass(slots=True)
class Position:
    """The lots of one stock in the order of purchase, with the totals of their shares and their basis."""

    lots: list[Lot] = field(default_factory=list)
    shares: float = 0.0
    basis: float = 0.0

    def add(self, lot: Lot) -> None:
        """Add a lot after the others."""
        self.lots.append(lot)
        self.shares += lot.shares
        self.basis += lot.shares * lot.cost

    def average(self) -> None:
        """Give every share the mean basis."""
        for lot in self.lots:
            lot.cost = self.basis / self.shares

    def take(self, shares: float, price: float, day: date, tax: Tax) -> list[Lot]:
        """Remove the shares that a sale at this price takes under `tax.matching`, in the order of their purchase."""
        if tax.matching == "average":
            self.average()
        dust = DUST * self.shares
        if shares >= self.shares - dust:
            everything, self.lots, self.shares, self.basis = self.lots, [], 0.0, 0.0
            return everything
        taken, used_up, left = {}, [], shares
        for place in self._order(price, day, tax):
            lot = self.lots[place]
            if lot.shares > left + dust:
                lot = lot.split_off(left)
            else:
                used_up.append(place)
            taken[place] = lot
            left -= lot.shares
            self.basis -= lot.shares * lot.cost
            if left <= dust:
                break
        for place in sorted(used_up, reverse=True):
            del self.lots[place]
        self.shares -= shares
        return [taken[place] for place in sorted(taken)]

    def in_order(self, price: float, day: date, tax: Tax) -> list[Lot]:
        """The lots, in the order in which sales at this price take them."""
        return [self.lots[place] for place in self._order(price, day, tax)]

    def copy(self) -> "Position":
        """A position whose lots can change without this one's."""
        return Position([lot.with_shares(lot.shares) for lot in self.lots], self.shares, self.basis)

    def _order(self, price: float, day: date, tax: Tax) -> Iterable[int]:
        """The places of the lots, in the order in which they are sold. Of equals, the oldest goes first."""
        lots, places = self.lots, range(len(self.lots))
        if tax.matching == "lifo":
            return reversed(places)
        if tax.matching == "highest_cost":
            return sorted(places, key=lambda place: -lots[place].cost)
        if tax.matching == "least_tax":
            return sorted(places, key=lambda place: tax.rate_on(lots[place].is_long(day)) * (price - lots[place].cost))
        return places


@cache
def _long_from(held_since: date) -> date:
    """The first day beyond a calendar year that begins on the day after."""
    first = held_since + timedelta(1)
    return date(first.year + 1, first.month, 1) + timedelta(first.day - 1)
