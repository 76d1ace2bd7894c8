"""A market made ready for the kernel."""

from typing import NamedTuple

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.fund.mandate import Mandate
from indextrack.market.liquidity import liquidity, require_volume
from indextrack.market.market import HALTED, OPEN, Market, carry_forward


class Tape(NamedTuple):
    """A market without gaps. Row t holds the growth into day t and the terms of trading at its close."""

    growth: Floats
    per_money: Floats
    priced: Bools
    status: Ints
    all_open: Bools
    index_growth: Floats
    cash_growth: Floats
    new_years: Ints
    flows: Floats
    """Subscriptions, and redemptions as negative ones."""
    impact: Floats
    """An order of value x costs this times x^1.5. Without columns if there is no impact."""
    steepest_impact: Floats

    def halting(self, assets: Bools, day: int) -> "Tape":
        status, all_open = self.status.copy(), self.all_open.copy()
        status[day, assets], all_open[day] = HALTED, False
        return self._replace(status=status, all_open=all_open)


def make_tape(market: Market, start: int, mandate: Mandate, flows: Floats | None) -> Tape:
    """The market from row `start` on. Earlier rows give its liquidity, and the last prices of what is halted."""
    days = market.take(slice(start, None))
    levels = _without_gaps(market.adjusted, start)
    growth = np.ones(levels.shape)
    np.divide(levels[1:], levels[:-1], out=growth[1:], where=levels[:-1] > 0)
    prices = _without_gaps(market.prices, start)
    status = np.zeros(levels.shape, np.int8) if days.status is None else np.array(days.status, order="C")
    years = days.dates.astype("datetime64[Y]").astype(np.int64)
    impact = impact_coefficients(market, start, mandate.costs.impact)
    return Tape(
        growth=growth,
        per_money=np.divide(1, prices, out=np.zeros(prices.shape), where=prices > 0),
        priced=np.ascontiguousarray(~np.isnan(days.adjusted)),
        status=status,
        all_open=np.all(status == OPEN, axis=1),
        index_growth=np.concatenate([[1], 1 + days.index_returns]),
        cash_growth=_interest(days, mandate.fund.cash_rate),
        new_years=np.diff(years, prepend=years[0]),
        flows=np.zeros(len(days)) if flows is None else np.array(flows, float),
        impact=impact,
        steepest_impact=impact.max(axis=1, initial=0),
    )


def impact_coefficients(market: Market, start: int, strength: float) -> Floats:
    if not strength:
        return np.zeros((len(market) - start, 0))
    coefficients = liquidity(market, start).impact
    if np.isnan(coefficients).any():
        require_volume(market.take(slice(start + 1)))
    return strength * np.nan_to_num(coefficients)  # what remains unknown is the volatility before the third day


def _without_gaps(panel: Floats, start: int) -> Floats:
    rows = panel[start:].copy()
    unpriced = np.flatnonzero(np.isnan(rows[0]))
    rows[0, unpriced] = carry_forward(panel[: start + 1, unpriced])[-1]
    return carry_forward(rows)


def _interest(market: Market, cash_rate: float) -> Floats:
    """The growth of cash into each row, at the rate known on the row before; `cash_rate` where none is."""
    rate = np.full(len(market), cash_rate) if market.rate is None else np.nan_to_num(market.rate, nan=cash_rate)
    return 1 + np.concatenate([[0], rate[:-1]]) / market.periods_per_year
