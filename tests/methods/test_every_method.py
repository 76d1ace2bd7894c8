"""What must hold for each method in conf/, present or future."""

from dataclasses import replace

import numpy as np
import pytest

from cases import backtest, every_method, synthetic

METHODS = every_method()
MEMBERS = ("windows.universe=members", "objective=value")


def lively():
    """A market with every optional series, a joiner, a leaver and a halt. The test runs from row 521 to 782."""
    market, rng = synthetic(), np.random.default_rng(0)
    prices, member = market.adjusted.copy(), np.ones(market.adjusted.shape, bool)
    prices[:430, 0] = prices[570:, 1] = prices[560:566, 2] = prices[300:303, 2] = np.nan
    member[:700, 3] = member[680:, 4] = member[400:, 5] = False
    series = {"vix": rng.uniform(10, 40, len(market)), "rate": rng.uniform(0, 0.05, len(market))}
    return replace(
        market, adjusted=prices, prices=prices, member=member, volume=rng.lognormal(size=prices.shape), **series
    )


def scrambled(market, day):
    rng, changes = np.random.default_rng(1), {}
    for name in ("adjusted", "prices", "index", "volume", "caps", "vix", "rate", "member"):
        changes[name] = array = getattr(market, name).copy()
        later = array[day + 1 :]
        later[:] = rng.random(later.shape) < 0.8 if name == "member" else later * rng.uniform(0.9, 1.1, later.shape)
    return replace(market, **changes)


@pytest.mark.parametrize("name", METHODS)
def test_no_decision_depends_on_a_later_day_and_only_members_are_held(name):
    market = lively()
    real = backtest(name, *MEMBERS, market=market)
    assert np.isfinite(real.journal.after).all()
    for day, weights in zip(real.days, real.weights, strict=True):
        held = [market.assets.index(real.market.assets[i]) for i in np.flatnonzero(weights)]
        assert market.member[521 + day, held].all()

    for cut in (0, 63):
        other = backtest(name, *MEMBERS, market=scrambled(market, 521 + cut))
        for day, ours, theirs in zip(real.days, real.decisions, other.decisions, strict=True):
            if day <= cut:
                assert (ours.weights.tolist(), ours.cash_rule) == (theirs.weights.tolist(), theirs.cash_rule)
        assert real.journal.after[:cut] == pytest.approx(other.journal.after[:cut], rel=1e-12)
        assert real.journal.after[-1] != other.journal.after[-1]
