from dataclasses import replace

import numpy as np
import pytest

from indextrack import UserError
from indextrack.fund.orders import OrderSizer, Portfolio
from indextrack.methods.convex.feasible import FeasibleSet

from cases import mandate, market, random_market


def trade(prices, shares, cash, weights, *overrides, lot=1, paid=None):
    portfolio = Portfolio(np.array(shares, float), cash, np.array(paid or prices, float))
    sizer = OrderSizer(
        market([np.array(prices) * 0.99, prices]), portfolio, np.full(len(prices), lot), mandate(*overrides)
    )
    return sizer.towards(np.array(weights, float))


def test_fees_come_out_of_the_cash():
    trades = trade([100], [0], 100_000, [1], "costs=per_share", "costs.per_share=1")
    assert (trades.shares, trades.fees, trades.cash) == (990, 990, 10)
    assert trade([100], [0], 100_000, [1], "costs=per_share", "costs.per_share=1", lot=100).shares == 900
    assert trade([100], [0], 100_000, [1], "costs=none").shares == 1000


def test_tax_is_set_aside_and_a_loss_counts_against_a_gain():
    trades = trade([50, 20, 10], [100.5, 100, 0], 0, [0, 0, 1], "costs=none", "tax=italy", paid=[30, 25, 0])
    assert trades.tax == pytest.approx(0.26 * (100.5 * 20 - 100 * 5))
    assert trades.shares.tolist() == [-100.5, -100, 663]


def test_a_fund_on_its_target_does_not_trade():
    trades = trade([30, 70], [70, 30], 3, [0.5, 0.5], "costs.per_rebalance=5")
    assert (trades.shares.tolist(), trades.cash) == ([0, 0], 3)


def test_fees_beyond_the_portfolio_are_refused():
    with pytest.raises(UserError, match="fees would exceed"):
        trade([1, 1], [3, 0], 0, [0, 1], "costs.per_rebalance=50")


def test_a_withdrawal_that_cannot_cover_its_tax_is_refused_as_that():
    """Shares of 10,000 have gained 9,000, and Italy takes 26% of that at the sale."""
    with pytest.raises(UserError, match=r"must raise 8,000\.00, but .* only 7,660\.00, after .* 2,340\.00 of tax"):
        trade([100], [100], -8000, [1], "costs=none", "tax=italy", paid=[10])
    assert trade([100], [100], -7660, [1], "costs=none", "tax=italy", paid=[10]).shares == -100


def test_a_kept_holding_is_sold_when_the_tax_on_another_lifts_it_above_its_cap():
    """Selling all of B leaves 8,700 of 10,000, of which A may be half."""
    portfolio = Portfolio(np.array([500.0, 500, 0]), 0, np.array([10.0, 0, 0]))
    terms = mandate("costs=none", "tax=italy", "limits.max_weight=0.5")
    sizer = OrderSizer(market([[9, 9, 9], [10, 10, 10]]), portfolio, np.ones(3), terms)
    orders = sizer.towards(np.array([0.5, 0, 0.5]), keep=np.array([True, False, False]))
    assert orders.shares.tolist() == [-65, -500, 435] and orders.tax == 1300


def test_the_account_after_its_orders_by_hand():
    portfolio = Portfolio(np.array([100.0, 100]), 0, np.array([4.0, 30]), losses=500)
    sizer = OrderSizer(market([[9, 9], [10, 10]]), portfolio, np.ones(2), mandate("costs=none", "tax=italy"))
    after = sizer.after(sizer.settle(np.array([50.0, 150])))
    assert (after.cash, after.losses) == (0, 200) and after.average_cost == pytest.approx([4, 3500 / 150])


@pytest.mark.parametrize(
    "costs",
    [
        "costs=ib",
        "costs=ib_regulatory",
        "costs=proportional costs.per_asset=2",
        "costs=per_share costs.per_rebalance=9",
    ],
)
def test_no_negative_cash_short_position_or_broken_limit(costs):
    rng, base = np.random.default_rng(0), mandate(*costs.split(), "tax=italy")
    for _ in range(120):
        past = replace(random_market(rng, assets=8), sectors=np.array(list("aabbccdd")))
        offered = {
            "max_assets": 5,
            "max_weight": 0.3,
            "min_weight": 0.08,
            "max_group": 0.45,
            "max_invested": 0.9,
            "exclude": ("A",),
        }
        limits = replace(base.limits, **{name: value for name, value in offered.items() if rng.random() < 0.5})
        size, prices, lot = 10 ** rng.uniform(3, 9), past.prices[-1], rng.choice([1, 1, 100])
        held = np.round(size * rng.dirichlet(np.ones(8)) / prices, rng.choice([0, 2])) * (rng.random(8) < 0.6)
        portfolio = Portfolio(held, rng.choice([200, size]), prices * rng.uniform(0.3, 1.5, 8))
        target = FeasibleSet.of(past, np.zeros(8), limits).allowed(rng.dirichlet(np.full(8, 0.5))).weights
        trades = OrderSizer(past, portfolio, np.full(8, lot), replace(base, limits=limits)).towards(target)

        after = held + trades.shares
        cash = portfolio.cash - trades.shares @ prices - trades.fees.sum() - trades.tax
        weights = after * prices / (wealth := after @ prices + cash)
        assert cash == pytest.approx(trades.cash, abs=1e-5) and trades.cash >= 0
        assert after.min() >= 0 and ((trades.shares % lot == 0) | (after == 0)).all()
        assert np.count_nonzero(after) <= (limits.max_assets or 8) and not (limits.exclude and after[0])
        assert weights.max() <= (limits.max_weight or 1) + 1e-8 and weights.sum() <= (limits.max_invested or 1) + 1e-8
        assert weights[after > 0].min(initial=1) >= (limits.min_weight or 0) - 1e-8
        assert weights.reshape(4, 2).sum(axis=1).max() <= (limits.max_group or 1) + 1e-8
        if wealth > 1e4 * lot * prices.max():
            assert weights == pytest.approx(target, abs=3e-3)
