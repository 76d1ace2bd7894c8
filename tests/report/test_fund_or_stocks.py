"""A taxed account against its index fund: the split of the gap, the answer, and the range over start years."""

import shlex
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from indextrack import archive, read_results
from indextrack.report.answer import answer
from indextrack.report.files import write_all
from indextrack.report.gap import gap_of
from indextrack.report.study_page import study_page
from indextrack.study import stages, tasks

from cases import market, study, synthetic, write

PAYING = "data.dividend_yield=0.03", "data.split_above=140"
ACCOUNT = "preset=us_account", "methods=[harvest]", "method.harvest.every=138", *PAYING
ALONE = "fund.other_starts=false"
DAYS = np.busday_offset("2001-01-02", np.arange(1050))


@pytest.fixture(autouse=True)
def without_files(monkeypatch):
    monkeypatch.setattr("indextrack.report.files.write_all", lambda *_: None)
    monkeypatch.setattr("indextrack.report.files.write_png", lambda *_: None)


def run(*settings, market=None):
    return stages.run(study(*ACCOUNT, *settings), market)


def flows(*rows):
    return "fund.flows=" + write("flows.csv", "\n".join(["date,amount", *rows]))


def one_stock(*settings):
    """The stock goes from 100 to 220 and the index to 200, both in March 2004. Trading costs 1%."""
    rises = np.datetime64("2004-03-01") <= DAYS
    terms = "methods=[equal]", "tax=italy", "costs.proportional=0.01", "fund.whole_shares=false", "fund.wealth=1010"
    prices = market(np.where(rises, 220.0, 100), np.where(rises, 200.0, 100), DAYS)
    return run(*terms, "fund.index_fund_fee=0", ALONE, *settings, market=prices)


@cache
def any_account():
    return one_stock()


@pytest.mark.parametrize(
    ("window", "days"), [((), 733), (("windows.start=2004-01-05", "windows.end=2004-05-04"), 120)], ids=str
)
def test_the_split_by_hand(window, days):
    gap = gap_of(one_stock(*window), "equal")
    stocks, fund = 2178 - 0.26 * (2178 - 1010), 2020 - 0.26 * 1010
    assert list(gap.wealth.values()) == pytest.approx([2200, stocks, 2020, fund])
    assert gap.years == days / 365.25
    assert np.multiply(gap.kept, gap.years) == pytest.approx(np.log([1, 1000 / 1010, 1.1]), abs=1e-12)
    on_luck = (1 - 0.26 * (2200 - 1010) / 2200) / (1 - 0.26 * (2000 - 1010) / 2000)
    by_hand = [stocks / 2178 / (fund / 2020) / on_luck, 1000 / 1010 * 0.99, 1.1 * on_luck]
    assert np.multiply(gap.sold, gap.years) == pytest.approx(np.log(by_hand))


def test_a_deposit_is_no_luck():
    results = one_stock(flows("2004-06-01,5000"))
    gap = gap_of(results, "equal")
    assert gap.kept.luck * gap.years == pytest.approx(np.log(1.1))
    costs = np.log([1000 / 1010, (2200 + 5000 / 1.01) / 7200, 0.99]).sum()
    assert gap.sold.costs * gap.years == pytest.approx(costs)
    assert "weighted by time" in repr(results)


@pytest.mark.parametrize("index_has_dividends", [True, False])
def test_the_parts_add_up_to_the_gap_in_wealth(index_has_dividends):
    prices = replace(synthetic(*PAYING), index_has_dividends=index_has_dividends)
    results = run(ALONE, "costs=ib", market=prices)
    check_the_sum(gap_of(results, "harvest"))


def check_the_sum(gap):
    for split, ending in ((gap.kept, ""), (gap.sold, "_if_sold")):
        in_wealth = np.log(gap.wealth[f"wealth{ending}"] / gap.wealth[f"index_fund{ending}"])
        assert sum(split) * gap.years == pytest.approx(in_wealth, abs=1e-9)


def test_an_overdrawn_fund_gives_no_answer():
    results = one_stock(flows("2004-06-01,-1800"), "costs.proportional=0", "fund.index_fund_fee=0.03")
    assert study_page(results).lead.decision.startswith("There is no answer") and "nan" not in repr(results)


@pytest.mark.parametrize(
    ("changes", "by_start", "expected"),
    [
        ({}, [5, 30, 40], "Holding the stocks paid"),
        ({}, [5, 9, 400], "Buy the fund. Holding the stocks paid from this start, but not from most"),
        ({}, [5], "Holding the stocks paid"),
        ({"tax": -5, "luck": 900}, [50, 50], "Buy the fund. Luck aside, the stocks under equal lost 7.0"),
        ({"tax": 11, "luck": 900}, [50, 50], "more than 10 to be worth the work"),
        ({"error": 100}, [50, 50], "no more than the 50.0 that luck"),
        ({"flows": 1}, [50, 50], "your money, most of which came or went later, did no better"),
    ],
)
def test_the_answer(monkeypatch, changes, by_start, expected):
    results = any_account()
    made_up = {name: size / 1e4 for name, size in ({"tax": 42, "luck": 0, "error": 20, "flows": 0} | changes).items()}
    gap = gap_of(results, "equal")
    sold = gap.sold._replace(tax=made_up["tax"], costs=-2e-4, luck=made_up["luck"])
    gap = replace(gap, sold=sold, years=4, tracking_error=made_up["error"])
    if made_up["flows"]:
        gap = replace(gap, has_flows=True, wealth=gap.wealth | {"wealth_if_sold": 1.0})
    monkeypatch.setattr("indextrack.report.answer.gap_of", lambda *_: gap)
    starts = {"start": range(len(by_start)), "outside_gains": 0, "tax_on_luck": 0}
    results = replace(results, starts=pd.DataFrame(starts | {"tax_alpha_if_sold": np.divide(by_start, 1e4)}))
    decision = answer(results).decision
    assert expected in decision and decision.startswith("Buy the fund") != expected.startswith("Holding")
    if "not from most" in expected:
        from_holdings = replace(results, config=results.config | {"holdings": "mine.csv"})
        assert answer(from_holdings).decision.startswith("Keeping the stocks paid")


def test_good_luck_does_not_count():
    lucky = answer(any_account())
    assert lucky.decision.startswith("Buy the fund") and "alone put the stocks ahead" in lucky.remarks[0]


@pytest.mark.parametrize("tax", ["italy", "us"])
@pytest.mark.parametrize(("price", "index"), [(150.0, 200.0), (98.0, 200.0), (60.0, 80.0), (260.0, 200.0)])
def test_luck_is_no_tax_alpha(price, index, tax):
    """Nothing is harvested, so any tax alpha is the tax on luck, at whatever rate the last sale has."""
    moved = np.datetime64("2004-03-01") <= DAYS
    lagging = market(np.where(moved, price, 100), np.where(moved, index, 100), DAYS)
    terms = "methods=[equal]", f"tax={tax}", "costs.proportional=0", "fund.index_fund_fee=0", "windows.first=2004"
    found = answer(run(*terms, ALONE, market=lagging))
    assert found.gap.net == pytest.approx(0, abs=1e-9) and found.decision.startswith("Buy the fund")
    assert (abs(found.gap.tax_on_luck) > 0.01) == (index > 100)


@pytest.mark.parametrize(("tax", "gains"), [("us", 1e9), ("italy", 0)])
def test_a_side_account_is_the_plain_rule_on_plain_terms(tax, gains):
    others = "methods=[equal]", "objective.cash_rule=0.5", flows("2003-06-02,900")
    starts = run(f"tax={tax}", *others).starts
    assert set(starts["outside_gains"]) == ({0} if tax == "italy" else {0, 1e9}) and starts["washed"].max() < 1e-4
    terms = "fund.whole_shares=false", "costs.proportional=0", f"tax.outside_gains={gains}", "out=real"
    real = run(f"tax={tax}", *terms, ALONE)
    side, gap = starts.query("start == 2003 and outside_gains == @gains").iloc[-1], gap_of(real, "harvest")
    assert side[list(gap.wealth)].tolist() == pytest.approx(list(gap.wealth.values()), rel=1e-6)
    figures = side[["years", "tax_alpha", "tax_alpha_if_sold", "luck", "tracking_error", "tax_on_luck"]].tolist()
    assert figures == pytest.approx(
        [gap.years, gap.kept.tax, gap.sold.tax + gap.tax_on_luck, gap.kept.luck, gap.tracking_error, gap.tax_on_luck],
        abs=1e-6,
    )
    assert side["net_losses"] == pytest.approx(-real.tax_years[["short", "long"]].sum(axis=None) / 1e5, abs=1e-6)


def test_side_accounts_are_reused_and_a_failure_hides_nothing(monkeypatch):
    follow, followed = tasks.follow_start, []

    def fails_once(market, task):
        followed.append(task.id)
        return follow(market, task) if len(followed) > 1 else 1 / 0

    monkeypatch.setattr(tasks, "follow_start", fails_once)
    monkeypatch.setattr("indextrack.report.files.write_all", write_all)
    results = run()
    assert results.methods == ["harvest"] and results.missing.empty and "1 failed" in repr(results)
    assert "From 2003, without outside gains: ZeroDivisionError" in Path("results/report.html").read_text()
    whole = run("costs.proportional=0.001")
    assert followed[4:] == followed[:1] and not whole.failed_starts
    assert read_results("results").starts.equals(whole.starts)
    pd.testing.assert_frame_equal(pd.read_csv("results/tables/starts.csv"), whole.starts)

    page = study_page(whole)
    assert list(page.sections)[:4] == ["Losses by age", "Every start year", "What the data flatters", "Ranking"]
    assert "Only harvest has a result" in page.sections["Ranking"][0] and "Over 2 start years" in page.verdict
    sweep = shlex.split(page.sections["Every start year"][-1].text)
    assert sweep[:3] == ["-m", "windows.first=2003,2004", "tax.outside_gains=0,1e9"]
    flatters = " ".join(page.sections["What the data flatters"])
    assert "few takeovers" in flatters and "no dividends" not in flatters and "fractions" not in flatters

    monkeypatch.setattr(tasks, "evaluate", None)
    assert run("costs.proportional=0.001", ALONE).starts.empty and not Path("results/tables/starts.csv").exists()


def test_a_study_from_before_the_side_accounts_opens():
    one_stock()
    for path, kind, added in [
        (Path("results/study.npz"), "study", ("starts", "start_failures", "panel")),
        *((path, "backtest", ("luck",)) for path in Path("results/backtests").rglob("*.npz")),
    ]:
        archive.save(path, kind, {key: value for key, value in archive.load(path, kind).items() if key not in added})
    old = read_results("results")
    assert old.starts.empty and "equal" in study_page(old).lead.decision and "Buy the fund" not in repr(old)


def test_an_account_from_holdings():
    holdings = write("mine.csv", "asset,shares,total_cost,acquired\nS1,500,9000,2001-03-01\nS2,300,8000,2001-03-01\n")
    results = run(f"holdings={holdings}")
    page, gap = study_page(results), gap_of(results, "harvest")
    assert "from your holdings" in page.subtitle and "in cash" not in page.subtitle
    assert "selling all your holdings on the first day" in page.verdict and "do not count" in page.verdict
    check_the_sum(gap)


def test_lots_without_dates_do_not_make_the_fund_look_dear():
    lots = "asset,shares,total_cost{}\nS1,500,9000{}\n"
    dated, undated = (
        gap_of(run(ALONE, f"holdings={write('mine.csv', lots.format(*more))}"), "harvest").wealth
        for more in ((",acquired", ",2001-03-01"), ("", ""))
    )
    assert undated == pytest.approx(dated)


@pytest.mark.parametrize("setting", ["fund.continuous=false", "tax=none"])
def test_other_studies_get_none_of_it(setting):
    results = run(setting, "windows.first=2004", "methods=[equal]")
    assert results.starts.empty and not Path("results/starts").exists() and "Buy the fund" not in repr(results)
    assert next(iter(study_page(results).sections)) == "Ranking"
