"""Properties that hold for every method, on random markets with halts, gaps, joiners, leavers, splits and dividends."""

from dataclasses import replace

import numpy as np
import pytest
from untidy import START, untidy_market, without_prices

from indextrack.fund.metrics import measure
from indextrack.market.market import OPEN

from cases import backtest, every_method, holdings_before, method, synthetic

METHODS = every_method()
LIMITS = {"max_weight": 0.2, "max_group": 0.4, "max_invested": 0.95, "max_assets": 6, "exclude": "[S07]"}
TERMS = [
    ("fund.rebalance_days=1", "fund.delist_return=-0.3"),
    ("fund.rebalance_days=null", "objective=value", "tax=italy", "costs=proportional"),
]
MEMBERS = "windows.universe=members"


def seed_of(name, *more):
    """Each case gets a market of its own."""
    return [*name.encode(), *more]


def assert_trades_only_at_prices(result):
    """A stock that is not open is never bought. One without a price is not traded, but for being written off."""
    test = result.market
    change = (result.traded_to - holdings_before(result)) / result.journal.before[:, None]
    unpriced = np.isnan(test.adjusted[:-1])
    assert (change[test.status[:-1] != OPEN] < 1e-12).all()
    written_off = (holdings_before(result) * (np.abs(change) > 1e-12) * unpriced).sum(axis=1)
    assert written_off == pytest.approx(result.journal.written_off, rel=1e-9)
    first = int(result.mandate.fund.in_kind)
    marked = holdings_before(result) * np.where(
        unpriced & (result.traded_to == 0), 1 + result.mandate.fund.delist_return, 1
    )
    assert result.trades[first:] == pytest.approx(
        (result.traded_to - marked)[first:], abs=1e-11 * result.journal.before[0]
    )
    assert np.abs(result.trades[first:]).sum(axis=1) == pytest.approx(result.journal.traded[first:], abs=1e-3)


@pytest.mark.parametrize("case", range(len(TERMS)))
@pytest.mark.parametrize("name", METHODS)
def test_no_purchase_takes_a_weight_past_a_limit_on_any_day(name, case):
    limits = {key: value for key, value in LIMITS.items() if key in getattr(method(name), "meets", ())}
    overrides = [f"limits.{key}={value}" for key, value in limits.items()]
    result = backtest(name, MEMBERS, *TERMS[case], *overrides, market=untidy_market(seed_of(name, case)))
    test, weights = result.market, result.held_weights
    bought = result.traded_to > holdings_before(result) * (1 + 1e-9)

    assert (weights[bought] <= limits.get("max_weight", 1) + 1e-9).all()
    for sector in "xyz":
        own = test.sectors == sector
        assert (weights[:, own].sum(axis=1)[bought[:, own].any(axis=1)] <= limits.get("max_group", 1) + 1e-9).all()
    assert (weights.sum(axis=1)[bought.any(axis=1)] <= limits.get("max_invested", 1) + 1e-9).all()
    assert np.count_nonzero(weights, axis=1).max() <= limits.get("max_assets", 10)
    assert "exclude" not in limits or not weights[:, test.assets.index("S07")].any()
    assert measure(result)["max_weight"] == weights.max()
    assert_trades_only_at_prices(result)


@pytest.mark.parametrize("name", METHODS)
def test_the_fund_earns_only_what_true_prices_give(name):
    """Money is counted again from the trades: shares that were written off are worth what they reopen at."""
    market = untidy_market(seed_of(name))
    result = backtest(name, MEMBERS, "costs=none", market=market)
    test, journal = result.market, result.journal
    positions = holdings_before(result)
    last_price, owed, gains = test.adjusted[0].copy(), {}, []
    for day in range(len(test) - 1):
        unpriced = np.isnan(test.adjusted[day])
        for asset in np.flatnonzero(unpriced & (positions[day] > 0) & (result.traded_to[day] == 0)):
            owed[asset] = [positions[day, asset]] * 2
        price = np.where(np.isnan(test.adjusted[day + 1]), last_price, test.adjusted[day + 1])
        gain = np.nansum(result.traded_to[day] * (price / last_price - 1))
        fund_growth = 1 + gain / journal.before[day]
        for asset in list(owed):
            owed[asset][1] *= fund_growth
            if not np.isnan(test.adjusted[day + 1, asset]):
                shares_worth, advance = owed.pop(asset)
                gain += shares_worth * price[asset] / last_price[asset] - advance
        gains.append(gain)
        last_price = price
    assert journal.after == pytest.approx(journal.before[0] + np.cumsum(gains), rel=1e-9)
    assert_trades_only_at_prices(result)


@pytest.mark.parametrize("name", METHODS)
def test_a_later_dividend_or_split_changes_no_earlier_decision(name):
    market, rng = untidy_market(seed_of(name, 7)), np.random.default_rng(0)
    # Powers of two rescale without rounding, so that even a learner must decide exactly as before.
    rescaled = replace(market, adjusted=market.adjusted * 2.0 ** rng.integers(-5, 3, len(market.assets)))
    settings = MEMBERS, "windows.largest=6"
    caps = market.caps if name == "cap" else None  # without caps, size is traded value
    ours, theirs = (backtest(name, *settings, market=replace(each, caps=caps)) for each in (market, rescaled))
    assert ours.market.assets == theirs.market.assets
    assert ours.weights == pytest.approx(theirs.weights, abs=1e-9)


@pytest.mark.parametrize("name", METHODS)
def test_one_missing_day_barely_changes_the_result(name):
    """The day is in training, on the first test day, and later. Sets drawn by `smc` differ by chance anyway."""
    market, rng = synthetic(), np.random.default_rng(seed_of(name))
    settings = "method.smc.names=8", "method.adp.state=one_price"
    if name in ("steering", "direct"):  # their actions scale with the anchor's error, and exact caps leave it none
        market = replace(market, caps=None)
    if name in ("ppo", "a2c", "sac"):  # a barely trained agent's error is chance, unless the index has other members
        market = synthetic("data.assets=16").take(slice(None), slice(8))
        settings = (f"method.{name}.training.rollouts=24",)
    whole = backtest(name, *settings, market=market)
    for row in (0, int(rng.integers(400, START)), START, START + int(rng.integers(1, 250))):
        market = without_prices(market, [row], rng.choice(8, 2, replace=False))
    patchy = backtest(name, *settings, market=market)
    assert set(patchy.market.assets) == set(market.assets)
    # A stock without a price on the day shows its return a day late. That is the data, whatever the method.
    complete = ~np.isnan(patchy.market.returns).any(axis=1)
    errors = [
        np.sqrt(np.mean((each.journal.growth - 1 - each.market.index_returns)[complete] ** 2))
        for each in (whole, patchy)
    ]
    assert errors[1] == pytest.approx(errors[0], rel=0.1, abs=2e-5)
    assert patchy.journal.after[-1] == pytest.approx(whole.journal.after[-1], rel=0.01)
