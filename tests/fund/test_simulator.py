from dataclasses import replace

import numpy as np
import pytest

from indextrack.errors import UserError
from indextrack.fund.metrics import measure
from indextrack.market.market import HALTED, OPEN, OUT

from cases import backtest, hold, market

FREE = ("costs=none", "fund.wealth=1000")
RISING = market([100, 110, 99], [50, 51, 51])  # gaps in return of 0.08 and -0.1; in points, of 4 and -1.5


def test_metrics_by_hand():
    figures = measure(hold(RISING, [[1]], *FREE))
    assert figures["rte"] == figures["error"] == pytest.approx(np.sqrt((0.08**2 + 0.1**2) / 2))
    assert figures["vte"] == pytest.approx(np.sqrt((4**2 + 1.5**2) / 2))
    assert figures["tracking_error"] == pytest.approx(0.18 / np.sqrt(2) * np.sqrt(252))
    assert figures["tracking_difference"] == pytest.approx(0.99 - 1.02)
    assert figures["wealth_error"] == pytest.approx((0.08 + 0.03) / 2)
    assert figures["shares"] == pytest.approx(10)
    assert figures["turnover"] == pytest.approx(0, abs=1e-12)


def test_any_power_and_the_shortfall():
    assert measure(hold(RISING, [[1]], *FREE, "objective.q=1"))["rte"] == pytest.approx(0.09)
    assert measure(hold(RISING, [[1]], *FREE, "objective=shortfall"))["error"] == pytest.approx(0.1 / np.sqrt(2))


def test_the_cash_rule_pays_out_half_the_lead_and_returns_are_net_of_it():
    figures = measure(hold(RISING, [[1]], *FREE, "objective=value", "fund.cash_rate=0.252"))
    assert figures["cash_flow"] == pytest.approx(-0.04)
    assert figures["cash_flow_interest"] == pytest.approx(-0.04 * 1.001)
    assert figures["vte"] == pytest.approx(np.sqrt((4**2 + (1060 * 0.9 / 20 - 51) ** 2) / 2))
    assert figures["vte_no_cash"] == pytest.approx(np.sqrt((4**2 + 1.5**2) / 2))
    assert figures["rte"] == pytest.approx(np.sqrt((0.08**2 + 0.1**2) / 2))


def test_turnover_retention_and_the_costs_of_a_rebalance():
    rows = [[0.5, 0.5, 0], [0.5, 0, 0.5], [0.4, 0, 0.6]]
    figures = measure(hold(market([[10] * 3] * 4), rows, *FREE, "costs.per_share=0.0001", every=1))
    assert (figures["assets"], figures["retention"], figures["max_weight"]) == (2, 0.75, 0.6)
    assert figures["turnover"] == pytest.approx(0.6, rel=1e-4)
    assert figures["cost_max"] == pytest.approx(1e-5, rel=1e-4)
    assert figures["cost_min"] == pytest.approx(2e-6, rel=1e-4)


def test_per_share_fees_use_the_price_as_traded():
    traded = replace(market([10, 10]), prices=np.array([[100.0], [100.0]]))
    assert hold(traded, [[1]], *FREE, "costs.per_share=1").journal.fees[0] == pytest.approx(1000 / 101)


def with_status(prices, second):
    return market(prices, [1] * len(prices), status=np.array([[OPEN, each] for each in second], np.int8))


def test_a_leaver_is_sold_at_its_last_price_and_pays_its_fee():
    prices = with_status([[10, 10], [10, 4], [10, np.nan], [20, np.nan]], [OPEN, OPEN, OUT, OUT])
    journal = hold(prices, [[0.5, 0.5]], *FREE, "fund.rebalance_days=null", "costs.sale_fraction=0.01").journal
    assert journal.after == pytest.approx([700, 700, 2 * 698])


def test_a_halted_stock_is_not_traded():
    prices = with_status([[10, 10], [30, np.nan], [30, 20]], [OPEN, HALTED, OPEN])
    journal = hold(prices, [[0.5, 0.5]], *FREE, every=1).journal
    assert journal.traded[1] == pytest.approx(0, abs=1e-9)
    assert journal.after[1] == pytest.approx(1500 + 1000)


@pytest.mark.parametrize(("weights", "cause"), [([1.5, -0.5], "short"), ([np.nan, 1], "finite"), ([0, 1], "chose B")])
def test_a_bad_decision_names_the_policy_and_the_day(weights, cause):
    with pytest.raises(UserError, match=f"2020-01-03 Scripted.*{cause}"):
        hold(with_status([[10, 10]] * 3, [OPEN, OUT, OUT]), [[1, 0], weights], every=1)


def halted_market(days, reopens_at=2.0):
    """Four stocks at 10. The first is halted from row 70, and meanwhile the others double."""
    prices = np.full((130, 4), 10.0)
    prices[:, 1:] *= np.interp(np.arange(130), [70, 75, 85, 90], [1, 1.5, 1.5, 2])[:, None]
    prices[70:, 0], prices[70 : 70 + days, 0] = reopens_at, np.nan
    return market(prices, np.ones(130))


def buy_and_hold(prices, *overrides):
    settings = "windows.start=2020-03-02", "method.equal.every=null", "fund.rebalance_days=null", *FREE
    return backtest("equal", *settings, *overrides, market=prices)


@pytest.mark.parametrize("assumed", [0, -0.3, -1])
@pytest.mark.parametrize("days", [10, 11, 40])
def test_the_fund_bears_the_loss_behind_a_halt_of_any_length(days, assumed):
    journal = buy_and_hold(halted_market(days, reopens_at=2), f"fund.delist_return={assumed}").journal
    reopening = 70 + days - 43  # the test starts on row 42
    assert journal.after[reopening] == pytest.approx(50 + 750 * (2 if days > 20 else 1.5))
    assert journal.after[-1] <= 50 + 1500 + 50 / 3 + 1e-6  # at most, the 50 went into the others


def test_a_stock_that_never_returns_is_written_off_at_the_assumed_return():
    result = buy_and_hold(halted_market(60), "fund.delist_return=-0.3")
    assert result.journal.after[-1] == pytest.approx((750 * 1.5 + 175) / 1.5 * 2)
    assert measure(result)["written_off"] == pytest.approx(0.25)


def test_the_loss_behind_a_halt_counts_against_later_gains():
    result = buy_and_hold(halted_market(12), "tax=italy")
    # The 250 was sold without gain and put into the others; the settlement's sales realise less than the 200 lost.
    assert result.journal.traded[70 + 12 - 42] > 0 and result.journal.tax.sum() == 0


def test_a_leaver_takes_no_weight_past_its_cap():
    result = buy_and_hold(halted_market(60), "limits.max_weight=0.25", "fund.rebalance_days=1")
    assert result.held_weights[:, 1:].max() == pytest.approx(0.25)
    assert result.held_weights[-1].tolist() == pytest.approx([0, 0.25, 0.25, 0.25])


def test_what_a_cap_cuts_off_goes_to_the_names_with_room():
    prices = market([[10] * 4] * 3, status=np.array([[OPEN] * 4, [OUT, OPEN, OPEN, OPEN], [OUT] * 4], np.int8))
    result = hold(prices, [[0.3, 0.4, 0.2, 0.1]], *FREE, "limits.max_weight=0.4")
    assert result.held_weights[1].tolist() == pytest.approx([0, 0.4, 0.4, 0.2])


def after_the_first_leaves(weights, sectors, *limits):
    status = np.full((3, len(weights)), OPEN, np.int8)
    status[1:, 0] = OUT
    prices = market([[10] * len(weights)] * 3, status=status, sectors=np.array(list(sectors)))
    return hold(prices, [weights], *FREE, *limits).held_weights[1]


def test_filling_a_sector_takes_nothing_from_a_name_at_its_cap():
    held = after_the_first_leaves([0.2, 0.3, 0.1, 0.2, 0.2], "zxxyy", "limits.max_weight=0.3", "limits.max_group=0.45")
    assert held.tolist() == pytest.approx([0, 0.3, 0.15, 0.225, 0.225])


def test_a_target_pays_its_fixed_fee_even_if_that_leaves_no_room_for_it():
    """On the third day halted A is just under half of the fund after two fees, and just over it after three."""
    status = np.array([[OPEN] * 3] + [[HALTED, OPEN, OPEN]] * 3, np.int8)
    rows = [[10, 10, 10], [20, 10, 10], [20, 10, 13.44], [20, 10, 13.44]]
    prices = market(rows, status=status, sectors=np.array(list("xxy")))
    result = hold(prices, [[0.4, 0.1, 0.5]], *FREE, "costs.per_asset=1", "limits.max_group=0.5")
    assert result.journal.fees == pytest.approx([3, 3, 3])
    assert result.held_weights[2, 1] == 0


@pytest.mark.parametrize("seed", range(10))
def test_a_leavers_share_is_spread_as_if_poured_in_drops(seed):
    sectors, weights = np.array(list("wxxxyyzz")), 0.125 + 0.02 * np.random.default_rng(seed).permutation(8) - 0.07
    weights[1:4] *= min(0.38 / weights[1:4].sum(), 1)
    poured = np.zeros(8)
    while poured.sum() < weights.sum():
        with_room = (poured < 0.2) & [poured[sectors == own].sum() < 0.38 and own != "w" for own in sectors]
        poured += 5e-4 * weights * with_room
    held = after_the_first_leaves(weights, sectors, "limits.max_weight=0.2", "limits.max_group=0.38")
    assert held == pytest.approx(poured, abs=5e-4)


@pytest.mark.parametrize("days", ["null", "3"])
def test_the_cash_rule_keeps_one_schedule_whenever_a_method_decides(days):
    prices = market(100 * 1.01 ** np.arange(20), np.ones(20))
    terms = *FREE, "objective=value", f"fund.rebalance_days={days}"
    rarely, often = (hold(prices, [[1]], *terms, every=every).journal.flow for every in (None, 2))
    assert rarely == pytest.approx(often)
    assert np.flatnonzero(rarely).tolist() == list(range(1, 19) if days == "null" else range(3, 19, 3))
