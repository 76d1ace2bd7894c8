"""Impact, flows, holding shares and the opening in kind, by hand and against a slow plain simulator."""

import statistics
from dataclasses import dataclass, replace

import numpy as np
import pytest

from indextrack import Decision, Policy, UserError
from indextrack.fund.metrics import measure
from indextrack.fund.orders import OrderSizer, Portfolio
from indextrack.fund.simulator import simulate
from indextrack.market.liquidity import liquidity
from indextrack.market.windows import Window

from cases import Scripted, mandate, market, random_market

FREE = ("costs=none", "fund.wealth=1000")


def run(prices, rows, *overrides, start=0, every=None, flows=None):
    window = Window(0, 0, start, len(prices) - 1)
    return simulate(Scripted(list(rows), every), prices, window, mandate(*overrides), flows=flows)


def by_the_book():
    """On row 63 the stock's last 63 returns have a deviation of 2%, and it has traded 1e8 a day."""
    returns = np.random.default_rng(0).normal(size=63)
    returns = 0.02 * (returns - returns.mean()) / returns.std(ddof=1)
    prices = 50 * np.cumprod([1, *(1 + returns), 1])[:, None]
    volume = 1e8 / prices
    volume[0], volume[-1] = 1e12, 1  # neither is among the 63 days
    return market(prices, volume=volume)


def test_impact_by_hand():
    """An order of 1% of a day's value costs 2% × √1% = 20 basis points of itself."""
    result = run(by_the_book(), [[1]], "costs=none", "costs.impact=1", "fund.wealth=1.002e6", start=63)
    figures = measure(result)
    assert result.journal.traded[0] == pytest.approx(1e6, rel=1e-10)
    assert (figures["impact"], figures["cost"]) == pytest.approx((2000 / 1.002e6,) * 2, rel=1e-9)
    assert figures["participation"] == pytest.approx(0.01)
    unpaid = measure(run(by_the_book(), [[1]], "costs=none", "fund.wealth=1e6", start=63))
    assert (unpaid["impact"], unpaid["uncharged_impact"]) == pytest.approx((0, 0.002))


def test_orders_pay_the_same_impact():
    past = by_the_book().until(63)
    sizer = OrderSizer(
        past, Portfolio(np.zeros(1), 1.002e6, np.ones(1)), np.ones(1), mandate("costs=none", "costs.impact=1")
    )
    trades = sizer.towards(np.ones(1))
    assert trades.shares == np.floor(1e6 / past.prices[-1])
    assert trades.fees == trades.impact == pytest.approx(2000, rel=1e-3)
    assert 0 <= trades.cash < 1.01 * past.prices[-1]


def test_a_stock_without_volume_is_taken_for_the_least_traded():
    prices = random_market(np.random.default_rng(0), 80, 3)
    volume = np.array([4e6, 1e6, np.nan]) / prices.prices
    assert liquidity(replace(prices, volume=volume), 70).traded_value[0] == pytest.approx([4e6, 1e6, 1e6])


def test_impact_without_volume_is_refused():
    with pytest.raises(UserError, match=r"give data.volume, or set costs.impact=0"):
        run(market([10] * 9), [[1]], "costs.impact=1")


def plain_fund(prices, targets, terms, flows, start, every):
    """Kept in shares, solved by bisection. Returns the value at each close, and each day's impact and tax."""
    costs, count = terms.costs, len(prices.assets)
    shares, paid, cash, losses, days = [0.0] * count, [0.0] * count, terms.fund.wealth, 0.0, []
    for day in range(start, len(prices) - 1):
        price, age = prices.prices[day], day - start
        worth = cash + sum(shares * price)
        weights = targets[age // every] if age % every == 0 else shares * price / worth

        def charges(value, day=day, price=price, weights=weights, shares=shares, paid=paid):
            fee, impact, gain = 0.0, 0.0, 0.0
            for i in range(count):
                bought = weights[i] * value / price[i] - shares[i]
                size, sold = abs(bought) * price[i], max(-bought, 0)
                fee += min(max(costs.per_share * abs(bought), costs.minimum), costs.max_fraction * size)
                fee += costs.proportional * size + costs.sale_fraction * sold * price[i]
                fee += min(costs.sale_per_share * sold, costs.sale_per_share_cap)
                quarter = range(day - 62, day + 1)
                deviation = statistics.stdev(prices.prices[s, i] / prices.prices[s - 1, i] - 1 for s in quarter)
                usual = statistics.mean(prices.volume[s, i] * prices.prices[s, i] for s in quarter)
                impact += costs.impact * deviation * size * (size / usual) ** 0.5
                gain += sold * (price[i] - paid[i])
            return fee, impact, gain

        impact = tax = 0.0
        if age % every == 0 or flows[age]:
            low, high = 0.0, worth + flows[age]
            for _ in range(50):
                value = (low + high) / 2
                fee, impact, gain = charges(value)
                tax = terms.tax.rate * max(gain - losses, 0)
                low, high = (value, high) if value + fee + impact + tax < worth + flows[age] else (low, value)
            after = weights * value / price
            for i in np.flatnonzero(after > shares):
                paid[i] = (paid[i] * shares[i] + price[i] * (after[i] - shares[i])) / after[i]
            shares, cash, losses = after, value * (1 - sum(weights)), max(losses - gain, 0)
        days.append((cash + sum(shares * prices.prices[day + 1]), impact, tax))
    return np.array(days).T


@pytest.mark.parametrize("seed", range(3))
def test_the_kernel_matches_a_plain_simulator_with_impact_flows_and_tax(seed):
    rng = np.random.default_rng(seed)
    prices = random_market(rng, 77, 3, volatility=0.04)
    prices = replace(prices, volume=rng.lognormal(11, 1, (77, 3)))
    targets, flows = list(rng.dirichlet(np.ones(4), 3)[:, :3]), np.zeros(13)
    flows[[2, 4, 7, 9]] = 3e7, -2e7, -3e7, 1e6
    terms = "costs=market", "tax=italy", "fund.wealth=1e8", "fund.rebalance_days=null"
    journal = run(prices, targets, *terms, start=64, every=4, flows=flows).journal
    values, impact, tax = plain_fund(prices, targets, mandate(*terms), flows, 64, 4)
    assert journal.after == pytest.approx(values, rel=1e-10)
    assert np.array([journal.impact, journal.tax]) == pytest.approx(np.array([impact, tax]), abs=0.01)
    assert impact.sum() > 1e6 and journal.flow.tolist() == flows[:-1].tolist()


def test_returns_and_the_gap_in_value_are_net_of_flows():
    prices, flows = market([100, 110, 99, 120], [50, 51, 51, 60]), np.array([0, 5000, -4000, 0.0])
    plain, flowing = (measure(run(prices, [[1]], *FREE, flows=each)) for each in (None, flows))
    for name in ("rte", "vte", "tracking_difference", "wealth_error"):
        assert flowing[name] == pytest.approx(plain[name])
    assert flowing["cash_flow"] == pytest.approx(1)


def test_a_redemption_larger_than_the_fund_is_refused():
    with pytest.raises(UserError, match=r"On 2020-01-03 the redemption of 1,200 in fund.flows .* worth 1,100"):
        run(market([100, 110, 99]), [[1]], *FREE, flows=np.array([0, -1200, 0.0]))


def test_a_subscription_takes_no_weight_past_its_cap():
    terms = *FREE, "fund.rebalance_days=null", "limits.max_weight=0.5"
    result = run(market([[10, 10], [30, 10], [30, 10]]), [[0.5, 0.5]], *terms, flows=np.array([0, 4000, 0.0]))
    assert result.held_weights[1] == pytest.approx([0.5, 0.5])


def test_only_the_opening_is_free_in_kind():
    terms = *FREE, "costs.proportional=0.01", "fund.in_kind=true", "tax=italy"
    journal = run(market([[10, 10]] * 3), [[1, 0], [0, 1]], *terms, every=1).journal
    assert journal.fees == pytest.approx([0, 1000 - 990 / 1.01])
    assert not journal.tax.any()


@dataclass
class Holding(Policy):
    every: int = 3

    def decide(self, past, account):
        return Decision(account.weights if account.holdings.any() else np.array([0.5, 0.5]), hold=True)


def test_a_decision_may_hold_its_shares_and_pays_nothing_for_keeping_them():
    prices = random_market(np.random.default_rng(0), 10, 2)
    journal = simulate(Holding(), prices, Window(0, 0, 0, 9), mandate(*FREE, "costs.per_rebalance=10")).journal
    assert journal.after == pytest.approx(495 * (prices.prices[1:] / prices.prices[0]).sum(axis=1))
    assert not journal.traded[1:].any()


@pytest.mark.parametrize(("objective", "unit"), [("return", 10_000), ("value", 50)])
def test_the_score_by_hand(objective, unit):
    prices, terms = market([100, 110, 99], [50, 51, 51]), (*FREE, "costs.per_rebalance=1", "tax=italy")
    figures = measure(run(prices, [[1], [0]], *terms, f"objective.gap={objective}", "objective.cost_weight=2", every=1))
    error = figures["error"] * (10_000 * 252**0.5 if objective == "return" else 1)
    assert figures["tax"] > 0
    assert figures["score"] == pytest.approx(error + 2 * (figures["cost"] + figures["tax"]) * 252 / 2 * unit)


def test_wealth_with_and_without_selling_at_the_end():
    terms = *FREE, "fund.continuous=true", "tax=italy", "costs.sale_fraction=0.01"
    figures = measure(run(market([10, 15, 20]), [[1]], *terms, "fund.rebalance_days=null"))
    assert (figures["wealth"], figures["wealth_if_sold"]) == pytest.approx((2000, 2000 - 20 - 260))
