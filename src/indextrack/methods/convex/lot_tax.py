"""What realising gains and losses by lot costs this owner, now and later."""

from dataclasses import dataclass
from math import expm1

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.tax.lot_quote import LotQuote

_OWN_GAINS = 0.005  # of the wealth: about what an account realises in a year, which uses up carried losses
_PATIENCE = 4  # years: a carried loss that must wait so long for a gain keeps 1 / e of its benefit
_SHORTEST_WAIT = 30  # days: about the time to the next decision
_SLIGHT_LOSS = 0.002  # of a sale: washing so much more is worse than any benefit
_STEP = 1e-6  # of the wealth, over which a slope is taken


@dataclass(frozen=True)
class LotTax:
    """The cost of sales under a `LotQuote`. Sales and costs are fractions of the wealth.

    cost = the tax that they add this year
         - the tax on the same gains at a later sale, which they remove or, for a loss, add
         - the worth of the losses that they leave to carry
         + a surcharge on gains that will soon be long-term
         + a penalty on sales that may wash a loss

    Attributes:
        quote: In money.
        wealth: The account's, in money.
        later_tax: What a unit of tax at that later sale counts for today.
        urgency: The years of lower error in which a trade must repay its cost.
    """

    quote: LotQuote
    wealth: float
    later_tax: float
    urgency: float

    def cost(self, sold: Floats) -> float:
        """The cost of selling this much of each asset."""
        quote, money = self.quote, sold * self.wealth
        surcharge = float((quote.taken(money) * self._surcharges(self.prices(0 * sold))).sum())
        # Only forced sales should wash, and those the least loss, whatever the error.
        unsafe = (money - quote.washes_from)[quote.may_wash(money)].sum()
        above_any_benefit = 2 * (max(self.urgency, 1) + float(np.abs(quote.gains).max()))
        surcharge += above_any_benefit * float(unsafe + quote.washed(money).sum() / _SLIGHT_LOSS)
        return (self._of_gains(*quote.realised(money)) - self._of_gains(0.0, 0.0) + surcharge) / self.wealth

    def prices(self, sold: Floats) -> Floats:
        """What one more unit of short-term gain costs after these sales, and one of long-term gain."""
        (short, long), step = self.quote.realised(sold * self.wealth), _STEP * self.wealth
        steps = ((step, 0.0), (0.0, step))
        rises = [self._of_gains(short + a, long + b) - self._of_gains(short - a, long - b) for a, b in steps]
        return np.array(rises) / (2 * step)

    def rates(self, prices: Floats) -> Floats:
        """The cost of selling one unit of each slice, at these `prices`."""
        quote = self.quote
        surcharges = self._surcharges(self.prices(np.zeros(quote.sizes.shape[1])))
        return quote.gains * np.where(quote.waits > 0, prices[0], prices[1]) + surcharges

    def what_stays(self, held: Floats, halted: Bools, most: float) -> Floats:
        """The part of these weights whose sale could wash a loss; or if that is more than `most`, is ruled out."""
        unsafe = np.where(halted, held, held - self.quote.free_to_sell / self.wealth)
        return unsafe * (unsafe > 1e-12) if unsafe.sum() <= most else held * (halted | ~self.quote.may_sell)

    def _of_gains(self, short: float, long: float) -> float:
        """The cost in money, apart from a constant. A carried loss at least offsets the gain at the later sale."""
        quote = self.quote
        (tax, carried), later = quote.assess(short, long), self.later_tax * quote.rates[1]
        reach = _PATIENCE * (quote.yearly_use + _OWN_GAINS * self.wealth)
        used_sooner = -reach * expm1(-carried / reach)
        return tax - later * (short + long + carried) - (1 - self.later_tax) * quote.rates[1] * used_sooner

    def _surcharges(self, prices: Floats) -> Floats:
        """Selling before a gain is long-term lowers the error only for the days until then, so those must repay it."""
        quote = self.quote
        of_a_horizon = np.maximum(quote.waits, _SHORTEST_WAIT) / (365 * self.urgency)
        surcharges = np.maximum((prices[0] - prices[1]) / of_a_horizon - prices[0], 0)
        return surcharges * quote.gains.clip(min=0) * (quote.waits > 0)
