"""A test window made ready for the engine of shares."""

from datetime import date

import numpy as np

from indextrack.arrays import Floats
from indextrack.fund.costs import Costs
from indextrack.fund.mandate import Mandate
from indextrack.fund.market_arrays import market_arrays, without_gaps
from indextrack.fund.orders import Terms
from indextrack.fund.shares.entitlements import Entitlement
from indextrack.fund.spreading import Caps
from indextrack.market import implied
from indextrack.market.market import HALTED, Market


class Days:
    """The prices, terms and corporate actions of each day of a window. Rows count from the history's row `start`.

    Attributes:
        market: The window's own days.
        arrays: The same, as the kernel has them.
        prices: What a share costs, or last did; 1 before its first price.
        entitlements: For each row, what the shares that were held at the last close get.
        sets_dividends_apart: Whether dividends count as no return, since neither the returns nor the index have them.
    """

    def __init__(self, history: Market, start: int, mandate: Mandate, flows: Floats | None) -> None:
        self.history, self.start, self.mandate = history, start, mandate
        self.market = history.take(slice(start, None))
        self.dates: list[date] = self.market.dates.tolist()
        self.arrays = market_arrays(history, start, mandate, flows)
        self.prices = np.nan_to_num(without_gaps(history.prices, start), nan=1.0)
        self.caps = Caps.of(mandate.limits, history)
        self.fees = mandate.costs.for_assets(history.assets)
        self.sets_dividends_apart = history.returns_have_dividends is False and not history.index_has_dividends
        self.entitlements: list[list[Entitlement]] = [[] for _ in self.dates]
        # A market that was made in Python has only its two panels to tell them.
        found = history.entitlements or implied.entitlements(history, history.adjusted)
        found = found.only(found.days > self.market.dates[0])
        entries = zip(*(values.tolist() for name, values in vars(found).items() if name != "days"), strict=True)
        for row, entry in zip(np.searchsorted(self.market.dates, found.days), entries, strict=True):
            self.entitlements[row].append(Entitlement(*entry))

    def past(self, row: int) -> Market:
        """The market up to this row, with all of the window's assets."""
        return self.history.take(slice(self.start + row + 1))

    def terms(self, row: int, in_kind: bool = False) -> Terms:
        """The terms of trading at this row's close. Stocks that arrive `in_kind` cost nothing."""
        halted, impact = self.arrays.status[row] == HALTED, self.arrays.impact
        if in_kind:
            return Terms(self.prices[row], halted, Costs.free().for_assets(self.market.assets), 0.0)
        return Terms(self.prices[row], halted, self.fees, impact[row] if impact.size else 0.0)
