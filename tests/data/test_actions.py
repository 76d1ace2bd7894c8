"""data.actions beside prices as traded, and the actions that other sources state or imply."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from indextrack import UserError, archive
from indextrack.market.market import Market

from cases import inspected, load, synthetic, write

DAYS = [f"2024-01-{day:02}" for day in (2, 3, 4, 5, 8)]
KINDS = "date,asset,kind,ratio,child,value\n"


def table(name, **columns):
    pd.DataFrame({"date": DAYS} | columns).to_csv(name, index=False)
    return name


def market(actions, *more, index="SP500TR", **prices):
    table("prices.csv", **{"A": [100] * 5, "B": [20, 21, 22, 23, 24], "Z": [5, 6, 5, 6, 5]} | prices)
    files = "data.prices=prices.csv", f"data.index={table('index.csv', **{index: [50, 51, 50, 51, 50]})}"
    return load("data=files", *files, f"data.actions={write('actions.csv', actions)}", *more)


def entries(found, *names):
    own = found.entitlements
    return list(zip(own.cases(found.assets), *(getattr(own, name).round(9).tolist() for name in names), strict=True))


def said(found):
    return " ".join(found.warnings)


def test_a_days_growth_is_the_close_and_the_dividend_times_the_split():
    found = market("date,asset,dividend,split\n2024-01-03,A,1,1\n2024-01-05,A,0.5,2\n", A=[100, 100, 102, 50, 51])
    assert found.returns[:, 0] == pytest.approx([0.01, 0.02, 101 / 102 - 1, 0.02])
    assert found.prices[:, 0].tolist() == [100, 100, 102, 50, 51] and found.as_traded and not found.warnings
    archive.save(Path("market.npz"), "market", found.to_state())
    stored = Market.from_state(archive.load(Path("market.npz"), "market"))
    expected = [("A on 2024-01-03", 1, 1), ("A on 2024-01-05", 2, 0), ("A on 2024-01-05", 1, 0.5)]
    assert entries(stored, "splits", "dividends") == expected
    assert entries(stored.until(2), "splits", "dividends") == expected[:1]


def test_beside_a_price_index_returns_leave_out_dividends_and_a_holder_still_gets_them():
    found = market("date,asset,dividend\n2024-01-03,A,1\n2024-01-05,A,8\n", index="GSPC", A=[100, 99, 99, 91, 91])
    assert found.returns[:, 0] == pytest.approx([-0.01, 0, 0, 0]) and found.returns_have_dividends is False
    assert entries(found, "dividends", "capital") == [("A on 2024-01-03", 1, 0), ("A on 2024-01-05", 0, 8)]


def test_a_large_payout_lowers_the_basis_and_is_named_unless_its_kind_is_given():
    prices = {"A": [100, 94, 94, 94, 94]}
    unknown = market("date,asset,dividend\n2024-01-03,A,6\n", **prices)
    assert entries(unknown, "dividends", "capital")[0][1:] == (0, 6) and "A on 2024-01-03 (6%)" in said(unknown)
    given = market(f"{KINDS}2024-01-03,A,Dividend,,,6\n", **prices)
    assert entries(given, "dividends", "capital")[0][1:] == (6, 0) and not given.warnings


@pytest.mark.parametrize(
    ("row", "child", "ratio"),
    [("0.5,B,11", 1, 0.5), ("0.5,B,", 1, 0.5), (",B,11", 1, 0.5), (",C,11", -1, 0), (",,11", -1, 0)],
)
def test_a_spin_off_is_worth_its_shares_or_else_its_value(row, child, ratio):
    found = market(f"{KINDS}2024-01-04,A,spin-off,{row}\n", A=[100, 100, 89, 89, 89])
    assert found.returns[:, 0] == pytest.approx([0] * 4) and ("sold at once" in said(found)) == (child < 0)
    assert entries(found, "received", "children", "ratios", "capital") == [("A on 2024-01-04", 11, child, ratio, 0)]
    assert found.take(slice(None), np.array([1, 0])).entitlements.children.tolist() == [min(child, 0)]
    assert found.take(slice(None), np.array([0])).entitlements.children.tolist() == [-1]


@pytest.mark.parametrize(("row", "cash", "shares"), [(",,103", 103, 0), ("4,B,11", 11, 92), ("3,Q,40", 40, 60)])
def test_a_merger_ends_a_stock_at_what_it_gives(row, cash, shares):
    found = market(f"{KINDS}2024-01-05,A,merger,{row}\n", A=[100, 100, 100, None, None])
    assert entries(found, "capital", "received") == [("A on 2024-01-05", cash, shares)]
    assert found.returns[2, 0] == pytest.approx((cash + shares) / 100 - 1)
    assert found.delisted[:, 0].tolist() == [False, False, False, True, True]


def test_actions_in_a_halt_take_effect_in_turn_when_it_ends():
    rows = "2024-01-05,A,0.5,\n2024-01-04,A,,3:2\n2024-01-03,A,1,\n"
    found = market(f"Ex Date,Symbol,Dividends,Split\n{rows}", A=[100, None, None, None, 66])
    assert found.adjusted[-1, 0] == pytest.approx(1 + 1.5 * 66.5)
    assert [each[1:] for each in entries(found, "splits", "dividends")] == [(1, 1), (1.5, 0), (1, 0.5)]
    assert set(found.entitlements.days.astype(str)) == {DAYS[-1]}


def test_several_files_are_joined_and_a_repeated_row_counts_once():
    write("more.csv", "date,asset,dividend\n2024-01-03,A,1\n2024-01-03,A,2\n2024-01-04,AA,1\n2019-01-03,A,1\n")
    found = market(
        f"{KINDS}2024-01-03,A,dividend,,,1\n2024-01-04,B,split,0.3333,,\n",
        "data.actions=[actions.csv,more.csv]",
        B=[20, 20, 60, 60, 60],
    )
    assert found.returns[0, 0] == pytest.approx(0.03) and found.returns[1, 1] == pytest.approx(0, abs=1e-15)
    assert "more.csv, line 2" in said(found) and "actions of AA were left out" in said(found)


def test_payouts_are_in_the_unit_of_their_prices_and_are_converted_with_them():
    table("fx.csv", GBPEUR=[1.2] * 5)
    units = "data.quoted_in={default:EUR,A:GBp,index:EUR}", "data.fx=fx.csv", "data.currency=EUR"
    assert entries(market("date,asset,dividend\n2024-01-03,A,2\n", *units), "dividends")[0][1] == 0.024
    with_currency = "date,asset,dividend,currency\n2024-01-03,A,0.02,{}\n"
    assert entries(market(with_currency.format("GBP"), *units), "dividends")[0][1] == 0.024
    with pytest.raises(UserError, match=r"line 2: .* in another currency"):
        market(with_currency.format("USD"), *units)


@pytest.mark.parametrize("rows", ["dividend\n2024-01-03,A,$0.02", "Dividend ($)\n2024-01-03,A,0.02"])
def test_a_dollar_sign_is_the_prices_own_dollar_and_never_their_minor_unit(rows):
    for units in ((), ("data.quoted_in=CAD",), ("data.quoted_in={default:USD,A:USX,index:USD}",)):
        assert entries(market(f"date,asset,{rows}", *units), "dividends")[0][1] == 0.02
    for unit in ("GBp", "EUR"):
        with pytest.raises(UserError, match=r"line 2: .* in another currency"):
            market(f"date,asset,{rows}", f"data.quoted_in={unit}")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2024-01-03,A,split,2,,", "the split of A on 2024-01-03 contradicts the prices"),  # a day early
        ("2024-01-04,A,split,0.5,,", "contradicts the prices"),  # upside down
        ("2024-01-04,A,split,3,,", "contradicts the prices"),
        ("2024-01-05,A,split,0.5,,", "contradicts the prices"),
        ("2024-01-05,A,dividend,,,25", "the dividend of A on 2024-01-05 contradicts"),  # in cents
        ("2024-01-05,A,spin-off,1,B,", "contradicts the prices"),
        ("2024-01-04,A,spin-off,1,B,50", "its child's price contradicts"),
        ("2024-01-04,A,spin-off,1,C,", "has a child without a price"),
        ("2024-01-04,A,merger,,,100", "has prices after its merger"),
        ("2024-01-08,A,merger,,,500", "contradicts its last price"),
        ("2024-01-08,A,merger,2,,", "needs a value, or a child and a ratio"),
        ("2024-01-04,A,split,,,", "needs a ratio"),
        ("2024-01-04,A,dividend,,,", "needs a value"),
        ("2024-01-04,A,dividend,,,-1", "zero or more"),
        ("2024-01-04,A,dividend,,,2%", "must not be a percentage"),
        ("2024-01-04,A,rights,1,,", "is no kind of action"),
        ("2024-01-03,Z,split,1.01,,", "stands beside another"),
        ("soon,A,split,2,,", "is not a date"),
    ],
)
def test_a_wrong_action_is_refused_with_its_line(row, message):
    with pytest.raises(UserError, match=rf"actions.csv, line 3\b.*{message}"):
        market(f"{KINDS}2024-01-03,Z,split,1.02,,\n{row}\n", A=[100, 100, 50, 50, 50])


def test_in_a_long_file_a_rare_doubtful_action_is_named_but_a_split_that_is_not_shown_is_refused():
    usual = "date,asset,dividend,split\n" + "".join(f"2024-01-03,B,{1e-7 * count:.7f},\n" for count in range(1, 1100))
    assert "actions.csv, line 1101 (A, -50%)" in said(market(f"{usual}2024-01-04,A,,0.5\n"))
    with pytest.raises(UserError, match="line 1101: the split of A"):
        market(f"{usual}2024-01-04,A,,2\n")


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        ("date,asset,dividend,side\n2024-01-03,A,1,x", (), "has the column side"),
        ("date,asset,ratio\n2024-01-03,A,1", (), "does not say what its rows are"),
        ("date,asset,dividend\n2024-01-03,Q,1", (), "shares no asset"),
        ("date,asset,dividend\n2024-01-03,A,1", ("data.has_dividends={prices:true}",), "seem to include dividends"),
        ("date,asset,dividend\n2024-01-03,A,1", ("data.values={prices:returns}",), "must have prices as traded"),
    ],
)
def test_a_file_that_cannot_serve_is_refused(text, more, message):
    with pytest.raises(UserError, match=message):
        market(text, *more)


def test_inspect_gives_a_file_that_means_the_same(capsys):
    first = market("date;asset;dividend;split\n03.01.2024;A;1,5;\n04.01.2024;A;;2\n", A=[100, 100, 50, 50, 50])
    rows, _ = inspected(capsys, "actions.csv", "--as", "actions")
    again = market(rows.to_csv(index=False), A=[100, 100, 50, 50, 50])
    assert entries(again, "splits", "dividends") == entries(first, "splits", "dividends") and len(rows) == 2


def paying_market():
    return synthetic("data.dividend_yield=0.03", "data.split_above=130", "data.end=2003-01-10")


def test_the_synthetic_market_keeps_its_returns_when_it_pays_and_splits():
    found, actions = paying_market(), paying_market().entitlements
    assert np.array_equal(found.adjusted, synthetic("data.end=2003-01-10").adjusted)
    worth = found.prices.copy()
    at = np.searchsorted(found.dates, actions.days), actions.columns
    worth[at] = (worth[at] + actions.dividends) * actions.splits
    assert worth[1:] / found.prices[:-1] - 1 == pytest.approx(found.returns, abs=1e-12)
    assert (actions.splits == 2).sum() > 2 and (actions.dividends > 0).sum() in range(8 * 8, 8 * 9 + 1)


@pytest.mark.parametrize(("decimals", "tolerance"), [(10, 1e-8), (4, 5e-4), (2, 0.05)])
def test_dividends_and_splits_come_from_a_close_beside_an_adjusted_close(decimals, tolerance):
    true = paying_market()
    adjusted, index = true.to_frames()
    adjusted.round(decimals).to_csv("adjusted.csv")
    pd.DataFrame(true.prices, adjusted.index, adjusted.columns).round(decimals).to_csv("close.csv")
    index.to_csv("index.csv")
    found = load("data=files", "data.prices=adjusted.csv", "data.close=close.csv", "data.index=index.csv")
    assert sorted(entries(found, "splits")) == sorted(entries(true, "splits"))
    ours, theirs = (dict(entries(each, "dividends")) for each in (found, true))
    assert ours == pytest.approx(theirs, abs=tolerance)


def test_stated_dividends_are_paid_only_where_the_prices_fall_by_them():
    table("index.csv", GSPC=[50, 51, 50, 51, 50])
    files, paid = ("data=files", "data.prices=A.csv", "data.index=index.csv"), [0, 0, 1, 0, 0]
    table("A.csv", **{"Close": [100, 100, 102, 102, 102], "Adj Close": [99, 99, 102, 102, 102], "Dividends": paid})
    assert entries(load(*files), "dividends") == [("A on 2024-01-04", 1)]  # Yahoo's adjustment would give 1.03
    table("A.csv", Close=[100, 100, 102, 102, 102], Dividends=paid)
    assert entries(load(*files, "data.has_dividends={prices:false}"), "dividends") == [("A on 2024-01-04", 1)]
    assert load(*files, "data.has_dividends={prices:true}").entitlements is None


def test_a_tiny_stated_dividend_is_not_paid_on_top_of_adjusted_prices():
    table("A.csv", Close=[130] * 5, Dividends=[0, 0, 0.01, 0, 0])
    files = "data=files", "data.prices=A.csv", f"data.index={table('index.csv', SP500TR=[50, 51, 50, 51, 50])}"
    assert load(*files, "data.has_dividends={prices:true}").entitlements is None


def test_all_the_stated_dividends_between_two_rows_are_paid():
    table("A.csv", Close=[100] * 5, Dividends=[0, 0, 0.5, 1.5, 0])
    files = "data=files", "data.prices=A.csv", f"data.index={table('index.csv', GSPC=[50, 51, None, 51, 50])}"
    assert entries(load(*files, "data.has_dividends={prices:false}"), "dividends") == [("A on 2024-01-05", 2)]


def test_crsps_returns_give_dividends_splits_and_the_proceeds_of_a_delisting():
    columns = {"PRC": [100, 99, 50, 50, 50], "RET": [0, 0, 1 / 99, 0, 0], "RETX": [0, -0.01, 1 / 99, 0, 0]}
    table("dsf.csv", PERMNO=10001, **columns, DLRET=[None] * 4 + [-0.3], sprtrn=0.001)
    found = entries(load("data=crsp", "data.prices=dsf.csv"), "splits", "dividends", "capital")
    assert [each[1:] for each in found] == [(1, 1, 0), (2, 0, 0), (1, 0, 35)]


def test_crsps_monthly_returns_give_dividends_and_splits():
    months = ["2024-01-31", "2024-02-29", "2024-03-28", "2024-04-30"]
    returns = {"MthRet": [0, 0.11, 0.2, -0.09], "MthRetx": [0, 0.1, 0.2, -0.1], "sprtrn": 0.01}
    pd.DataFrame({"PERMNO": 10001, "MthCalDt": months, "MthPrc": [100, 110, 66, 59.4]} | returns).to_csv(
        "msf.csv", index=False
    )
    found = entries(load("data=crsp", "data.prices=msf.csv"), "splits", "dividends")
    assert [each[1:] for each in found] == [(1, 1), (2, 0), (1, 0.66)]


@pytest.mark.parametrize("decimals", [2, 0])
def test_rounding_is_not_taken_for_dividends(decimals):
    """Only one of the stocks is coarse, and in whole units its dividends cannot be seen at all."""
    true = paying_market()
    adjusted, index = true.to_frames()
    rounded = dict.fromkeys(true.assets, 6) | {"S1": decimals}
    adjusted.round(rounded).to_csv("adjusted.csv")
    pd.DataFrame(true.prices, adjusted.index, adjusted.columns).round(rounded).to_csv("close.csv")
    index.to_csv("index.csv")
    found = load("data=files", "data.prices=adjusted.csv", "data.close=close.csv", "data.index=index.csv")
    ours, theirs = (each.entitlements.only(each.entitlements.columns == 0).dividends for each in (found, true))
    assert ours.sum() < 1.01 * theirs.sum() and (ours.sum() > 0.99 * theirs.sum()) == (decimals == 2)
    assert ("an account of shares misses some: S1" in said(found)) == (decimals == 0)


@pytest.mark.parametrize("last_return", [-1, -0.015, 0.015])
def test_any_delisting_return_reaches_the_holder(last_return):
    table("dsf.csv", PERMNO=10001, PRC=50, RET=0, RETX=0, DLRET=[None] * 4 + [last_return], sprtrn=0.001)
    found = load("data=crsp", "data.prices=dsf.csv").entitlements
    assert found.merges.tolist() == [True] and found.capital[0] == pytest.approx(50 * (1 + last_return), abs=1e-9)


def test_crsps_price_return_tells_cash_from_shares():
    columns = {"PRC": [100, 80, 80 / 1.03, 80 / 1.03, 80 / 1.03], "RET": 0, "RETX": [0, -0.2, 0, 0, 0]}
    table("dsf.csv", PERMNO=10001, **columns, sprtrn=0.001)
    found = entries(load("data=crsp", "data.prices=dsf.csv"), "splits", "dividends", "capital")
    assert [each[1:] for each in found] == [(1, 0, 20), (1.03, 0, 0)]


@pytest.mark.parametrize("more", [{"Adj Close": [99, 99, 99, 100, 100]}, {"Dividends": [0, 0, 0, 1, 0]}])
def test_an_action_that_the_prices_file_has_and_data_actions_lacks_is_named(more):
    table("Q.csv", Close=[100] * 5, **more)
    own = "data.prices=Q.csv", "data.has_dividends={prices:false}"
    assert "data.actions lacks: Q on 2024-01-05." in said(market("date,asset,dividend\n2024-01-03,Q,1", *own))
    assert "lacks" not in said(market("date,asset,dividend\n2024-01-05,Q,1", *own))


def test_a_row_without_a_figure_is_named():
    found = market("date,asset,dividend\n2024-01-03,A,1\n2024-01-04,A,NaN\n2024-01-05,A,0\n")
    assert "state no action, and were left out: actions.csv, line 3." in said(found)


def test_prices_that_are_named_as_adjusted_are_refused():
    table("adj_close.csv", A=[100] * 5, B=[10] * 5)
    with pytest.raises(UserError, match="seem to include dividends"):
        market("date,asset,dividend\n2024-01-03,A,1", "data.prices=adj_close.csv")


def test_one_action_in_two_files_counts_once():
    write("more.csv", "date,asset,dividend,split\n2024-01-03,A,4.2,\n2024-01-04,A,0.228,\n2024-01-05,A,,1.1\n")
    rows = "2024-01-03,A,spin-off,,,4.1\n2024-01-04,A,dividend,,,0.2275\n2024-01-05,A,spin-off,,,1\n"
    found = market(KINDS + rows, "data.actions=[actions.csv,more.csv]")
    assert found.returns[:2, 0] == pytest.approx([0.041, 0.002275]) and "more.csv, line 4; check" in said(found)


@pytest.mark.parametrize(
    ("first", "second", "paid", "warning"),
    [
        (["A,dividend,,,0.205"], "A,dividend,,,0.21", 0.205, "count once: more.csv, line 2"),
        (["A,dividend,,,0.2", "A,special dividend,,,0.6"], "A,,,,0.8", 0.8, "count once: more.csv, line 2"),
        (["A,,,,0.8"], "A,dividend,,,0.8", 0.8, "count once: actions.csv, line 2"),
        (["A,return of capital,,,0.6"], "A,dividend,,,0.6", 0.6, "count once: more.csv, line 2"),
        (["A,dividend,,,0.5"], "a,dividend,,,0.5", 0.5, "count once: more.csv, line 2"),
        (["A,spin-off,0.1,B,"], "A,spin-off,0.1,B,2.1", 2.1, "count once: more.csv, line 2"),
        (["A,dividend,,,0.2"], "A,dividend,,,0.3", 0.5, "more.csv, line 2; check that both are due"),
    ],
)
def test_one_days_payout_in_two_files_counts_once_or_is_named(first, second, paid, warning):
    write("more.csv", f"{KINDS}2024-01-03,{second}\n")
    found = market(KINDS + "".join(f"2024-01-03,{row}\n" for row in first), "data.actions=[actions.csv,more.csv]")
    assert found.returns[0, 0] == pytest.approx(paid / 100) and warning in said(found)


@pytest.mark.parametrize("day", DAYS[2:4])
def test_a_buyer_without_a_price_pays_the_merged_stocks_last_one(day):
    found = market(f"{KINDS}{day},A,merger,3,Q,\n", A=[100, 100, 120, None, None])
    assert entries(found, "received") == [(f"A on {day}", 120)]


def test_a_payout_that_new_shares_miss_between_two_prices_is_named():
    rows = "2024-01-06,A,merger,4,B,\n2024-01-07,B,dividend,,,1\n"
    found = market(KINDS + rows, A=[100, 100, 100, 100, None], B=[25, 25, 25, 25, 24])
    assert "miss a payout of their own before the next price: A on 2024-01-06" in said(found)


def test_a_buyer_may_split_between_a_merger_and_the_next_price():
    rows = "2024-01-06,A,merger,4,B,\n2024-01-07,B,split,2,,\n"
    found = market(KINDS + rows, A=[100, 100, 100, 100, None], B=[25, 25, 25, 25, 12.5])
    assert found.returns[-1, :2] == pytest.approx([0, 0]) and found.entitlements.ratios.max() == 8


def test_a_merger_on_a_day_that_the_index_lacks_counts_on_the_next():
    table("gaps.csv", SP500TR=[50, 51, None, 51, 50])
    found = market(f"{KINDS}2024-01-04,A,merger,,,120\n", "data.index=gaps.csv", A=[100, 100, None, None, None])
    assert found.returns[1, 0] == pytest.approx(0.2) and entries(found, "capital") == [("A on 2024-01-05", 120)]


def test_a_folder_of_tickers_and_one_column_for_all_figures():
    write("folder/A.csv", "Date,Dividends,Stock Splits\n2024-01-03,1,0\n2024-01-04,0,1.5\n")
    write("folder/B.csv", "date,action,value\n2024-01-04,SPLIT,3:2\n2024-01-05,DIVIDEND,0.2\n2019-01-04,merger,9\n")
    found = market("", "data.actions=folder", A=[90, 90, 60, 60, 60], B=[30, 30, 20, 20, 20])
    assert found.adjusted[-1, :2] == pytest.approx([91, 30.3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,asset,Dividend (%)\n2024-01-03,A,1", "unit of the prices"),
        ("date,asset,Dividend (cents)\n2024-01-03,A,1", "unit of the prices"),
        ("date,asset,dividend,currency\n2024-01-03,A,1,GBp", "set data.quoted_in"),
    ],
)
def test_a_unit_that_may_not_be_that_of_the_prices_is_refused(text, message):
    with pytest.raises(UserError, match=message):
        market(text)
