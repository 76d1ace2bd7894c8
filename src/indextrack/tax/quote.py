"""The tax quote: all that an optimiser or a list of orders needs to know of the tax on today's sales."""

from dataclasses import dataclass, replace

import numpy as np

from indextrack.arrays import Floats


@dataclass(frozen=True)
class TaxQuote:
    """The tax on selling any part of an account's holdings today: rate × max(sold · gains - losses, 0).

    A slice is a part of a holding that has one gain per unit sold. Under average cost each holding is a single slice.
    Amounts, such as `losses` and what is sold, are money unless `per` has changed the unit.

    Attributes:
        rate: The tax on each unit of gain.
        gains: For each asset, the gain that selling one unit of it realises; a loss is negative.
        losses: The carried losses, which absorb gains first. A gain that is yet to be taxed is a negative one.
        loss_value: What a carried loss is worth to its owner, as a share of the tax that it could save.
    """

    rate: float
    gains: Floats
    losses: float
    loss_value: float = 0.0

    def per(self, wealth: float) -> "TaxQuote":
        """The same quote for amounts that are fractions of this wealth."""
        return replace(self, losses=self.losses / wealth)

    def realised(self, sold: Floats) -> float:
        """The net gain from selling this much of each asset."""
        return float(sold @ self.gains)

    def due(self, sold: Floats) -> float:
        """The tax to pay on selling this much of each asset."""
        return self.on_gain(self.realised(sold))

    def on_gain(self, gain: float) -> float:
        """The tax to pay on this net gain."""
        return self.rate * max(gain - self.losses, 0.0)

    def cost(self, sold: Floats) -> float:
        """The tax due, plus the worth of the carried losses that the sales use up, less that of those they add."""
        return self.due(sold) + self.worth_of(min(self.realised(sold), self.losses))

    def worth_of(self, losses: float) -> float:
        """What carrying this much of losses is worth."""
        return self.rate * self.loss_value * losses

    def taxed_share(self, realised: float | Floats) -> Floats:
        """The share of the rate that one more unit of gain costs, once this much is realised."""
        return np.where(realised > self.losses, 1.0, self.loss_value)

    def marginal(self, taxed_share: float | Floats) -> Floats:
        """The slope of `cost` in the amount sold of each asset, where gains cost this share of the rate."""
        return taxed_share * self.rate * self.gains
