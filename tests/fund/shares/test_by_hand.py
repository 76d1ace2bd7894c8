"""Small accounts whose figures can be worked out on paper."""

from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from indextrack import Decision, Policy, UserError
from indextrack.fund.metrics import measure
from indextrack.fund.shares.engine import ShareEngine
from indextrack.fund.simulator import simulate
from indextrack.market.actions import Entitlements
from indextrack.market.market import HALTED, OPEN, OUT
from indextrack.market.windows import Window

from cases import mandate, market

ACCOUNT = "preset=us_account", "costs.proportional=0", "fund.wealth=1000", "fund.index_fund_fee=0"


@dataclass
class OnRows(Policy):
    """Trades to these weights on these rows, and otherwise leaves the account alone if it can."""

    rows: dict
    every: int = 1

    def decide(self, past, account):
        if len(past) - 1 in self.rows:
            return Decision(np.array(self.rows[len(past) - 1], float), hold=True)
        held = account.weights * (past.tradable | past.halted)
        return Decision(held / max(held.sum(), 1), hold=True)


def with_actions(prices, dates, index=None, **actions):
    """`actions` has a `row` and a `column` beside the fields of `Entitlements`."""
    found, actions = market(prices, index, dates), {name: np.array(values) for name, values in actions.items()}
    if not actions:
        return found
    return replace(
        found, entitlements=Entitlements.of(found.dates[actions.pop("row")], actions.pop("column"), **actions)
    )


def run(prices, rows, *overrides, flows=None):
    window = Window(0, 0, 0, len(prices) - 1)
    return simulate(OnRows(rows), prices, window, mandate(*ACCOUNT, *overrides), None, flows, ShareEngine.open)


def table(result, name, *columns):
    return pd.DataFrame(result.statement.tables[name])[list(columns)].to_numpy().tolist()


def test_a_years_tax_is_paid_in_april_and_is_no_tracking_event():
    dates = "2023-01-03", "2023-06-01", "2024-04-12", "2024-04-15", "2024-04-16"
    prices = with_actions([[10, 10], [15, 15], [15, 15], [15, 15], [30, 30]], dates)
    result = run(prices, {0: [1, 0], 1: [0, 1]}, "fund.whole_shares=false")
    assert result.journal.tax == pytest.approx([0, 0, 0, 204])
    assert result.journal.after[-1] == pytest.approx(2 * (1500 - 204))
    figures = measure(result)
    assert (figures["tracking_error"], figures["vte"], figures["tracking_difference"]) == pytest.approx(
        (0, 0, 0), abs=1e-9
    )
    assert table(result, "tax_years", "year", "short", "tax") == [[2023, 500, pytest.approx(204)], [2024, 0, 0]]
    assert figures["wealth_if_sold"] == pytest.approx(2592 - 0.408 * 1296)
    assert (figures["index_fund"], figures["index_fund_if_sold"]) == pytest.approx((3000, 3000 - 0.238 * 2000))
    assert figures["tax_alpha"] == pytest.approx(np.log(2592 / 3000))
    assert figures["tax_alpha_if_sold"] == pytest.approx(np.log(figures["wealth_if_sold"] / 2524))


def test_tax_that_is_not_due_yet_counts_in_the_window_that_incurred_it():
    prices = with_actions([[10], [15], [15]], ["2023-01-03", "2023-06-01", "2023-12-29"])
    for continuous in ("true", "false"):
        figures = measure(run(prices, {0: [1], 1: [0]}, f"fund.continuous={continuous}"))
        assert figures["tax"] == pytest.approx(0.204) and figures.get("wealth", 1296) == pytest.approx(1296)


@pytest.mark.parametrize("row", [2, 3, 5])
@pytest.mark.parametrize("flow", [-500, 5000])
def test_a_flow_while_tax_is_owed_changes_neither_the_score_nor_tax_alpha(row, flow):
    """Prices stand still after the sale. The fund's own tax on a redemption is ruled out by an index that is flat."""
    dates = "2023-01-03", "2023-06-01", "2023-12-01", "2024-04-12", "2024-04-15", "2024-08-01", "2024-12-30"
    prices = with_actions([[10, 10], *[[15, 15]] * 6], dates, [1] * 7)
    flows = flow * (np.arange(7) == row)
    with_it, without = (run(prices, {0: [1, 0], 1: [0, 0.5]}, flows=each) for each in (flows, None))
    assert with_it.journal.paid == pytest.approx([0, 0.204, 0, 0, 0, 0])
    for name in ("tax_alpha", "tax_alpha_if_sold"):
        assert measure(with_it)[name] == pytest.approx(measure(without)[name]) == pytest.approx(np.log(1296 / 1500))


def test_a_late_deposit_does_not_dilute_the_tax_on_selling():
    prices = with_actions([[10], [20], [20]], ["2020-01-02", "2023-06-01", "2023-06-02"], [1, 1, 1])
    figures = measure(run(prices, {0: [1]}, flows=np.array([0, 1e6, 0])))
    assert figures["tax_alpha_if_sold"] == pytest.approx(np.log(1 - 238 / 2000))


@pytest.mark.parametrize(("redeemed", "message"), [(1280, None), (1300, "the tax of 204 is more than the account")])
def test_a_tax_bill_may_take_nearly_all_that_a_redemption_has_left(redeemed, message):
    dates = "2023-01-03", "2023-06-01", "2023-07-03", "2024-04-15", "2024-04-16"
    prices, flows = with_actions([[10, 1], *[[15, 1]] * 4], dates), np.array([0, 0, -redeemed, 0, 0])
    with pytest.raises(UserError, match=message) if message else nullcontext():
        assert run(prices, {0: [1, 0], 1: [0, 1]}, flows=flows).journal.tax[-1] == pytest.approx(204)


@pytest.mark.parametrize(
    ("then", "price"), [({"splits": [1, 2]}, 60), ({"merges": [False, True], "capital": [0, 120]}, 120)]
)
def test_a_spin_off_comes_before_its_parents_later_actions_in_the_same_row(then, price):
    given = {"received": [30.0, 0], "children": [1, -1], "ratios": [0.5, 0]} | then
    prices = with_actions([[100, np.nan], [price, 60]], None, row=[1, 1], column=[0, 0], **given)
    result = run(prices, {0: [1, 0]})
    assert result.journal.after[-1] == 1500 and table(result, "lots", "shares", "total_cost")[-1] == [5, 200]


def test_two_spin_offs_of_one_day_divide_the_basis_by_value():
    given = {"row": [1, 1], "column": [0, 0], "received": [30.0, 20], "children": [1, 2], "ratios": [1.0, 1]}
    result = run(with_actions([[100, np.nan, np.nan], [50, 30, 20]], None, **given), {0: [1, 0, 0]})
    assert np.ravel(table(result, "lots", "total_cost")) == pytest.approx([500, 300, 200])


@pytest.mark.parametrize(
    ("price", "given"),
    [
        (48, {"dividends": [2.0, 0], "received": [0, 50.0], "children": [-1, 1], "ratios": [0, 1.0]}),
        (78, {"dividends": [20.0, 2]}),
    ],
)
def test_a_reinvested_dividend_makes_no_money_from_the_days_other_actions(price, given):
    prices = with_actions([[100, 50], [price, 50]], None, row=[1, 1], column=[0, 0], **given)
    result = run(prices, {0: [1, 0]}, "fund.whole_shares=false", "fund.dividends=reinvested")
    assert result.journal.after[-1] == pytest.approx(1000)
    assert table(result, "tax_years", "dividends") == [[pytest.approx(10 * sum(given["dividends"]))]]


def test_shares_that_arrive_today_miss_their_own_stocks_spin_off():
    given = {"row": [1, 1], "column": [0, 1], "received": [20.0, 10], "children": [1, 2], "ratios": [1.0, 1]}
    result = run(with_actions([[100, 30, np.nan], [80, 20, 10]], None, **given), {0: [1, 0, 0]})
    assert result.journal.after[-1] == 1000 and table(result, "lots", "shares") == [[10], [10]]


@pytest.mark.parametrize("flow", [0, -500, 9000])
@pytest.mark.parametrize(("tax", "rate"), [("us", 0.238), ("italy", 0.26)])
def test_a_dividends_tax_counts_on_the_money_that_was_there_before_that_days_flow(flow, tax, rate):
    dates = "2023-01-03", "2023-05-31", "2023-06-01", "2023-06-02"
    prices = with_actions([[10], [10], [10], [10]], dates, row=[2], column=[0], dividends=[0.4])
    result = run(prices, {0: [1]}, "fund.whole_shares=false", f"tax={tax}", flows=np.array([0, 0, flow, 0]))
    assert result.journal.paid == pytest.approx([0, 0.04 * rate, 0])


def test_a_loss_is_refunded_only_if_it_is_not_bought_back_in_january():
    for bought, refund in (("2024-01-19", 0), ("2024-01-22", 0.408 * 200)):
        dates = "2023-01-03", "2023-12-20", bought, "2024-04-15", "2024-04-16"
        result = run(with_actions([[10], [8], [8], [8], [8]], dates), {0: [1], 1: [0], 2: [1]})
        assert result.journal.tax.sum() == pytest.approx(-refund)
        assert table(result, "lots", "shares", "total_cost") == [[100, 800 if refund else 1000]]


def test_a_dividend_comes_in_cash_and_italy_taxes_it_at_once():
    prices = with_actions([[10], [9.5], [9.5]], None, [10, 10, 10], row=[1], column=[0], dividends=[0.5])
    result = run(prices, {0: [1]}, "tax=italy")
    assert result.journal.tax.tolist() == [0, 13] and result.traded_to[:, 0].tolist() == [1000, 950]
    assert result.journal.after.tolist() == [1000, 987] and result.journal.growth == pytest.approx([1, 1])


def test_a_dividend_is_no_lead_over_an_index_that_lacks_dividends():
    prices = with_actions([[10], [9.5], [9.5]], None, row=[1], column=[0], dividends=[0.5])
    result = run(replace(prices, returns_have_dividends=False, index_has_dividends=False), {0: [1]}, "tax=none")
    figures = measure(result)
    assert (figures["rte"], figures["vte"]) == pytest.approx((0, 0), abs=1e-12)
    assert (figures["wealth"], figures["index_fund"]) == pytest.approx((1000, 1000))


def test_a_split_leaves_whole_shares_and_pays_for_the_fraction():
    prices = with_actions([[300], [220], [220]], None, row=[1], column=[0], splits=[1.5])
    result = run(prices, {0: [0.9]})
    assert table(result, "lots", "shares", "total_cost") == [[4, 800]] and result.journal.after[-1] == 1090
    assert table(result, "tax_years", "short") == [[10]] and table(result, "trades", "shares") == [[3]]


@pytest.mark.parametrize(("child", "lots", "gain"), [(1, [[10, 800], [5, 200]], 0), (-1, [[10, 800]], 100)])
def test_a_spin_off_divides_the_basis_by_value(child, lots, gain):
    given = {"received": [30.0], "children": [child], "ratios": [0.5 * (child > 0)]}
    prices = with_actions([[100, np.nan], [120, 60], [120, 60]], None, row=[1], column=[0], **given)
    result = run(prices, {0: [1, 0]})
    assert table(result, "lots", "shares", "total_cost") == lots and result.journal.after[-1] == 1500
    assert table(result, "tax_years", "short") == [[gain]]


@pytest.mark.parametrize(("cash", "ratio", "gain"), [(0.0, 3.0, 0), (30.0, 2.25, 200), (120.0, 0.0, 200)])
def test_a_merger_keeps_the_basis_as_far_as_it_pays_in_shares(cash, ratio, gain):
    given = {"capital": [cash], "received": [40 * ratio], "children": [1 if ratio else -1], "ratios": [ratio]}
    prices = with_actions(
        [[100, 40], [120, 40], [np.nan, 40]], None, [1, 1, 1], row=[1], column=[0], merges=[True], **given
    )
    prices = replace(prices, status=np.array([[OPEN, OPEN], [OUT, OPEN], [OUT, OPEN]], np.int8))
    result = run(prices, {0: [1, 0], 1: [0, 1]}, "fund.whole_shares=false")
    assert result.traded_to[1] == pytest.approx([0, 1200]) and table(result, "tax_years", "short") == [[gain]]
    assert sum(cost for (cost,) in table(result, "lots", "total_cost")) == pytest.approx(1000 + gain)


def test_tax_waits_while_everything_is_halted():
    dates = "2023-01-03", "2023-06-01", "2024-04-15", "2024-04-16", "2024-04-17"
    prices = with_actions([[10, 10], [15, 15], [15, np.nan], [15, 15], [15, 15]], dates, [1] * 5)
    status = np.where(np.isnan(prices.prices), HALTED, OPEN).astype(np.int8)
    result = run(replace(prices, status=status), {0: [1, 0], 1: [0, 1]})
    assert result.journal.tax == pytest.approx([0, 0, 0, 204]) and table(result, "trades", "shares")[-1] == [-14]


def test_a_redemption_beyond_the_account_is_refused():
    with pytest.raises(UserError, match=r"On 2020-01-03 the redemption of 1,001 in fund\.flows"):
        run(market([[10], [10], [10]]), {0: [1]}, flows=np.array([0, -1001, 0]))


def index_fund(*overrides, flows=None):
    """Two years in which the index gains 10% and 20%, with a dividend of 2% of the first price each June."""
    dates = "2022-01-03", "2022-06-21", "2022-12-30", "2023-01-03", "2023-04-17", "2023-06-21", "2023-12-29"
    prices, index = [[100], [98], [98], [98], [98], [96], [96]], [100, 100, 110, 110, 110, 110, 132]
    found = with_actions(prices, dates, index, row=[1, 5], column=[0, 0], dividends=[2.0, 1.96])
    return measure(run(replace(found, periods_per_year=3), {0: [0]}, *overrides, flows=flows))


def test_the_index_fund_pays_its_fee_and_takes_the_same_flows():
    figures = index_fund("tax=none", "fund.index_fund_fee=0.03", flows=np.array([0, 0, 0, 500, 0, 0, 0]))
    assert figures["index_fund"] == pytest.approx(1320 * 0.99**6 + 600 * 0.99**3)
    assert figures["tax_alpha"] == pytest.approx(-6 * np.log(0.99))


def test_the_index_fund_pays_tax_on_its_dividends_by_selling_units():
    first_tax = 0.238 * 20
    left = 1100 - first_tax
    gain = first_tax * (1 - 1 / 1.078)  # the oldest units cost 1, and are sold at 0.98 × 1.1
    owed = 0.238 * (0.02 * left + gain)
    assert index_fund()["index_fund"] == pytest.approx(1.2 * left - owed)


def test_a_german_index_fund_prepays_what_its_dividends_fall_short_of():
    def worth(least):
        figures = index_fund("tax=germany", "tax.allowance=0", f"tax.fund_prepaid={least}")
        return figures["index_fund"]

    prepaid = 0.26375 * 0.7 * (0.05 - 0.02) * 1000 / 0.98  # less a little, since the units that pay tax now gain less
    assert worth(0.02) == worth(0) and 0.99 * prepaid < worth(0) - worth(0.05) < prepaid
