"""Orders for an account that already holds something: seeded properties, and the cases that show each."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from accounts import ACCOUNT, FUND, STOCKS, YOUNG, Held, random_account, random_market, random_settings

from indextrack.study import orders as listing
from indextrack.study import stages

from cases import SMALL, refusal, study

URGENCY = "method.adaptive.urgency=1"
MARKET, INDEX_SHARES = random_market(np.random.default_rng(0))
NO_FUND = MARKET.take(slice(None), np.delete(np.arange(len(MARKET.assets)), STOCKS))


@pytest.fixture
def without_choices(monkeypatch):
    monkeypatch.setattr(listing, "choices", lambda *_: pd.DataFrame())


def traded(orders):
    return orders.table.set_index("asset")["shares"].to_dict()


def warned(orders, text):
    return any(text in warning for warning in orders.warnings)


def account_and_settings(seed):
    """In most, the index fund is no member, so that only an account that has some may buy it."""
    rng = np.random.default_rng(seed)
    held, settings = random_account(rng), random_settings(rng)
    if rng.random() < 0.7:
        member = np.tile(np.array(held.market.assets) != FUND, (len(held.market), 1))
        held = replace(held, market=replace(held.market, member=member))
    return held, settings


@pytest.mark.parametrize("seed", range(24))
def test_orders_beat_doing_nothing_unless_a_named_limit_forces_them_and_leave_nothing_to_do(seed, without_choices):
    """Under the preset the objective is the urgency times the error a year, plus fees and tax."""
    (held, settings), urgency = account_and_settings(seed), (0.2, 1, 3)[seed % 3]
    settings.append(f"method.adaptive.urgency={urgency}")
    limits, orders = study(*ACCOUNT, *settings).mandate.limits, held.orders(*settings)
    broken, after = limits.breaches(held.weights, held.market), held.after(orders)
    assert [name for name in limits.in_force if warned(orders, f"breaks limits.{name}=")] == sorted(
        broken, key=limits.in_force.index
    )
    if not broken:
        assert urgency * orders.error_after + (orders.fees + orders.tax) / held.wealth <= urgency * orders.error_before
    assert after.cash == pytest.approx(orders.cash, abs=1e-4) and after.losses == pytest.approx(orders.losses, abs=1e-4)
    assert orders.cash >= 0 and not limits.breaches(after.weights, held.market)
    assert replace(after, cash=orders.cash).orders(*settings).table.empty


@pytest.mark.parametrize("seed", range(100, 110))
def test_limits_that_do_not_bind_change_nothing(seed, without_choices):
    held, settings = account_and_settings(seed)
    settings = [each for each in settings if not each.startswith("limits")]
    free = held.orders(*settings)
    both = np.array([held.weights, held.after(free).weights])
    by_sector = both @ (held.market.sectors[:, None] == np.unique(held.market.sectors))
    limits = {
        "max_assets": np.count_nonzero(both, axis=1).max(),
        "max_weight": min(both.max() + 0.01, 1),
        "min_weight": both[both > 0].min() / 2,
        "max_group": min(by_sector.max() + 0.01, 1),
        "max_invested": 1,
        "exclude": f"[{','.join(np.array(held.market.assets)[~both.any(axis=0)])}]",
    }
    assert traded(held.orders(*settings, *(f"limits.{name}={value}" for name, value in limits.items()))) == traded(free)


@pytest.mark.parametrize("seed", range(6))
def test_an_exact_replica_has_no_error_and_is_left_alone(seed, without_choices):
    market, shares = random_market(rng := np.random.default_rng(seed))
    held = Held(market, shares, market.prices[-1] * rng.uniform(0.2, 1.5, len(shares)))
    orders = held.orders(*[["costs=none", "tax=none"], [], ["methods=[rolling]"]][seed % 3])
    assert orders.error_before < 1e-5 and (orders.table.empty or orders.method == "rolling")


def test_a_large_gain_is_kept_and_each_choice_is_what_its_setting_gives():
    held = Held.of(NO_FUND, A=(100_000, 0.1))
    orders = held.orders(URGENCY)
    rows = orders.choices
    assert 0.15 < orders.error_before < 0.26 * 0.9 and orders.table.empty
    assert rows["chosen"].tolist() == [True] + [False] * 4
    assert rows["tax"].iloc[0] == 0 and rows["tax"].iloc[-1] > 0.8 * 0.26 * 90_000 and rows["error"].iloc[-1] < 0.01
    assert rows["tax"].to_numpy() == pytest.approx(np.linspace(0, rows["tax"].max(), 5), rel=0.15)
    assert (rows["tax"].diff()[1:] > 0).all() and (rows["error"].diff()[1:] < 0).all()
    assert f"{rows['setting'][2]} {rows['tax'][2]:,.0f}" in " ".join(repr(orders).split())
    taken = held.orders(URGENCY, rows["setting"][2])
    assert (taken.tax, taken.error_after) == pytest.approx((rows["tax"][2], rows["error"][2]))


@pytest.mark.parametrize("seed", range(300, 306))
def test_a_budget_of_tax_is_kept_unless_a_limit_forces_more(seed, without_choices):
    held, settings = account_and_settings(seed)
    budget = held.wealth * (0, 0.01)[seed % 2]
    orders = held.orders(*settings, f"tax_budget={budget}")
    assert (orders.tax > budget) == warned(orders, "more than tax_budget")
    assert warned(orders, "forces orders") or (orders.tax <= budget and orders.error_after <= orders.error_before)
    assert not study(*ACCOUNT, *settings).mandate.limits.breaches(held.after(orders).weights, held.market)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("losses=5", "losses counts only under a tax"),
        ("tax_budget=0", "tax_budget counts only under a tax"),
        ("tax_budget=0 tax=italy methods=[rolling]", "rolling cannot keep to tax_budget"),
    ],
)
def test_a_setting_of_tax_that_would_go_unheeded_is_refused(settings, message, capsys):
    assert message in refusal(capsys, "orders", *SMALL, "cash=1e5", *settings.split())


def test_an_account_without_gains_gets_no_choices():
    assert Held.of(NO_FUND, A=(100_000, 1)).orders().choices.empty


def test_old_losses_pay_for_a_move(without_choices):
    orders = replace(Held.of(NO_FUND, A=(100_000, 0.1)), losses=100_000).orders(URGENCY)
    gain = -0.9 * orders.table["value"].min()
    assert orders.tax == 0 and gain > 70_000 and orders.losses == pytest.approx(100_000 - gain)
    assert f"losses={orders.losses:.2f}" in repr(orders)


@pytest.mark.parametrize("is_member", [True, False])
def test_a_good_index_fund_is_kept_and_bought_where_a_few_stocks_do_worse(is_member, without_choices):
    member = np.tile((np.array(MARKET.assets) != FUND) | is_member, (len(MARKET), 1))
    held = Held.of(replace(MARKET, member=member), **{FUND: (100_000, 0.5)})
    orders = held.orders()
    assert orders.table.empty and orders.error_before == pytest.approx(0.002, rel=0.15)
    assert traded(replace(held, cash=20_000).orders("limits.max_assets=2"))[FUND] >= 99


def test_beside_a_fund_the_stocks_follow_the_rest_of_the_index(without_choices):
    held = Held.of(MARKET, cash=50_000, **{FUND: (50_000, 0.5)})
    after = held.after(orders := held.orders(f"limits.max_weight={{{FUND}:0.51}}"))
    index = INDEX_SHARES * MARKET.prices[-1] / MARKET.index[-1]
    assert orders.tax == 0 and after.weights[:STOCKS] == pytest.approx(index[:STOCKS] / 2, abs=0.006)


def test_a_poor_index_fund_without_gains_is_sold(without_choices):
    prices = MARKET.prices.copy()
    prices[:, STOCKS] *= np.exp(np.random.default_rng(1).normal(0, 0.012 / 252**0.5, len(prices)).cumsum())
    orders = Held.of(replace(MARKET, prices=prices, adjusted=prices), **{FUND: (1e6, 1)}).orders(URGENCY)
    assert warned(orders, "index funds") and orders.error_after < orders.error_before / 3


def with_a_poor_fund():
    """The young stock's place is taken by a fund with 120 basis points of error."""
    prices = MARKET.prices.copy()
    noise = np.random.default_rng(1).normal(0, 0.012 / 252**0.5, len(prices))
    prices[:, -1] = prices[:, STOCKS] * np.exp(noise.cumsum())
    return replace(MARKET, prices=prices, adjusted=prices)


@pytest.mark.parametrize(
    ("held", "cash", "ends_in"),
    [
        ({FUND: (50_000, 0.5), YOUNG: (50_000, 0.5)}, 0, FUND),
        ({YOUNG: (50_000, 0.1)}, 50_000, YOUNG),
        ({YOUNG: (100_000, 1)}, 0, FUND),
    ],
)
def test_with_room_for_one_of_two_funds(held, cash, ends_in, without_choices):
    account = Held.of(with_a_poor_fund(), cash, **held)
    weights = account.after(account.orders("limits.max_assets=1")).weights
    assert weights[MARKET.assets.index(ends_in)] > 0.99


def with_losers(market):
    return Held.of(market, A=(40_000, 0.3), **dict.fromkeys(MARKET.assets[1:STOCKS], (6000, 1.5)))


def test_the_losers_pay_for_leaving_a_winner_where_they_would_not_be_bought_back(without_choices):
    orders = with_losers(MARKET.take(slice(None), np.delete(np.arange(len(MARKET.assets)), [1, 2]))).orders()
    assert orders.tax == 0 and orders.error_after < 0.003 < 0.04 < orders.error_before


def test_losers_that_would_be_bought_back_are_named_and_a_budget_sells_them():
    orders = with_losers(MARKET).orders()
    assert warned(orders, f"would save up to {orders.tax:,.0f} of this tax")
    assert orders.choices["tax"][0] == 0 and orders.choices["error"][0] < 0.003


def test_crumbs_of_other_stocks_leave_the_error_of_a_large_position(without_choices):
    alone = Held.of(NO_FUND, C=(1e7, 0.1))
    with_crumbs = replace(alone, shares=alone.shares + (np.arange(len(alone.shares)) < STOCKS))
    assert with_crumbs.orders().error_before == pytest.approx(alone.orders().error_before, rel=1e-3)


@pytest.mark.parametrize(("setting", "warns"), [("start.urgency=0.1", True), ("urgency=0.1", False)])
def test_an_account_that_a_tuned_urgency_leaves_far_from_the_index_is_told_so(setting, warns, without_choices):
    orders = Held.of(NO_FUND, A=(100_000, 0.1)).orders(f"method.adaptive.{setting}")
    assert orders.error_after > 0.01 and warned(orders, "repays its cost within 0.1 years") == warns


def test_the_choices_mark_one_row_and_leave_out_budgets_that_a_limit_overrules():
    rows = Held.of(NO_FUND, A=(100_000, 0.1)).orders("limits.max_weight=0.5", "tax_budget=0").choices
    assert rows["chosen"].tolist() == [True] + [False] * (len(rows) - 1) and len(rows) > 1
    assert (rows["tax"] <= rows["setting"].str.removeprefix("tax_budget=").astype(float))[1:].all()


def test_the_index_among_the_prices_is_named_and_not_bought(without_choices, capsys):
    prices = np.column_stack([MARKET.prices[:, :STOCKS], MARKET.index / 1000])
    market = replace(NO_FUND, assets=(*MARKET.assets[:STOCKS], "^DJI"), prices=prices, adjusted=prices)
    orders = listing.make_orders(study("cash=1e6"), market)
    assert set(traded(orders)) == set(MARKET.assets[:STOCKS])
    assert "^DJI among the prices cannot be told from the index" in capsys.readouterr().err
    results = stages.run(study("methods=[adaptive]", "windows.start=2021-03-01"), market)
    assert "^DJI" not in set(results.weights["asset"]) and "^DJI" in results.alerts[0]


def test_a_young_index_fund_has_its_own_error_and_the_cash_beside_it_is_invested(without_choices):
    prices = MARKET.prices.copy()
    prices[:-20, STOCKS] = np.nan
    held = Held.of(replace(MARKET, prices=prices, adjusted=prices), **{FUND: (100_000, 0.9)})
    assert held.orders().error_before == pytest.approx(0.002, rel=0.4)
    assert replace(held, cash=20_000).orders().cash < 500


def test_a_young_stocks_unknown_days_count_as_its_known_ones(without_choices):
    orders = Held.of(MARKET, **{YOUNG: (100_000, 1)}).orders()
    own = np.sqrt(252 * np.mean(MARKET.active_returns[-39:, -1] ** 2))
    assert orders.error_before == pytest.approx(own, rel=0.15) and warned(orders, "Kept as they are")


@pytest.mark.parametrize("method", ["adaptive", "rolling"])
def test_a_young_holding_is_cut_to_its_limit_which_is_named(method, without_choices):
    held = Held.of(NO_FUND, cash=50_000, **{YOUNG: (50_000, 0.5)})
    orders = held.orders("limits.max_weight=0.2", f"methods=[{method}]")
    assert 0.19 < held.after(orders).weights[-1] <= 0.2 and warned(orders, f"limits.max_weight=0.2 with {YOUNG}")


def test_a_former_member_is_named_when_it_is_sold_and_counts_in_the_error(without_choices):
    member = np.ones(NO_FUND.prices.shape, bool)
    member[-30:, 0] = False
    orders = Held.of(replace(NO_FUND, member=member), A=(100_000, 0.1)).orders("windows.universe=members")
    assert orders.table["weight"][0] == 0 and warned(orders, "leaves them out: A.")
    assert orders.error_before == pytest.approx(np.sqrt(252 * np.mean(NO_FUND.active_returns[:, 0] ** 2)), rel=0.15)


@pytest.mark.parametrize("seed", range(200, 204))
def test_a_method_that_weighs_no_costs_also_leaves_nothing_to_do(seed):
    held, settings = account_and_settings(seed)
    held = replace(held, shares=held.shares * (np.arange(len(held.shares)) < STOCKS))
    orders = held.orders(*settings, "methods=[rolling]")
    assert warned(orders, "does not weigh the tax") == (orders.tax > 0) and len(orders.table)
    assert replace(held.after(orders), cash=orders.cash).orders(*settings, "methods=[rolling]").table.empty


@pytest.mark.parametrize("urgency", [1.2, 1.3, 1.4])
def test_orders_are_no_worse_than_those_that_pay_no_tax(urgency, without_choices):
    """Somewhere in this range, selling the large gain only just repays its tax."""
    held, settings = Held.of(NO_FUND, cash=20_000, A=(150_000, 0.05)), f"method.adaptive.urgency={urgency}"
    best, untaxed = (
        urgency * orders.error_after + (orders.fees + orders.tax) / held.wealth
        for orders in (held.orders(settings), held.orders(settings, "tax_budget=0"))
    )
    assert best <= untaxed + 2e-4
