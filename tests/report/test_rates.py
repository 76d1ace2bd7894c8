from pathlib import Path

import numpy as np
import pytest

from indextrack import read_results
from indextrack.fund.mandate import Objective
from indextrack.report import figures, rates, tables
from indextrack.study import stages

from cases import RELEASED, SMALL, cli, market, study


@pytest.mark.parametrize("step", [1, 7], ids=["daily", "weekly"])
@pytest.mark.parametrize(("end", "years"), [("2003-07-07", 182 / 365.25), ("2005-01-03", 728 / 365.25)])
def test_figures_are_a_year_however_long_the_window(step, end, years):
    """The only stock gains 10% a year and the index 5%, and the one purchase costs 1% of what it buys."""
    days = np.arange("2001-01-01", "2005-02-01", step, "M8[D]")
    age = (days - days[0]).astype(int) / 365.25
    given = market(100 * 1.1**age, 100 * 1.05**age, days, periods_per_year=365 // step)
    terms = "methods=[equal]", "costs=proportional", "costs.proportional=0.01", "fund.in_kind=false"
    results = stages.run(study(*terms, "windows.start=2003-01-06", f"windows.end={end}"), given)
    cost, difference = (1 - 1 / 1.01) / years, 1.1 * 1.01 ** (-1 / years) - 1.05
    if years < 1:  # scaled up, not compounded
        difference = (1.1**years / 1.01 - 1.05**years) / years
    found = rates.summary(results).iloc[0]
    assert [found["cost"], found["tracking_difference"]] == pytest.approx([cost, difference], rel=1e-6)
    for text in (repr(results), Path("results/tables/ranking.md").read_text()):
        assert f"{10_000 * cost:.1f}" in text and f"{10_000 * difference:+.1f}" in text and "R-TE" not in text
    assert tables.year_by_year(results)["costs, basis points a year"].cells["equal"][0] == f"{10_000 * cost:.1f}"
    assert results.summary["cost"][0] == pytest.approx(1 - 1 / 1.01)  # the released column is still a window's


def two_years(stock, index):
    """A market whose only stock, and whose index, jump by these factors in the middle of 2003 and of 2004."""
    days = np.arange("2001-01-01", "2005-01-02", dtype="M8[D]")
    passed = days[:, None] >= np.array(["2003-07-01", "2004-07-01"], "M8[D]")
    levels = (100 * np.where(passed, jumps, 1).prod(axis=1) for jumps in (stock, index))
    return market(*levels, days, periods_per_year=365)


def test_one_accounts_tracking_difference_says_where_it_ended():
    """It leads by 10 points and then lags by 15, and still ends ahead: 0.6 x 1.35 is more than 0.5 x 1.5."""
    terms = "methods=[equal]", "costs=none", "windows.first=2003", "windows.last=2004"
    given = two_years([0.6, 1.35], [0.5, 1.5])
    restarted, one = (stages.run(study(*terms, f"fund.continuous={on}", f"out={on}"), given) for on in (False, True))
    assert rates.summary(restarted)["tracking_difference"][0] == pytest.approx(-0.025, abs=1e-3)
    assert rates.summary(one)["tracking_difference"][0] == pytest.approx(0.81**0.5 - 0.75**0.5, abs=1e-4)


@pytest.mark.parametrize(("jump", "warns"), [(3.0, True), (1.1, False)])
def test_a_fund_that_outgrows_a_long_window_gets_an_alert(jump, warns):
    results = stages.run(study("methods=[equal]", "windows.start=2003-01-01"), two_years([jump, 1], [jump, 1.01]))
    assert any("on average 2.5 times its first wealth" in alert for alert in results.alerts) == warns
    assert any("first wealth" in alert for alert in results.alerts) == warns


def test_the_papers_table_of_costs_has_the_rankings_means():
    years = "windows.first=2003", "windows.last=2004", "data.end=2004-08-01"
    results = stages.run(study("methods=[equal]", "costs=proportional", *years))
    shown = tables.yearly_text(results, "costs").cells.set_index("window").loc["mean", "equal turnover, % a year"]
    turnover = 100 * results.table["turnover"].sum() / results.years.sum()
    assert len(results.years) == 2 and shown == tables.figure(turnover)


def test_a_sweep_says_which_scores_count_tax(capsys):
    cli("run", "-m", *SMALL, "preset=account", "methods=[rolling]", "tax=none,italy")
    untaxed, taxed = (
        line for line in capsys.readouterr().out.splitlines() if line.startswith("Run ") and "score is" in line
    )
    assert untaxed.startswith("Run 0") and "tax" not in untaxed and "costs and tax" in taxed


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ([], "root mean square gap"),
        (["objective=shortfall"], "root mean square shortfall"),
        (["objective.q=1"], "mean absolute gap"),
        (["objective=shortfall", "objective.q=3"], "power mean (q = 3) of the shortfall"),
        (["objective=value", "objective.cash_price=1"], "root mean square gap in value with the price of cash"),
    ],
)
def test_the_measure_is_named_for_what_it_is(settings, name):
    assert figures.measure(Objective(**study(*settings).config["objective"])) == name


def test_results_from_before_the_score_show_one_and_the_papers_figures_beside_their_agent():
    titles, best = repr(read_results(RELEASED / "taxed")).splitlines()[:2]
    assert best.split()[1] == "0.705" and "R-TE" in titles and "V-TE" in titles
