"""Markets of correlated geometric Brownian motions, whose index is known."""

from dataclasses import replace
from datetime import date
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from indextrack.arrays import Bools, Dates, Floats
from indextrack.data.sources.source import Source
from indextrack.errors import UserError
from indextrack.market.actions import Entitlements
from indextrack.market.market import TRADING_DAYS, Market
from indextrack.settings import BelowOne, Count, NonNegative, Positive, Rate, Whole, settings

_QUARTER = 63  # rows


@settings
class Synthetic(Source):
    """The index is made of the first `members` stocks.

    It holds constant shares of them, by `weighting` drawn at random (cap) or one each (price, Vay eq. 5.4), or it
    averages their returns (equal, Hamilton-Russell et al. 4.3.1). It includes dividends, and so does `drift`.
    """

    assets: Count
    members: Count | None
    weighting: Literal["cap", "price", "equal"]
    changes_per_year: NonNegative
    start: date
    end: date
    drift: Rate
    volatility: Positive
    spread: BelowOne
    correlation: BelowOne
    true_caps: bool
    noise_inputs: bool
    seed: Whole
    years: tuple[int, int]
    dividend_yield: Annotated[float, Field(ge=0, le=0.1)]
    split_above: Positive | None

    def __post_init__(self) -> None:
        members = self.members or self.assets
        if members > self.assets:
            raise UserError(f"data.members={members} exceeds data.assets={self.assets}; change one of them.")
        if self.changes_per_year and members == self.assets:
            raise UserError("data.changes_per_year needs stocks outside the index; set data.members below data.assets.")
        if np.busday_count(self.start, self.end) < 2:
            raise UserError(f"data.end={self.end} must be some days after data.start={self.start}.")

    def stocks_and_index(self) -> Market:
        return replace(self.generate()[0], usual_years=self.years)

    def generate(self) -> tuple[Market, Bools]:
        """The market, and who was in its index at each close. Only `true_caps` tells methods the second."""
        traits, noise, changes, inputs = np.random.default_rng(self.seed).spawn(4)
        dates = np.arange(np.datetime64(self.start), np.datetime64(self.end) + 1)
        dates = dates[np.is_busday(dates)]
        scales = 1 + self.spread * traits.uniform(-1, 1, (2, self.assets))
        drift = self.drift * scales[0]
        volatility = self.volatility * scales[1]
        draws = noise.standard_normal((len(dates), self.assets + 1))
        shocks = np.sqrt(self.correlation) * draws[:, :1] + np.sqrt(1 - self.correlation) * draws[:, 1:]
        steps = (drift - volatility**2 / 2) / TRADING_DAYS + volatility / np.sqrt(TRADING_DAYS) * shocks
        steps[0] = 0
        adjusted = 100 * np.exp(np.cumsum(steps, axis=0))
        shares = traits.lognormal(16, 1, self.assets)
        yields = self.dividend_yield * (1 + self.spread * traits.uniform(-1, 1, self.assets))
        without_dividends, prices, entitlements = self._as_traded(dates, adjusted, yields)

        member = self._membership(len(dates), changes)
        caps = without_dividends * shares
        sizes = {"cap": caps, "price": prices, "equal": np.ones(1)}[self.weighting] * member
        growth = (sizes[:-1] * np.exp(steps[1:])).sum(axis=1) / sizes[:-1].sum(axis=1)
        index = 1000 * np.concatenate([[1], np.cumprod(growth)])
        digits = len(str(self.assets))
        names = tuple(f"S{number:0{digits}}" for number in range(1, self.assets + 1))
        market = Market(dates, names, adjusted, prices, index, caps=sizes if self.true_caps else caps, as_traded=True)
        market = replace(market, entitlements=entitlements, returns_have_dividends=True, index_has_dividends=True)
        if self.noise_inputs:
            market = _with_noise_inputs(market, inputs)
        return market, member

    def _as_traded(self, dates: Dates, adjusted: Floats, yields: Floats) -> tuple[Floats, Floats, Entitlements | None]:
        """The levels without the quarterly dividends, the prices after splits of 2 for 1 as well, and those actions."""
        if not (self.dividend_yield or self.split_above):
            return adjusted, adjusted, None
        rows = np.arange(len(dates))[:, None]
        paid = ((rows + 5 * np.arange(self.assets)) % _QUARTER == 0) * (rows > 0) * yields / 4  # of the price after it
        levels, splits = adjusted / np.cumprod(1 + paid, axis=0), np.ones(adjusted.shape)
        prices, shares = levels.copy(), np.ones(self.assets)
        for row in range(1, len(dates) if self.split_above else 0):
            splits[row] += prices[row - 1] > self.split_above
            shares *= splits[row]
            prices[row] /= shares
        at = np.nonzero((paid > 0) | (splits > 1))
        return levels, prices, Entitlements.of(dates[at[0]], at[1], splits=splits[at], dividends=(paid * prices)[at])

    def _membership(self, days: int, rng: np.random.Generator) -> Bools:
        member = np.tile(np.arange(self.assets) < (self.members or self.assets), (days, 1))
        for day in range(1, days):
            if rng.random() < self.changes_per_year / TRADING_DAYS:
                leaver = rng.choice(np.flatnonzero(member[day]))
                joiner = rng.choice(np.flatnonzero(~member[day]))
                member[day:, leaver] = False
                member[day:, joiner] = True
        return member


def _with_noise_inputs(market: Market, rng: np.random.Generator) -> Market:
    """Series of a plausible size, drawn afresh each day, which an agent must learn to ignore (Vay 5.1.1)."""
    vix_rng, rate_rng, volume_rng = rng.spawn(3)  # one each, so that a later end leaves the earlier days alone
    return replace(
        market,
        vix=vix_rng.uniform(10, 40, len(market)),
        rate=rate_rng.uniform(0, 0.05, len(market)),
        volume=volume_rng.uniform(1e5, 1e7, market.prices.shape),
    )
