"""One day's corporate actions, in the order in which an account must book them."""

from collections import defaultdict
from typing import NamedTuple

from indextrack.arrays import Floats


class Entitlement(NamedTuple):
    """One entry of the market's `Entitlements`."""

    column: int
    split: float
    dividend: float
    capital: float
    received: float
    child: int
    ratio: float
    merges: bool

    @property
    def is_cash_alone(self) -> bool:
        return self.split == 1 and not self.received and not self.merges


def in_turn(entries: list[Entitlement], prices: Floats) -> list[tuple[Entitlement, float]]:
    """Each action with what a share is worth right after it, which includes what the day's later ones give."""
    waiting: dict[int, list[Entitlement]] = defaultdict(list)
    for each in entries:
        waiting[each.column].append(each)
    turns = []

    def add(column: int) -> None:
        own = waiting.pop(column, [])
        # Shares that an action gives today have no part in today's actions of their own stock.
        for each in own:
            add(each.child)
        turns.extend(_with_worth(_payouts_joined(own), float(prices[column])))

    for column in list(waiting):
        add(column)
    return turns


def _payouts_joined(actions: list[Entitlement]) -> list[Entitlement]:
    """Payouts in a row become one, so that shares which the first buys do not get the second."""
    joined: list[Entitlement] = []
    for each in actions:
        if joined and joined[-1].is_cash_alone and each.is_cash_alone:
            last = joined.pop()
            joined.append(last._replace(dividend=last.dividend + each.dividend, capital=last.capital + each.capital))
        else:
            joined.append(each)
    return joined


def _with_worth(actions: list[Entitlement], price: float) -> list[tuple[Entitlement, float]]:
    found, worth = [], price
    for each in reversed(actions):
        found.append((each, worth))
        worth = each.split * (worth * (not each.merges) + each.dividend + each.capital + each.received)
    return found[::-1]
