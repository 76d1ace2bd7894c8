"""The record of a fund's days."""

from typing import Any, NamedTuple


class Journal(NamedTuple):
    """What happened to a fund on each day, in money. The last axis has the days, and is zero after a path's end.

    The arrays are NumPy's or torch's. The kernel writes them in this order.

    Attributes:
        before: The fund's value before the day's trade.
        after: Its value at the next close, before that day's trade.
        goal: What it would be worth at the next close had it followed the index exactly.
        flow: The cash paid in, by the cash rule and by subscriptions.
        fees: The fees of the day's trade, with its impact.
        impact: What the trade lost by moving prices.
        tax: The tax paid.
        shares: The number of shares bought and sold.
        traded: The value bought and sold.
        written_off: The value, at their last price, of the holdings that were sold without a price.
        subscribed: The subscriptions, and as negative ones the redemptions.
        set_apart: The part of `after` that is no return. The engine of shares sets apart its tax, and any dividends
            that the index lacks.
        accrued: By how much the tax that is incurred and not yet paid has grown, which only that engine defers.
    """

    before: Any
    after: Any
    goal: Any
    flow: Any
    fees: Any
    impact: Any
    tax: Any
    shares: Any
    traded: Any
    written_off: Any
    subscribed: Any
    set_apart: Any
    accrued: Any

    @property
    def growth(self) -> Any:
        """One plus each day's return, net of cash flows."""
        ended = self.before == 0  # past a path's end, 0 / 1 stands in for 0 / 0
        return (self.after - self.set_apart) / (self.before + self.flow + ended)

    @property
    def stake(self) -> Any:
        """The first day's wealth, as subscriptions have scaled it by each day."""
        ended = self.before == 0
        return self.before[..., :1] * (1 + self.subscribed / (self.before + ended)).cumprod(-1)

    @property
    def paid(self) -> Any:
        """Each day's fees and tax, as a fraction of the stake."""
        return (self.fees + self.tax + self.accrued) / self.stake
