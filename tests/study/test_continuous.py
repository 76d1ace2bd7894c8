"""One account through all windows."""

import os
import signal
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from untidy import untidy_market, without_prices

from indextrack import StudyError
from indextrack.study import stages

from cases import SMALL, TROUBLE, command, refusal, started, study, synthetic, wait_for, write

THREE_YEARS = "windows.first=2002", "fund.continuous=true"
ONE_WINDOW = "windows.start=2002-01-01", "windows.end=2005-01-03"
FLOWS = "date,amount\n2002-06-01,4e9\n2003-01-01,-3e9\n2003-07-07,-1e9\n2003-07-07,-1e9\n2004-12-31,1e9\n"


def with_a_halt_across_a_border():
    market = untidy_market(0)
    market.adjusted[515:530, 6] = market.adjusted[778:785, 7] = np.nan
    market.adjusted[530:, 6] *= 0.5
    return replace(market, prices=np.where(np.isnan(market.adjusted), np.nan, market.prices))


@pytest.mark.parametrize(
    "terms",
    [
        "fund.rebalance_days=1",
        "preset=fund tax=italy fund.flows=flows.csv",
        "fund.rebalance_days=4 objective=value tax=italy limits.max_weight=0.2 method.equal.every=300",
    ],
)
def test_three_windows_give_the_days_of_one_long_one(terms):
    write("flows.csv", FLOWS)
    settings = "methods=[equal,cap]", "windows.universe=members", *terms.split()
    chained, whole = (
        stages.run(study(*settings, *span), with_a_halt_across_a_border()) for span in (THREE_YEARS, ONE_WINDOW)
    )
    assert len(chained.table) == 6 and chained.daily["date"].tolist() == whole.daily["date"].tolist()
    assert chained.daily["fund_return"].to_numpy() == pytest.approx(whole.daily["fund_return"].to_numpy(), abs=1e-11)
    for column in ("wealth", "fund_level"):
        assert chained.daily[column].to_numpy() == pytest.approx(whole.daily[column].to_numpy(), rel=1e-10)
    turnover = (each.table.groupby("method")["turnover"].sum().tolist() for each in (chained, whole))
    assert next(turnover) == pytest.approx(next(turnover))


def test_money_is_conserved_on_every_day_and_across_borders():
    """With prices that stand still, wealth changes by flows, costs and tax alone. The universe changes each year."""
    write("flows.csv", FLOWS)
    market = synthetic()
    still, caps = np.full(market.prices.shape, 20.0), np.tile(np.arange(1.0, 9), (len(market), 1))
    caps[500:760] = caps[500:760, ::-1]
    market = replace(market, adjusted=still, prices=still, caps=caps)
    settings = "methods=[equal]", "costs=proportional", "windows.largest=4", "fund.flows=flows.csv"
    results = stages.run(study(*THREE_YEARS, *settings), market)
    daily = results.daily
    before = daily["wealth"].shift(fill_value=2e10)
    at_start = before.groupby(daily["window"]).transform("first")
    assert (daily["wealth"] - before).to_numpy() == pytest.approx(
        (daily["cash_flow"] - daily["cost"]) * at_start, abs=1
    )
    assert (daily["cash_flow"] * at_start).sum() == pytest.approx(0, abs=1)
    assert daily.groupby("window")["cost"].first().iloc[1:].min() > 0.0009  # the stocks that the new universe lacks
    held = results.weights.groupby("window")["asset"].unique().map(sorted).tolist()
    assert held == [["S5", "S6", "S7", "S8"], ["S1", "S2", "S3", "S4"], ["S5", "S6", "S7", "S8"]]


def backtests():
    return {path.stem: path.stat().st_mtime_ns for path in Path("results/backtests/equal").iterdir()}


def test_a_change_redoes_the_backtests_from_its_window_on():
    settings = *THREE_YEARS, "methods=[equal]", "fund.flows=flows.csv"
    write("flows.csv", FLOWS)
    stages.run(study(*settings))
    first = backtests()
    write("flows.csv", FLOWS.replace("-3e9", "-2e9"))
    stages.run(study(*settings))
    assert sorted(name for name, time in backtests().items() if time != first[name]) == ["2003-0", "2004-0"]

    policies = {path: path.stat().st_mtime_ns for path in Path("results/policies/equal").iterdir()}
    later = stages.run(study(*settings, "windows.first=2003")).table
    assert policies == {path: path.stat().st_mtime_ns for path in policies}
    assert later.equals(stages.run(study(*settings, "windows.first=2003", "out=fresh")).table)


def test_a_killed_run_resumes_to_the_same_results_on_any_number_of_workers():
    settings = *THREE_YEARS, "tax=italy", *TROUBLE, "+method.trouble.when=decide"
    stages.run(study(*settings, "out=undisturbed", "workers=2"))
    Path("hang").touch()
    with started(command("run", *SMALL, *settings), stderr=subprocess.DEVNULL) as run:
        wait_for(Path("hanging").exists)
        os.kill(run.pid, signal.SIGKILL)
    assert Path("results/backtests/trouble/2003-0.npz").exists()
    Path("hang").unlink()
    stages.run(study(*settings))
    assert Path("results/results.csv").read_bytes() == Path("undisturbed/results.csv").read_bytes()


def test_a_failed_window_stops_its_account_alone():
    Path("raise").touch()
    with pytest.raises(StudyError, match="trouble, window 2005, seed 0: an earlier window failed"):
        stages.run(study(*TROUBLE, "fund.continuous=true", "data.end=2006-01-09", "windows.last=2005"))
    assert pd.read_csv("results/results.csv")["method"].tolist() == ["equal"] * 3 + ["trouble"]


def test_a_learners_anchor_keeps_an_account_of_its_own():
    settings = "methods=[rolling,ppo]", "preset=account", "method.ppo.anchor=rolling"
    table = stages.run(study(*settings)).table.set_index("method")
    assert table.loc["ppo", "anchor_score"].tolist() == pytest.approx(table.loc["rolling", "score"].tolist())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,amount,type\n2003-02-03,5,redemption\n", "needs just the column amount"),
        ("date,amount\n2003-02-03,5\n2003-02-04,\n", "line 3"),
        ("date,amount\n2003-02-03,5%\n", "amounts of money"),
        ("date,amount\n2003-02-03,-9e10\n", "more than the fund can raise"),
    ],
)
def test_bad_flows_are_refused(text, message, capsys):
    assert message in refusal(capsys, "run", *SMALL, "methods=[equal]", f"fund.flows={write('flows.csv', text)}")


def test_impact_without_volume_is_refused_before_any_training(capsys):
    assert "give data.volume" in refusal(capsys, "run", *SMALL, "preset=fund")
    assert not Path("results").exists()


@pytest.mark.parametrize("objective", ["return", "value"])
def test_methods_are_ranked_and_tested_by_the_score(objective):
    """Equal weights, restored daily, track this index best; holding by cap costs nothing."""
    settings = "methods=[cap,price]", "method.price.weighting=cap", "method.cap.weighting=equal", "method.cap.every=1"
    terms = "data.weighting=equal", "costs.proportional=0.002", "tax=italy", f"objective={objective}"
    results = stages.run(study(*settings, *terms, "fund.continuous=true", "objective.cost_weight=200"))
    means, ranked = results.summary.set_index("method"), results.significance.errors
    assert (means["error"].idxmin(), ranked["method"][0]) == ("cap", "price")
    assert ranked["score"].tolist() == pytest.approx(means.loc[ranked["method"], "score"].tolist())
    assert ranked["error"].tolist() == pytest.approx(means.loc[ranked["method"], "error"].tolist())
    assert means["spread"].tolist() == pytest.approx((means["cost"] * 0.002 / 0.00205).tolist(), rel=0.03)
    for text in (repr(results), Path("results/report.html").read_text()):
        assert "price has the lowest score" in text and "after selling everything" in text and "turnover" in text


def test_impact_that_is_too_large_or_left_out_is_said_first():
    market = replace(synthetic(), volume=np.full(synthetic().prices.shape, 1e5))
    assert "Market impact is off" in stages.run(study("methods=[equal]"), market).alerts[0]
    assert "exceed 20% of a day's" in stages.run(study("methods=[equal]", "preset=fund"), market).alerts[0]
    assert not stages.run(study("methods=[equal]", "fund.wealth=1e5"), market).alerts


def run_on(market, *settings):
    return stages.run(study("fund.continuous=true", "methods=[equal]", *settings), market).table


def test_a_leaver_that_is_halted_at_a_border_is_sold_when_it_trades():
    member = np.ones(synthetic().adjusted.shape, bool)
    member[700:, 0] = False
    market = replace(without_prices(synthetic(), [782, 783, 784], [0]), member=member)
    assert run_on(market, "fund.delist_return=-0.3")["written_off"].tolist() == [0, 0]


def test_a_fall_behind_a_halt_counts_though_the_halt_outlasts_the_training_years():
    market = without_prices(synthetic("data.end=2007-01-10"), range(600, 1150), [0])
    market.adjusted[1150:, 0] = market.prices[1150:, 0] = market.adjusted[599, 0] / 10
    short, long = (run_on(market, "windows.last=2006", f"windows.train_years={years}") for years in (1, 5))
    assert short["wealth"].to_numpy()[:3] == pytest.approx(long["wealth"].to_numpy()[:3])


def test_the_score_counts_costs_per_unit_of_a_fund_that_a_flow_makes_ten_times_as_large():
    write("flows.csv", "date,amount\n2003-01-06,9e6\n")
    terms = "fund.in_kind=true", "costs=proportional", "fund.wealth=1e6", "objective.cost_weight=1"
    without, grown = (run_on(synthetic(), *terms, *more).iloc[0] for more in ([], ["fund.flows=flows.csv"]))
    assert grown["cost"] > 10 * without["cost"]
    assert grown["score"] - without["score"] == pytest.approx(9, abs=2)  # nine tenths of the fund, at 10 basis points
