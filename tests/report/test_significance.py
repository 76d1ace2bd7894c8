from dataclasses import replace
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from indextrack.report import tables
from indextrack.report.significance import Losses, compare, losses
from indextrack.report.study_page import study_page
from indextrack.study import stages

from cases import ROOT, mandate, study


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return import_module("significance")


def resampled(rng, windows, luck=0.0, scales=(1, 1), days=250):
    """Methods that share a market's clustered volatility; `luck` scales each one's error for a whole window."""
    volatility = np.exp(signal.lfilter([0.1], [1, -0.95], rng.normal(size=windows * days)))
    names = [f"m{number}" for number in range(len(scales))]
    lucky = np.exp(rng.normal(0, luck, (len(scales), windows))).repeat(days, axis=1)
    gaps = np.array(scales)[:, None] * lucky * volatility * rng.normal(size=lucky.shape)
    index = pd.MultiIndex.from_product(
        [names, range(windows), [0], range(days)], names=["method", "window", "seed", "date"]
    )
    daily = pd.DataFrame({"fund_return": gaps.ravel(), "index_return": 0.0}, index).reset_index()
    errors = pd.DataFrame(np.sqrt((gaps**2).reshape(len(scales), windows, days).mean(axis=2)).T, columns=names)
    return errors, losses(errors, daily, mandate().objective)


def test_of_all_the_ways_that_luck_could_fall_exactly_the_nominal_share_is_called_different():
    """Between equal methods, each swap of a window's two errors is as likely. So this holds whatever the seed."""
    errors = np.random.default_rng().lognormal(size=(8, 2))
    by_pair = by_set = 0
    for number in range(256):
        swapped = np.where(number >> np.arange(8)[:, None] & 1, errors[:, ::-1], errors)
        found = compare(Losses(pd.DataFrame(swapped, columns=["a", "b"])), 0.95, 2000)
        by_pair += found.differences["low"][0] > 0
        by_set += not found.errors["could_be_best"].all()
    assert (by_pair, by_set) == (12, 12)  # the most that is within 5%


@pytest.mark.parametrize(("objective", "cash_rule"), [("return", 0), ("value", 0.5)])
def test_blocks_of_days_raise_few_false_alarms(objective, cash_rule, script):
    """The bounds fail a sound test on one seed in 50,000. The benchmark measures the rate more finely."""
    alarms = script.false_alarms(np.random.default_rng(0), script.Case(objective, cash_rule), 1, 300)
    least, most = stats.binom.interval(1 - 1e-5, len(alarms), 0.05)
    assert len(alarms) > 250
    assert all(least <= count <= most for count in alarms.sum(axis=0))


@pytest.mark.parametrize(("cash_rule", "windows"), [(0, 1), (0, 5), (0.05, 2)])
def test_a_gap_in_value_that_lasts_gets_no_verdict(cash_rule, windows, script):
    case = script.Case("value", cash_rule)
    assert len(script.false_alarms(np.random.default_rng(0), case, windows, 10)) == 0


def test_a_withheld_verdict_is_explained_everywhere():
    results = stages.run(study("methods=[equal,price]", "objective=value", "objective.cash_rule=0"))
    assert results.significance.errors["could_be_best"].all()
    assert results.significance.differences["p_value"].isna().all()
    page = study_page(results)
    for text in (repr(results), page.verdict, page.sections["Ranking"][1]):
        assert "no verdict can be given" in text.lower() and "random walk" in text
    assert "could be best" not in tables.ranking(results).cells
    for table in (tables.ranking(results), tables.differences(results)):
        assert "random walk" in table.exported["why no verdict"][0]


@pytest.mark.parametrize("windows", [17, 2])
def test_charges_add_to_the_days_on_which_they_fall(windows):
    keys = ["method", "window", "seed", "date"]
    daily = pd.MultiIndex.from_product([["a", "b"], range(windows), [0, 1], range(50)], names=keys).to_frame(False)
    daily = daily.assign(fund_return=1.0, index_return=0.0)
    charges = daily.query("method == 'b' and seed == 0 and date == 0")[keys].assign(charge=10.0)
    errors = pd.DataFrame(1.0, range(windows), ["a", "b"])
    values = losses(errors, daily.sample(frac=1, random_state=0), mandate().objective, charges).values
    assert values["a"].to_numpy() == pytest.approx(1)
    assert values["b"].to_numpy() == pytest.approx([1.1] * 17 if windows == 17 else [1.5, 1, 1, 1, 1] * 2)


def test_a_confidence_that_the_windows_cannot_give_gets_no_verdict():
    found = compare(resampled(np.random.default_rng(0), 8, scales=(1, 9))[1], 0.999, 2000)
    assert "8 windows cannot give 99.9% confidence" in found.withheld


@pytest.mark.parametrize("windows", [17, 2])
def test_a_worse_method_is_found_out(windows):
    errors, values = resampled(np.random.default_rng(1), windows, scales=(1.4, 1, 1))
    found = compare(values, 0.95, 500).errors.set_index("method").sort_index()
    assert found["error"].tolist() == pytest.approx(errors.mean().tolist())
    assert found["could_be_best"].tolist() == [False, True, True]


def test_over_windows_the_interval_is_close_to_students():
    errors, values = resampled(np.random.default_rng(2), 17, luck=0.1)
    pair = compare(values, 0.95, 4000).differences.iloc[0]
    expected = stats.ttest_rel(errors[pair["worse"]], errors[pair["better"]]).confidence_interval()
    assert pair["high"] - pair["low"] == pytest.approx(expected.high - expected.low, rel=0.1)


def test_a_copy_of_a_method_ties_with_it():
    values = resampled(np.random.default_rng(3), 10, scales=(1, 2))[1]
    found = compare(replace(values, values=values.values.assign(copy=values.values["m0"])), 0.95, 200)
    assert found.errors.set_index("method")["could_be_best"].to_dict() == {"m0": True, "copy": True, "m1": False}
    assert found.differences.iloc[0][["low", "high", "p_value"]].tolist() == [0, 0, 1]


def test_a_few_days_prove_nothing():
    found = compare(resampled(np.random.default_rng(4), 1, scales=(1, 9), days=3)[1], 0.95, 200)
    assert found.errors["could_be_best"].all() and found.errors["high"].isna().all()
