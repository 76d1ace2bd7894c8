"""The policies and the environment of release 1aefc38 still do what they did."""

import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest

import indextrack
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund.metrics import measure
from indextrack.fund.simulator import simulate
from indextrack.outperform.control import Allocator
from indextrack.study import orders, tasks
from indextrack.study.storage.folder import load_policy

from cases import CLOSE, RELEASED, cli, stored_market

EXPECTED = json.loads((RELEASED / "expected.json").read_text())
POLICIES = [(name, method) for name, study in EXPECTED["studies"].items() for method in study["orders"]]


def test_stored_studies_are_recorded_in_mlflow():
    from mlflow import MlflowClient

    shutil.copytree(RELEASED / "taxed", "old")
    shutil.copytree(RELEASED / "beating", "old", dirs_exist_ok=True)
    for page in ("old/report.html", "old/outperform/report.html"):  # the fixtures leave them out
        Path(page).touch()
    cli("log", "old")
    client = MlflowClient(f"sqlite:///{Path('mlflow.db').absolute()}")
    runs = client.search_runs([client.get_experiment_by_name("indextrack").experiment_id])
    metrics = {run.info.run_name: run.data.metrics for run in runs}
    for method, error in pd.read_csv("old/results.csv", index_col=0)["error"].items():
        assert metrics[method]["error"] == pytest.approx(error)
    means = pd.read_csv("old/outperformance.csv", index_col="strategy")["mean"]
    assert metrics["outperform"]["train.qd.mean"] == pytest.approx(means["qd"])


def closeness(method):
    """adp's solver stops early: on another processor, the release's own weights move by 1e-4."""
    return 5e-4 if method == "adp" else 1e-5


@pytest.mark.parametrize(("name", "method"), POLICIES)
def test_a_policy_gives_the_same_orders(name, method):
    policy = f"policy={RELEASED / name / 'policies' / method / '2004-0.npz'}"
    found = indextrack.make_orders(policy, "cash=1e7", "resample.block=50", market=stored_market(RELEASED / name))
    expected = EXPECTED["studies"][name]["orders"][method]
    assert found.table.set_index("asset")["target"].to_dict() == pytest.approx(expected, abs=closeness(method))


@pytest.mark.parametrize(("name", "method"), POLICIES)
def test_a_policy_walks_its_window_as_it_did(name, method):
    saved = load_policy(RELEASED / name / "policies" / method / "2004-0.npz")
    overrides = [*EXPECTED["studies"][name]["overrides"], f"methods=[{method}]"]
    study, market = orders.for_stored_policy(Study(compose(overrides)), saved), stored_market(RELEASED / name)
    view, window, _ = study.windows.view(market, study.windows.over(market)[0])
    backtest = simulate(tasks.restore_or_fit(study, view.until(window.start), saved), view, window, study.mandate)

    weights = pd.read_csv(RELEASED / name / "weights.csv").query("method == @method")
    weights = weights.pivot(index="date", columns="asset", values="weight").reindex(columns=view.assets).fillna(0)
    assert backtest.weights == pytest.approx(weights.to_numpy(), abs=closeness(method))
    row = pd.read_csv(RELEASED / name / "results.csv", index_col=0).loc[method]
    for column in ("error", "rte", "vte", "cost", "tax", "turnover", "cash_flow"):
        assert measure(backtest)[column] == pytest.approx(row[column], rel=10 * closeness(method), abs=1e-9)


@pytest.mark.parametrize("strategy", ["ir", "qd"])
def test_an_outperformance_policy_holds_the_same(strategy, capsys):
    path = RELEASED / "beating" / "outperform" / f"{strategy}.npz"
    for question, expected in EXPECTED["allocations"][strategy]:
        assert Allocator.load(path).weights(*question) == pytest.approx(expected, **CLOSE)
    time, wealth, benchmark = question
    cli("allocate", path, "--time", time, "--wealth", wealth, "--benchmark", benchmark)
    assert f"Market,{round(expected['Market'], 4)}," in capsys.readouterr().out


def test_the_environment_plays_as_it_did():
    expected = EXPECTED["environment"]
    env = gymnasium.make("indextrack.envs:IndexTracking-v0", overrides=expected["overrides"]).unwrapped
    action = np.array(expected["action"])
    first = env.reset(seed=0)[0]
    second, reward = env.step(action)[:2]
    assert np.array([first, second]) == pytest.approx(np.array(expected["observations"]), abs=1e-4)
    assert reward == pytest.approx(expected["reward"], abs=1e-5)
    figures = env.backtest(lambda observation: action)
    for name in ("error", "rte", "vte", "cost", "turnover"):
        assert figures[name] == pytest.approx(expected["figures"][name], **CLOSE)
    assert set(figures) >= set(expected["figures"])
