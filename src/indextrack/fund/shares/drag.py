"""What tax costs a holding over time, as a rate of growth that deposits and redemptions do not change."""

import math
from dataclasses import dataclass


@dataclass
class Drag:
    """The share of a holding's growth before tax that its owner keeps.

    Without flows, wealth after tax is the first wealth, times the growth before tax, times this share. At a flow, the
    tax that is still owed stays with the money that was there before it. The shares are NaN once nothing is left.

    Attributes:
        kept: The share so far, before the tax that is now owed.
        if_sold: The same, where selling everything counts as owed.
    """

    kept: float = 1.0
    if_sold: float = 1.0

    def pay(self, share: float) -> None:
        """Book a payment of this share of the holding."""
        self.kept, self.if_sold = self.kept * (1 - share), self.if_sold * (1 - share)

    def flow(self, worth: float, flow: float, owed: float, owed_if_sold: float) -> None:
        """Book a flow into a holding of this worth."""
        self.kept *= _left(owed, worth) / _left(owed, worth + flow)
        self.if_sold *= _left(owed_if_sold, worth) / _left(owed_if_sold, worth + flow)

    def totals(self, owed: float, worth: float, owed_if_sold: float, proceeds: float) -> tuple[float, float]:
        """The drag since the holding opened, kept and sold, as logarithms."""
        return -math.log(self.kept * _left(owed, worth)), -math.log(self.if_sold * _left(owed_if_sold, proceeds))


def _left(tax: float, worth: float) -> float:
    return 1 - tax / worth if worth > max(tax, 0) else math.nan
