from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from indextrack.cli.main import main
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.errors import UserError
from indextrack.fund.metrics import measure
from indextrack.study import stages

from cases import backtest, load, synthetic, write

FILES = ("data=files", "data.prices=p.csv", "data.index=i.csv")
DAYS = ["2020-01-02", "2020-01-03", "2020-01-06", "2020-01-07"]


def table(name, days=DAYS, **columns):
    pd.DataFrame(columns, pd.Index(days, name="date")).to_csv(name)


def frames():
    market = synthetic()
    prices = pd.DataFrame(market.prices, pd.Index(market.dates, name="date"), market.assets).round(4) * 16
    return prices, pd.DataFrame({"index": market.index}, prices.index)


def results(*overrides):
    common = "windows.first=2003 windows.last=2003 methods=[equal,rolling] workers=1 mlflow.enabled=false"
    return stages.run(Study(compose([*FILES, *common.split(), *overrides]))).table


def test_saved_forms_give_the_same_results():
    prices, index = frames()
    prices.to_csv("p.csv"), index.to_csv("i.csv")
    prices.iloc[::-1, ::-1].to_csv("eu.csv", sep=";", decimal=",", date_format="%d.%m.%Y", encoding="utf-16")
    prices.rename_axis(columns="Symbol").stack().rename("Price").reset_index().to_parquet("long.parquet")
    prices.pct_change().dropna().to_csv("returns.csv")
    clean = results()
    assert results("data.prices=eu.csv").equals(clean)
    assert results("data.prices=long.parquet").equals(clean)
    assert results("data.prices=returns.csv", "costs=none")["rte"].tolist() == pytest.approx(
        results("costs=none")["rte"]
    )


@pytest.mark.parametrize(("rule", "periods"), [("W-FRI", 52), ("ME", 12)])
def test_weekly_and_monthly_data_annualise(rule, periods):
    for frame, name in zip(frames(), ("p.csv", "i.csv"), strict=True):
        frame.resample(rule).last().to_csv(name)
    results()
    daily = stages.read_results(Path("results")).daily.query("method == 'equal'")
    expected = (daily["fund_return"] - daily["index_return"]).std() * np.sqrt(periods)
    assert pd.read_csv("results/results.csv")["tracking_error"][0] == pytest.approx(expected)


def test_the_or_library_holds_its_own_index():
    write("or.txt", "2\n2\n 100 110 121\n 1 2\n 3 10 20\n 30\n")
    market = load("data=files", "data.prices=or.txt", "data.index=or.txt")
    assert (market.index.tolist(), market.prices[-1].tolist(), market.periods_per_year) == (
        [100, 110, 121],
        [3, 30],
        52,
    )


@pytest.mark.parametrize(
    ("index", "growth", "warning"), [("SP500", 2, "to match the index"), ("SP500TR", 10 / 4.8, None)]
)
def test_like_is_paired_against_like(index, growth, warning):
    table("p.csv", **{"Close": [5, 6, 8, 10], "Adj Close": [4.8, 5.8, 7.9, 10]})
    table("i.csv", **{index: [1, 1.1, 1.2, 1.3]})
    market = load(*FILES)
    assert (market.adjusted[-1, 0] / market.adjusted[0, 0], market.prices[0, 0], market.as_traded) == (growth, 5, True)
    assert [warning in each for each in market.warnings] == ([True] if warning else [])


@pytest.mark.parametrize("factor", [3 / 2, 5 / 4, 11 / 10, 1 / 8, 3.3], ids=str)
@pytest.mark.parametrize("one_file", [False, True])
def test_closes_with_a_split_are_prices_and_give_no_returns(factor, one_file):
    adjusted, closes = [10, 11, 12, 13], [10 * factor, 11 * factor, 12, 13]
    table("i.csv", SP500=[1, 1, 1, 1])
    if one_file:
        table("p.csv", **{"Close": closes, "Adj Close": adjusted})
    else:
        table("p.csv", p=adjusted), table("c.csv", p=closes)
    files = FILES if one_file else (*FILES, "data.close=c.csv")
    market = load(*files)
    assert (market.adjusted[:, 0].tolist(), market.as_traded) == (adjusted, True)
    assert market.prices[:, 0] == pytest.approx(closes)
    assert "p on 2020-01-06" in market.warnings[0]
    assert "drifts above" in market.warnings[1]
    with pytest.raises(UserError, match="p on 2020-01-06"):
        load(*files, "data.pairing=price")


def test_split_adjusted_closes_give_returns_on_the_days_that_can_be_checked():
    table("i.csv", SP500=[1, 1, 1, 1]), table("p.csv", A=[None, 9.8, 5, 6], B=[1] * 4)
    table("c.csv", A=[15, 10, 5, 6], B=[1] * 4)
    np.testing.assert_allclose(load(*FILES, "data.close=c.csv").adjusted[:, 0], [np.nan, 10, 5, 6])


def test_closes_are_the_prices_beside_a_series_without_dividends():
    table("i.csv", SP500=[1, 1, 1, 1]), table("p.csv", A=[5, 5, 5, 6]), table("c.csv", A=[10, 10, 5, 6])
    market = load(*FILES, "data.close=c.csv", "data.has_dividends={prices:false}", "data.pairing=price")
    assert (market.adjusted[0, 0], market.prices[0, 0], market.warnings) == (5, 10, ())


def test_a_stock_that_the_closes_lack_is_kept_and_named():
    table("i.csv", SP500=[1, 1, 1, 1]), table("p.csv", A=[5] * 4, B=[7] * 4), table("c.csv", A=[6] * 4)
    market = load(*FILES, "data.close=c.csv")
    assert (market.adjusted[0].tolist(), market.prices[0].tolist()) == ([5, 7], [6, 7])
    assert any("missing, or start late, for B." in warning for warning in market.warnings)


def test_a_split_in_a_fund_that_stands_in_for_the_index_is_no_return():
    table("p.csv", A=[1] * 4), table("i.csv", **{"Close": [3, 3, 2, 2], "Adj Close": [2] * 4})
    assert load(*FILES, "data.has_dividends={prices:false}").index.tolist() == [2] * 4


@pytest.mark.parametrize("columns", [("Close", "Adj Close"), ("Adj Close",)])
@pytest.mark.parametrize(("name", "first"), [("^GSPC", 10), ("^GDAXI", 9.8), ("^RUTTR", 9.8), ("^OTHER", 9.8)])
def test_an_adjusted_close_does_not_tell_an_indexs_dividends(name, first, columns):
    table("p.csv", **{"Close": [10] * 4, "Adj Close": [9.8, 9.8, 10, 10]})
    table("i.csv", ticker=name, **{column: [1] * 4 for column in columns})
    market = load(*FILES)
    assert market.adjusted[0, 0] == first
    assert any("not known whether" in warning for warning in market.warnings) == (name == "^OTHER")


def test_a_percent_sign_holds_for_its_own_column():
    table("i.csv", X=[1] * 4), table("p.csv", ticker="A", Return=[0.1] * 4, Vol=["5%"] * 4)
    assert load(*FILES).returns[:, 0] == pytest.approx(0.1)
    table("p.csv", A=[30, 31, 32, 33], Move=["1%"] * 4)
    for stated in ("null", "prices"):
        with pytest.raises(UserError, match="percent signs for Move and none for A"):
            load(*FILES, f"data.values={stated}")
    table("p.csv", A=["1%"] * 4, B=[0] * 4)
    assert load(*FILES).returns[0] == pytest.approx([0.01, 0])


def test_of_the_assets_that_lack_a_column_the_first_is_named():
    Path("folder").mkdir()
    table("i.csv", X=[1] * 4), table("folder/Z.csv", **{"Adj Close": [1] * 4})
    for name in "ABCDEFGH":
        table(f"folder/{name}.csv", Close=[1] * 4)
    with pytest.raises(UserError, match=": A lacks the column"):
        load(*FILES, "data.prices=folder")


def test_the_bundled_data_warns_of_its_dividends():
    assert "the fund drifts above the index" in load().warnings[0]


def test_days_that_nearly_all_lack_and_calendars_that_differ_are_left_out_and_reported():
    table("p.csv", **{name: [1, 1.1 if name == "A" else None, 1.2, 1.3] for name in "ABCDEF"})
    table("i.csv", [*DAYS[:2], DAYS[3]], X=[1, 1.1, 1.2])
    market = load(*FILES, "data.has_dividends={prices:true,index:true}")
    assert market.dates.astype(str).tolist() == [DAYS[0], DAYS[3]]
    assert ["nearly all" in market.warnings[0], DAYS[1] in market.warnings[0], DAYS[2] in market.warnings[1]] == [
        True
    ] * 3


def test_optional_series_use_only_what_was_known():
    table("p.csv", A=[10, 11, 12, 13], B=[1, 1, 1, 1]), table("i.csv", X=[1, 1, 1, 1])
    table("rate.csv", ["2020-01-03", "2020-01-06", "2020-01-08"], DTB3=[2, ".", 9])
    table("caps.csv", ["2020-01-04"], a=[120], b=[7])
    write(
        "members.csv", "symbol,name,opt-in,opt-out\nA,An A,2020-01-03,2020-01-07\nB,A B,2019-01-01,\nC,,2019-01-01,\n"
    )
    write("sectors.csv", "Sectors\nasset;sector\nB;Banks\n")
    roles = {"rate": "rate", "caps": "caps", "membership": "members", "sectors": "sectors"}
    market = load(*FILES, *(f"data.{role}={name}.csv" for role, name in roles.items()))
    np.testing.assert_allclose(market.rate, [np.nan, 0.02, 0.02, 0.02])
    np.testing.assert_allclose(market.caps[:, 0], [np.nan, np.nan, 120, 130])
    assert market.member.T.tolist() == [[False, True, True, False], [True] * 4]
    assert market.sectors.tolist() == ["", "Banks"]
    assert any("1 members in members.csv have no prices" in warning for warning in market.warnings)


def test_lists_of_members_hold_until_the_next():
    table("p.csv", A=[1] * 4, B=[1] * 4), table("i.csv", X=[1] * 4)
    write("m.csv", "date,ticker\n2020-01-01,A\n2020-01-06,B\n")
    assert load(*FILES, "data.membership=m.csv").member[:, 0].tolist() == [True, True, False, False]


def test_spells_without_assets_are_refused_and_a_sector_has_one_spelling():
    table("p.csv", A=[1] * 4, B=[1] * 4), table("i.csv", X=[1] * 4)
    with pytest.raises(UserError, match="needs the columns asset"):
        load(*FILES, "data.membership=" + write("m.csv", "start_date,end_date\n2020-01-01,2020-01-06\n"))
    sectors = write("s.csv", "asset,sector\nA,Energy\nB,ENERGY\n")
    assert load(*FILES, f"data.sectors={sectors}").sectors.tolist() == ["Energy", "Energy"]


def test_files_that_do_not_fit_together_are_refused():
    table("p.csv", A=[1] * 4), table("i.csv", X=[1] * 4, Y=[2] * 4)
    with pytest.raises(UserError, match=r"2 series.*data.column=\{index:X\}"):
        load(*FILES)
    assert load(*FILES, "data.column={index:y}").index[0] == 2
    table("i.csv", ["2021-01-04", "2021-01-05"], X=[1, 1])
    with pytest.raises(UserError, match="share 0 dates"):
        load(*FILES)


@pytest.mark.parametrize("weighting", ["price", "cap"])
def test_replication_follows_an_index_of_its_kind_exactly(weighting):
    overrides = f"data.weighting={weighting}", "costs=none", "fund.rebalance_days=null"
    assert measure(backtest(weighting, *overrides))["rte"] < 1e-12


def test_inspect_shows_what_looks_wrong(capsys):
    prices = frames()[0].iloc[:40, :3]
    prices.iloc[20:, 0] /= 2
    prices.iloc[5:25, 1] = 7
    prices.iloc[30, 2] = np.nan
    prices.to_csv("p.csv")
    main(["inspect", "p.csv"])
    said = capsys.readouterr().out
    for fact in ("wide", "40, from 2001-01-02", "3: S1, S2, S3", "1 between", "splits: S1 on 2001-01-30", "S2 from"):
        assert fact in said
    main(["inspect", write("q.csv", "date,=1+1\n01/02/2020,5\n"), "--csv", "data.day_first=true"])
    assert capsys.readouterr().out == "date,asset,value\n2020-02-01,'=1+1,5.0\n"
