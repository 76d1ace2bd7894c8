"""A market made ready for an engine."""

from typing import NamedTuple

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.fund.costs import impact_coefficients
from indextrack.fund.mandate import Mandate
from indextrack.market.market import OPEN, Market, carry_forward


class MarketArrays(NamedTuple):
    """A market without gaps, as the arrays that the kernel reads.

    Row t holds the growth into day t and the terms of trading at its close.

    Attributes:
        growth: One plus each asset's return; 1 while it has no price.
        per_money: The shares that one unit of money buys, at the last known price.
        priced: Whether the asset has a price on the day.
        status: Whether it is open, halted or out.
        all_open: Whether every asset is open.
        index_growth: One plus the index's return.
        cash_growth: One plus the interest on cash.
        new_years: The calendar years that have begun since the row before.
        flows: The subscriptions, and as negative ones the redemptions, in money.
        impact: An order of value x costs this times x^1.5. It has no columns if there is no impact.
        steepest_impact: The largest of the day's `impact`.
    """

    growth: Floats
    per_money: Floats
    priced: Bools
    status: Ints
    all_open: Bools
    index_growth: Floats
    cash_growth: Floats
    new_years: Ints
    flows: Floats
    impact: Floats
    steepest_impact: Floats


def market_arrays(market: Market, start: int, mandate: Mandate, flows: Floats | None) -> MarketArrays:
    """The market from row `start` on. Earlier rows give its liquidity, and the last prices of what is halted."""
    days = market.take(slice(start, None))
    levels = without_gaps(market.adjusted, start)
    growth = np.ones(levels.shape)
    np.divide(levels[1:], levels[:-1], out=growth[1:], where=levels[:-1] > 0)
    prices = without_gaps(market.prices, start)
    status = np.zeros(levels.shape, np.int8) if days.status is None else np.array(days.status, order="C")
    years = days.dates.astype("datetime64[Y]").astype(np.int64)
    impact = impact_coefficients(market, start, mandate.costs.impact)
    return MarketArrays(
        growth=growth,
        per_money=np.divide(1, prices, out=np.zeros(prices.shape), where=prices > 0),
        priced=np.ascontiguousarray(~np.isnan(days.adjusted)),
        status=status,
        all_open=np.all(status == OPEN, axis=1),
        index_growth=np.concatenate([[1], 1 + days.index_returns]),
        cash_growth=mandate.fund.cash_growth(days),
        new_years=np.diff(years, prepend=years[0]),
        flows=np.zeros(len(days)) if flows is None else np.array(flows, float),
        impact=impact,
        steepest_impact=impact.max(axis=1, initial=0),
    )


def without_gaps(panel: Floats, start: int) -> Floats:
    """The rows from `start` on, with the last known value in each gap."""
    rows = panel[start:]
    unpriced = np.flatnonzero(np.isnan(rows[0]))
    if len(unpriced):
        rows = rows.copy()
        rows[0, unpriced] = carry_forward(panel[: start + 1, unpriced])[-1]
    return carry_forward(rows)
