import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from indextrack import run_study
from indextrack.study import stages

from cases import study, synthetic


def test_the_same_seed_gives_the_same_results_with_one_worker_or_two():
    for out, overrides in {"one": [], "two": ["workers=2"], "other": ["seed=1"]}.items():
        stages.run(study(f"out={out}", *overrides))
    assert Path("one/results.csv").read_bytes() == Path("two/results.csv").read_bytes()
    first, other = (pd.read_csv(f"{out}/results.csv").groupby("method")["rte"].mean() for out in ("one", "other"))
    assert (first != other).to_dict() == {"equal": False, "mm": False, "rolling": False, "adaptive": False, "ppo": True}


def test_equal_weights_on_the_bundled_data():
    results = run_study("methods=[equal]", "workers=1", "mlflow.enabled=false")
    assert results.table["window"].tolist() == list(range(2005, 2022))
    assert results.table["rte"].mean() == pytest.approx(3.382e-3, abs=5e-7)


def test_the_files_of_a_study():
    stages.run(study("methods=[equal,mm]", "objective=value"))
    results, weights, summary = (pd.read_csv(f"results/{name}.csv") for name in ("results", "weights", "summary"))
    assert {"method", "window", "seed", "rte", "vte", "cost", "cash_flow", "assets"} <= set(results)
    assert list(weights) == ["method", "window", "seed", "date", "asset", "weight"]
    assert weights.groupby(["method", "window", "date"])["weight"].sum().to_numpy() == pytest.approx(1)
    first, second = results.query("method == 'mm'")["vte"]
    expected = [(first + second) / 2, abs(first - second) / 2]
    assert summary.set_index("method").loc["mm", ["vte", "vte_stderr"]].tolist() == pytest.approx(expected)
    yearly = pd.read_csv("results/tables/vte.csv", index_col=0)
    assert yearly["mm V-TE"].tolist() == pytest.approx([first, second, *expected])
    assert (yearly["mm V-TE, no cash rule"] > yearly["mm V-TE"]).all()
    assert json.loads(Path("results/metrics.json").read_text())["mm"]["vte"] == pytest.approx(expected[0])
    assert Path("results/plots/error_by_year.png").read_bytes().startswith(b"\x89PNG")


def test_a_method_dropped_from_the_list_leaves_the_tables():
    stages.run(study("methods=[equal,mm]"))
    assert set(stages.run(study("methods=[mm]")).table["method"]) == {"mm"}


def test_a_universe_that_has_lost_most_stocks_is_said_first():
    market = synthetic()
    market.adjusted[:100, :5] = np.nan
    results = stages.run(study("methods=[equal]"), market)
    assert repr(results).startswith("Warning: [MAY CHANGE THE RESULT] windows.universe=throughout leaves out most")
    assert "as few as 3 of 8" in results.alerts[0] and "try windows.universe=members" in results.alerts[0]
    page = Path("results/report.html").read_text()
    assert page.index("as few as 3 of 8") < page.index('class="verdict"')
    assert stages.run(study("methods=[equal]", "windows.universe=members"), market).alerts == ()


def test_a_stub_year_is_left_out_with_a_note():
    results = stages.run(study("methods=[equal]", "windows.last=2005"))
    assert results.table["window"].tolist() == [2003, 2004]
    assert "2005 has only 5 of a year's 252 periods, and is left out" in repr(results)


def test_a_part_of_a_year_is_said_to_scale_up_what_is_paid_in_it():
    market = synthetic()
    results = stages.run(study("methods=[equal]"), market.take(slice(len(market) - 100)))
    assert "2004 has only" in results.alerts[0] and "even those of a final sale, are scaled up" in results.alerts[0]


def test_adjusted_prices_that_look_ahead_are_warned_of():
    market = replace(synthetic(), volume=np.ones(synthetic().prices.shape))
    for as_traded in (True, False):
        warnings = stages.run(study("methods=[price]"), replace(market, as_traded=as_traded)).warnings
        assert ("traded value and the weights of `price` look ahead" in " ".join(warnings)) != as_traded


def test_a_write_off_is_noted():
    market = synthetic()
    market.adjusted[600:, 1] = np.nan
    note = stages.run(study("methods=[equal]", "fund.delist_return=-0.3"), market).table["notes"][0]
    assert note == f"sold without a price, at the assumed fund.delist_return=-0.3: S2 on {market.dates[610]}"
