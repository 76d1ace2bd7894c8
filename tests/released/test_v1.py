"""What the first release stored and documented still works. make.py made the fixtures, with commit 1aefc38."""

import json
import shutil
from importlib import import_module
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest
import yaml

import indextrack
from indextrack import archive
from indextrack.config.compose import compose, flatten
from indextrack.config.study import Study
from indextrack.fund.metrics import measure
from indextrack.fund.simulator import simulate
from indextrack.market.market import Market
from indextrack.outperform.control import Allocator
from indextrack.study import orders
from indextrack.study.storage.folder import load_policy

import manual
from cases import RELEASED, cli, shell

EXPECTED = json.loads((RELEASED / "expected.json").read_text())
POLICIES = [(name, method) for name, study in EXPECTED["studies"].items() for method in study["orders"]]
CLOSE = {"rel": 1e-5, "abs": 1e-8}  # networks run in single precision, whose last digits depend on the processor


def stored_market(name):
    return Market.from_state(archive.load(RELEASED / name / "market.npz", "market"))


def assert_holds(found, expected):
    """Later releases may add columns."""
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False, rtol=1e-12)


@pytest.mark.parametrize("name", EXPECTED["studies"])
def test_results_open_whole(name):
    results = indextrack.read_results(RELEASED / name)
    assert results.missing.empty
    assert_holds(
        results.table, pd.read_csv(RELEASED / name / "results.csv", dtype={"notes": str}).fillna({"notes": ""})
    )
    assert_holds(results.summary, pd.read_csv(RELEASED / name / "summary.csv"))
    assert_holds(results.weights, pd.read_csv(RELEASED / name / "weights.csv", parse_dates=["date"]))
    assert_holds(results.daily, pd.read_parquet(RELEASED / f"{name}-daily.parquet"))
    assert_holds(results.curves, pd.read_parquet(RELEASED / f"{name}-curves.parquet"))
    ranking = pd.read_csv(RELEASED / name / "tables" / "ranking.csv")
    assert_holds(results.significance.errors, ranking[["method", "error"]])
    assert ranking["method"][0] in repr(results)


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
    found = indextrack.make_orders(policy, "cash=1e7", "resample.block=50", market=stored_market(name))
    expected = EXPECTED["studies"][name]["orders"][method]
    assert found.table.set_index("asset")["target"].to_dict() == pytest.approx(expected, abs=closeness(method))


@pytest.mark.parametrize(("name", "method"), POLICIES)
def test_a_policy_walks_its_window_as_it_did(name, method):
    saved = load_policy(RELEASED / name / "policies" / method / "2004-0.npz")
    overrides = [*EXPECTED["studies"][name]["overrides"], f"methods=[{method}]"]
    study, market = orders.for_stored_policy(Study(compose(overrides)), saved), stored_market(name)
    view, window, _ = study.windows.view(market, study.windows.over(market)[0])
    backtest = simulate(orders.restore_or_fit(study, view.until(window.start), saved), view, window, study.mandate)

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


def test_the_public_names_keys_and_classes_remain():
    assert set(indextrack.__all__) >= set(EXPECTED["public"])
    params = yaml.safe_load((RELEASED / "project" / "params.yaml").read_text())
    assert set(flatten(compose(["data=synthetic"]))) >= set(flatten(params))
    conf = RELEASED / "project" / "conf"
    for path in conf.rglob("*.yaml"):
        for key, target in flatten(yaml.safe_load(path.read_text())).items():
            if key.endswith("_target_"):
                module, _, name = target.rpartition(".")
                assert getattr(import_module(module), name).__name__ == name


def test_a_project_reproduces_without_an_edit(with_dvc, monkeypatch):
    shutil.copytree(RELEASED / "project", "project")
    monkeypatch.chdir("project")
    shell(["git", "init", "--quiet"])
    shell(["dvc", "repro"])
    row = pd.read_csv("results/results.csv").iloc[0]
    figures = {name: value for name, value in EXPECTED["project"].items() if name != "method"}
    assert row[list(figures)].to_dict() == pytest.approx(figures, **CLOSE)
    assert Path("params.yaml").read_bytes() == (RELEASED / "project" / "params.yaml").read_bytes()


@pytest.mark.parametrize(
    "page",
    [page for page in sorted(RELEASED.glob("manual/*")) if manual.has_examples(page)],
    ids=lambda page: page.name,
)
def test_the_manual_runs_in_a_project_of_its_time(page, capsys):
    manual.lay_out(RELEASED / "project" / "conf")
    config = Path("conf/config.yaml")  # back to what `init` wrote, on which the examples rely
    config.write_text(config.read_text().replace("data: synthetic", "data: bundled"))
    config.write_text(config.read_text().replace("methods: [rolling]", "methods: [equal, mm, rolling, ppo]"))
    manual.run_page(page, capsys)
