import json
import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from indextrack import read_results
from indextrack.config.study import Study
from indextrack.report import learners, tables
from indextrack.report.comparison import write_comparison
from indextrack.report.results import Results
from indextrack.report.study_page import study_page
from indextrack.study import stages, sweep

from cases import LATEST_RELEASE, RELEASED, ROOT, SMALL, market, study, synthetic, write

ACCOUNT = "fund.continuous=true", "tax=italy", "objective.cost_weight=1"


@pytest.fixture
def without_files(monkeypatch):
    monkeypatch.setattr("indextrack.report.files.write_all", lambda *_: None)


def one_stock(*settings):
    """1,000 buys 10 shares at 100. They cost 150 as 2004 opens, 180 from March, and 200 from September."""
    days = np.busday_offset("2001-01-02", np.arange(1050))
    steps = np.array(["2003-06-02", "2004-03-01", "2004-09-01"], "M8[D]")
    prices = np.array([100, 150, 180, 200])[np.searchsorted(steps, days, side="right")]
    terms = "methods=[equal]", "costs=none", "fund.wealth=1000"
    return stages.run(study(*ACCOUNT, *terms, *settings), market(prices, 3 * prices, days))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ([], 10_000 * 260 / 1500 / 2),
        (["windows.first=2004"], 10_000 * 0.26 * 50 / 150),
        (["objective.cost_weight=0.5"], 0.5 * 10_000 * 260 / 1500 / 2),
        (["objective=value"], 450 * 260 / 1500 / 2),
        # 900 buys 5 more shares, so the gain is 3,000 - 1,900, and the year's first 1,500 count as 2,250.
        (["fund.flows=flows.csv"], 10_000 * 0.26 * 1100 / 2250 / 2),
    ],
)
def test_the_score_if_sold_adds_the_closing_tax_as_the_last_window_would(settings, expected, without_files):
    write("flows.csv", "date,amount\n2004-06-01,900\n")
    results = one_stock(*settings)
    years = (results.daily["window"] == 2004).sum() / results.periods_per_year
    assert results.summary.loc[0, ["score", "score_if_sold"]].tolist() == pytest.approx([0, expected / years], abs=1e-6)


def made_up(**accounts):
    """Accounts of 1,000 in a flat market, with years of one day. Each seed is its scores by year, and what it owes."""
    rows = [
        {"method": name, "window": 2001 + year, "seed": seed, "score": score, "wealth_if_sold": 1000 - owed}
        for name, seeds in accounts.items()
        for seed, (scores, owed) in enumerate(seeds)
        for year, score in enumerate(scores)
    ]
    table = pd.DataFrame(rows).assign(wealth=1000.0, error=lambda rows: rows["score"] / 10_000, notes="", assets=1)
    table = table.assign(**dict.fromkeys(["rte", "cost", "tax", "tracking_error", "turnover"], 0.0))
    daily = table[["method", "window", "seed"]].assign(fund_level=1.0, index_level=1.0, index_return=0.0)
    daily["date"] = pd.to_datetime(daily["window"].astype(str), format="%Y")
    nothing = pd.DataFrame(columns=["method", "window", "seed"])
    config = study(*ACCOUNT).config | {"methods": list(accounts)}
    return Results(table, nothing, daily, nothing, nothing, (), config, 1, "")


DEFERS, PAYS = [([100] * 9 + [300], 100), ([100] * 9 + [300], 140)], [([150] * 10, 20)]


def test_a_sale_that_changes_the_order_is_said():
    """120 of 1,000 over ten years is 120 basis points a year, and 20 is 20."""
    results = made_up(defers=DEFERS, pays=PAYS)
    assert results.summary["score_if_sold"].tolist() == pytest.approx([120 + 120, 150 + 20])
    assert "the order changes to pays, defers; pays scores 170, which is 70.0 below defers" in repr(results)
    assert "defers leads if the account is kept, and pays if it is sold" in repr(results)
    assert tables.ranking(results).cells["score if sold, basis points a year"].tolist() == ["240", "170"]
    assert tables.differences(results).cells["difference if sold"].tolist() == ["-70.0"]
    assert "the order is the same" in repr(made_up(defers=[(DEFERS[0][0], 40)], pays=PAYS))


def test_a_sweep_of_accounts_gives_the_order_if_sold_and_no_verdict(monkeypatch):
    monkeypatch.setattr("indextrack.report.comparison.write_png", lambda *_: None)
    text = write_comparison([({"lot": "1"}, made_up(defers=DEFERS)), ({"lot": "2"}, made_up(pays=PAYS))], Path())
    for said in (text, Path("report.html").read_text()):
        assert "changes, and the lowest score if sold is 170 basis points a year, by pays in run 1" in said
        assert "30.0 below that of pays in run 1, and lower in 9 of 10 windows. No verdict can be given" in said
        assert "± over seeds" not in said


def test_accounts_that_open_on_different_days_are_compared_within_each_run(monkeypatch):
    monkeypatch.setattr("indextrack.report.comparison.write_png", lambda *_: None)
    first = made_up(defers=DEFERS, pays=PAYS)
    text = write_comparison(
        [({"lot": "1"}, first), ({"lot": "2"}, replace(first, daily=first.daily.query("window > 2001")))], Path()
    )
    assert "only within a run" in text and all(
        f"in run {run} is 30.0 below that of pays in run {run}" in text for run in "01"
    )


def test_a_method_with_a_failed_window_has_no_score_if_sold():
    results = made_up(defers=[([100] * 9, 100)], pays=PAYS)
    results = replace(results, missing=pd.DataFrame({"method": ["defers"], "window": 2010, "seed": 0}))
    assert results.summary["score_if_sold"].tolist() == pytest.approx([np.nan, 170], nan_ok=True)
    assert "sold at the end, pays scores 170." in repr(results)


def test_without_a_score_if_sold_the_tax_still_owed_is_said():
    results = made_up(defers=DEFERS, pays=PAYS)
    unweighted = results.config | {"objective": results.config["objective"] | {"cost_weight": 0}}
    cases = {
        "at the end; with objective.cost_weight=1,": replace(results, config=unweighted),
        "at the end; in a new run,": replace(results, table=results.table.drop(columns=["wealth", "wealth_if_sold"])),
        "at each window's end; with fund.continuous=true": read_results(RELEASED / "taxed"),
    }
    for remedy, found in cases.items():
        assert "score_if_sold" not in found.summary
        assert f"leaves out the tax that is still owed {remedy}" in repr(found)
    assert "still owed" not in repr(read_results(RELEASED / "results"))


def test_an_account_that_leads_in_every_window_gets_no_verdict():
    results = made_up(lucky=[(range(100, 112), 0), (range(102, 114), 0)], other=[(range(131, 143), 0)])
    errors, pair = results.significance.errors, results.significance.differences.iloc[0]
    assert errors[["low", "high", "p_value"]].isna().all(axis=None)
    assert errors["could_be_best"].all() and pair[["low", "high", "p_value"]].isna().all()
    assert results.summary.filter(regex="_stderr|_ci95").isna().all(axis=None)
    assert results.summary.loc[0, "score_seed_std"] == pytest.approx(2**0.5)
    assert "30.0 below other, and lower in 12 of 12 windows. No verdict can be given" in repr(results)
    assert not re.search("95%|significantly|Choose", repr(results))
    assert tables.differences(made_up(defers=DEFERS, pays=PAYS)).cells["windows ahead"].tolist() == ["9 of 10"]


def test_a_released_account_gets_no_verdict_either(monkeypatch):
    results = read_results(LATEST_RELEASE / "account")
    page = study_page(results)
    assert "No verdict can be given" in page.verdict and "If everything is sold" in page.verdict
    assert "No verdict can be given" in learners.beside_anchors(results)[1]
    assert page.sections["Ranking"][-1].text.startswith("-m windows.start=2003-01-02,")
    assert "not the law of Italy" in page.sections["Costs and tax"][-1]
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    # The stored scores average 705.7 against 995.5.
    change = import_module("learning").beside_adaptive(results, "ppo")["`ppo`"]
    assert change.startswith("-29.1% (no verdict; lower in 2 of 2 years)")


def test_the_files_of_an_account_hold_no_verdict():
    results = one_stock("methods=[equal,price]")
    ranking = pd.read_csv("results/tables/ranking.csv")
    assert ranking[["low", "high", "p_value"]].isna().all(axis=None) and ranking["could_be_best"].all()
    assert pd.read_csv("results/tables/error.csv").set_index("window").loc["stderr"].isna().all()
    assert pd.read_csv("results/tables/differences.csv")["windows_ahead"].tolist() == [0]  # a tie is no lead
    for name in ("ranking.md", "ranking.tex", "differences.md", "differences.tex"):
        assert "share their holdings" in Path("results/tables", name).read_text()
    metrics = json.loads(Path("results/metrics.json").read_text())
    assert metrics["equal"]["score_if_sold"] == results.summary["score_if_sold"][0] > 0


@pytest.mark.parametrize("windows", [["windows.first=2002"], [], ["windows.start=2004-10-01"]])
def test_the_command_for_other_openings_moves_only_the_opening(windows, without_files):
    settings = *ACCOUNT, "methods=[equal,price]", *windows
    results = stages.run(study(*settings))
    added = repr(results).rpartition(" -m ")[2].split()
    jobs, given = sweep.expand([*SMALL, *settings, *added]), synthetic()
    runs = [Study(job.config).windows.over(given) for job in jobs]
    assert len({run[0].start for run in runs}) == 3
    assert {given.dates[run[-1].end].item() for run in runs} == {results.daily["date"].max().date()}
