"""Seeded random markets with all that real ones have."""

from dataclasses import replace

import numpy as np

from indextrack.market.market import Market

from cases import synthetic

START = 521
"""The row on which the first test window of `cases.SMALL` starts; it ends on row 782."""


def untidy_market(seed, assets=10):
    """With gaps, halts, a crash behind a long one, a joiner, leavers with and without a price, splits and dividends."""
    rng, base = np.random.default_rng(seed), synthetic(f"data.assets={assets}")
    days = len(base)
    growth = np.vstack([np.ones(assets), 1 + base.returns[:, rng.permutation(assets)]])
    member, priced = np.ones((days, assets), bool), rng.random((days, assets)) > 0.002

    def some_day():
        return START + int(rng.integers(10, 200))

    halt, long_halt, exit_day = some_day(), some_day(), some_day()
    priced[halt : halt + rng.integers(2, 10), 0] = False
    priced[long_halt : long_halt + rng.integers(11, 40), 1] = False
    growth[long_halt, 1] = rng.uniform(0.2, 0.7)
    priced[: rng.integers(380, 480), 2] = False
    priced[some_day() :, 3] = False
    member[exit_day:, 4] = False
    priced[exit_day - 2 : exit_day + 3, 4] = False
    member[: some_day(), 5] = False

    adjusted = np.where(priced, 100 * growth.cumprod(axis=0), np.nan)
    dividends = 1 - 0.01 * (rng.random((days, assets)) < 0.01)
    splits = np.where(rng.random((days, assets)) < 0.001, rng.choice([1.5, 2, 0.1], (days, assets)), 1).cumprod(axis=0)
    prices = adjusted * dividends.cumprod(axis=0) / splits
    return Market(
        base.dates,
        base.assets,
        adjusted,
        prices,
        base.index,
        volume=rng.lognormal(15, 0.5, (days, assets)) * splits * rng.lognormal(0, 1, assets),
        caps=prices * splits * rng.lognormal(16, 1, assets),
        member=member,
        sectors=np.array(list("xyz" * assets)[:assets]),
        as_traded=True,
    )


def without_prices(market, rows, columns):
    adjusted, prices = market.adjusted.copy(), market.prices.copy()
    adjusted[np.ix_(rows, columns)] = prices[np.ix_(rows, columns)] = np.nan
    return replace(market, adjusted=adjusted, prices=prices)
