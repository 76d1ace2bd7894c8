import numpy as np
import pytest

from indextrack.errors import UserError
from indextrack.fund.fractional.broker import Broker

from cases import hold, mandate, market, random_market

COSTS = [
    ("costs=ib",),
    ("costs=ib_regulatory",),
    ("costs=proportional", "costs.per_asset=2"),
    ("costs=per_share", "costs.per_rebalance=5"),
    ("costs=proportional", "costs.proportional={default:0.001,B:0.02}"),
    ("costs=none",),
]


def plain_fees(costs, names, shares_before, shares_after, prices):
    total = costs.per_rebalance
    for name, before, after, price in zip(names, shares_before, shares_after, prices, strict=True):
        traded, sold = abs(after - before), max(before - after, 0)
        commission = max(costs.per_share * traded, costs.minimum)
        if costs.max_fraction is not None:
            commission = min(commission, costs.max_fraction * traded * price)
        rate = costs.proportional
        rate = rate.get(name, rate["default"]) if isinstance(rate, dict) else rate
        total += commission + rate * traded * price + sold * (costs.sale_fraction * price + costs.sale_per_share)
        total += costs.per_asset * (before > 0 or after > 0)
    return total


def plain_values(prices, index, names, weights, terms):
    """The fund's value at each close, kept in shares and solved by bisection."""
    shares, cash, values = np.zeros(len(weights)), terms.fund.wealth, []
    for day in range(len(prices) - 1):
        if day % (terms.fund.rebalance_days or len(prices)) == 0:
            value = shares @ prices[day] + cash
            gap = terms.fund.wealth * index[day] / index[0] - value
            value += max(terms.objective.cash_rule * gap, -terms.fund.max_withdrawal * value)
            low, high = 0, value
            for _ in range(60):
                guess = (low + high) / 2
                fees = plain_fees(terms.costs, names, shares, weights * guess / prices[day], prices[day])
                low, high = (guess, high) if guess + fees < value else (low, guess)
            shares, cash = weights * guess / prices[day], guess * (1 - weights.sum())
        cash *= 1 + terms.fund.cash_rate / 252
        values.append(shares @ prices[day + 1] + cash)
    return values


@pytest.mark.parametrize("costs", COSTS, ids=" ".join)
@pytest.mark.parametrize(
    "terms",
    [(), ("fund.wealth=1e4", "fund.rebalance_days=3", "objective=value", "fund.cash_rate=0.05")],
    ids=["large", "small"],
)
def test_agrees_with_a_plain_implementation(costs, terms):
    rng = np.random.default_rng(1)
    prices, weights = random_market(rng, 20), 0.9 * rng.dirichlet(np.ones(5)) * [1, 1, 0, 1, 1]
    expected = plain_values(prices.prices, prices.index, prices.assets, weights, mandate(*costs, *terms))
    assert hold(prices, [weights], *costs, *terms).journal.after == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("seed", range(5))
def test_agrees_with_the_closed_form_for_proportional_costs(seed):
    """With the sides of the trades known, the rebalancing equation is linear (Hamilton-Russell et al., eq. 16)."""
    rng = np.random.default_rng(seed)
    old, new = rng.dirichlet(np.ones(4), 2)
    journal = hold(market([[10] * 4] * 3), [old, new], "costs=proportional", "costs.proportional=0.01", every=1).journal
    for sides in np.ndindex(2, 2, 2, 2):
        signs = 2 * np.array(sides) - 1
        kept = (1 + 0.01 * signs @ old) / (1 + 0.01 * signs @ new)
        if (np.sign(kept * new - old) == signs).all():
            break
    assert journal.after[1] / journal.before[1] == pytest.approx(kept, rel=1e-12)


@pytest.mark.parametrize("costs", COSTS, ids=" ".join)
def test_money_is_conserved_on_every_day(costs):
    rng = np.random.default_rng(2)
    prices = random_market(rng, 30)
    broker = Broker(prices, mandate(*costs, "objective=value", "fund.wealth=1e5", "tax.rate=0.26"))
    book = broker.open(6)
    for day in range(29):
        before = book.holdings.sum(axis=1) + book.cash
        weights = rng.dirichlet(np.ones(6), 6)[:, :5]
        entry = broker.hold(book, weights, rng.uniform(0, 0.5, 6), np.tile([day, day + 1], (6, 1)))
        bought = book.holdings / (1 + prices.returns[day])
        left = before + (entry.flow - entry.fees - entry.tax)[:, 0]
        assert bought.sum(axis=1) + book.cash == pytest.approx(left, rel=1e-12)
        assert bought == pytest.approx(weights * left[:, None], rel=1e-10)


def test_many_episodes_in_one_call_equal_each_alone():
    rng = np.random.default_rng(3)
    broker = Broker(random_market(rng), mandate())
    weights, paths = rng.dirichlet(np.ones(5), 4), rng.integers(1, 40, (4, 9))
    paths[2, 5:] = -1
    together = broker.hold(broker.open(4), weights, np.zeros(4), paths).after
    for fund in range(4):
        alone = broker.hold(broker.open(1), weights[[fund]], np.zeros(1), paths[[fund]]).after
        assert together[fund].tolist() == alone[0].tolist()
    assert not together[2, 4:].any()


@pytest.mark.parametrize(("shares", "price", "fee"), [(0, 50, 0), (10, 50, 1), (1000, 50, 5), (10, 2, 0.1)])
def test_commission_by_hand(shares, price, fee):
    assert mandate().costs.for_assets(["A"]).on_orders(np.array([shares * price]), 1 / price) == pytest.approx(fee)


def test_a_withdrawal_is_capped():
    journal = hold(market([10, 100, 100], [10, 10, 10]), [[1]], "costs=none", "objective.cash_rule=1").journal
    assert journal.flow[1] == pytest.approx(-0.5 * journal.before[1])


def test_fees_that_are_no_contraction_are_refused():
    with pytest.raises(UserError, match="contraction"):
        hold(market([0.001, 0.001]), [[1]], "costs=per_share")


@pytest.mark.parametrize("costs", ["per_share", "ib_2026"])
def test_a_total_loss_under_a_fee_per_share_is_named_as_the_cause(costs):
    wiped_out = market([[10, 10], [10, 1e-11], [10, 1e-11]])
    with pytest.raises(UserError, match=r"worth next to nothing \(1e-11 a share\), as after a return of -100%"):
        hold(wiped_out, [[0.5, 0.5]] * 2, f"costs={costs}", every=1)
    assert hold(wiped_out, [[0.5, 0.5]] * 2, "costs=proportional", every=1).journal.after[-1] > 0


def test_fees_above_the_funds_value_are_refused():
    with pytest.raises(UserError, match="exceed the fund's value"):
        hold(market([10] * 9), [[1]], "costs=none", "costs.per_rebalance=30", "fund.wealth=100")
