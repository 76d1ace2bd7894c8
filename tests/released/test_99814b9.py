"""The accounts, policies, orders, environment and learners' keys of release 99814b9 still do what they did."""

import json
import shutil

import gymnasium
import numpy as np
import pandas as pd
import pytest

import indextrack
from indextrack import archive
from indextrack.config.compose import compose, flatten
from indextrack.config.study import Study
from indextrack.study import tasks
from indextrack.study.storage.folder import ResultsFolder
from indextrack.study.storage.records import StoredBacktest, StoredPolicy

from cases import CLOSE, RELEASES, stored_market

FIXTURES = RELEASES["99814b9"]
EXPECTED = json.loads((FIXTURES / "expected.json").read_text())
POLICIES = [(name, method) for name, study in EXPECTED["studies"].items() for method in study["trades"]]


@pytest.fixture(autouse=True)
def with_the_files_that_were_named():
    for name in ("flows.csv", "holdings.csv"):
        shutil.copy(FIXTURES / name, name)


def test_the_learners_had_passed_validation_by_the_usual_margin():
    for name in ("account", "tilted"):
        learners = pd.read_csv(FIXTURES / name / "results.csv").query("method in ['ppo', 'direct']")
        assert set(learners["method"]) == {"ppo", "direct"}
        assert not learners["kept_anchor"].any() and (learners["validation"] < 0.995).all()


@pytest.mark.parametrize(("name", "method"), POLICIES)
def test_a_policy_takes_over_the_stored_account_and_walks_as_it_did(name, method, tmp_path):
    folder, market = ResultsFolder(FIXTURES / name), stored_market(FIXTURES / name)
    study, handovers = Study(compose(EXPECTED["studies"][name]["overrides"])), {}
    for task_id in (each for each in folder.load_manifest().tasks if each.method == method):
        policy, expected = folder.load(StoredPolicy, task_id), folder.load(StoredBacktest, task_id)
        config = study.config | {"method": {method: policy.settings}, "methods": [method]}
        flows = study.flows(market)[0][task_id.window.start : task_id.window.end + 1]
        task = tasks.Task(config, task_id, StoredBacktest, None, flows, policy, handovers)
        found, handovers = tasks.evaluate(market, task, tmp_path), expected.handovers

        figures = {column: found.metrics[column] for column in expected.metrics}
        assert figures == pytest.approx(expected.metrics, rel=1e-4, abs=1e-8, nan_ok=True)
        assert found.weights == pytest.approx(expected.weights, abs=1e-5)
        assert found.notes == expected.notes
        stored = archive.load(folder.path(StoredBacktest, task_id), "backtest")["handovers"]
        accounts = flatten(found.to_state()["handovers"])
        for key, value in flatten(stored).items():
            money = 1e-5 * study.mandate.fund.wealth if ".book." in key else 1e-5
            assert np.ravel(accounts[key]).tolist() == pytest.approx(np.ravel(value).tolist(), abs=money), key


@pytest.mark.parametrize(("name", "method"), POLICIES)
def test_a_policy_gives_the_same_shares_fees_and_tax(name, method):
    expected = EXPECTED["studies"][name]["trades"][method]
    policy = f"policy={FIXTURES / name / 'policies' / method / '2004-0.npz'}"
    found = indextrack.make_orders(policy, *expected["overrides"], market=stored_market(FIXTURES / name))
    table = pd.DataFrame(expected["table"])
    assert found.table[["asset", "shares"]].values.tolist() == table[["asset", "shares"]].values.tolist()
    pd.testing.assert_frame_equal(found.table[table.columns], table, check_dtype=False, atol=1e-5)
    assert {figure: getattr(found, figure) for figure in expected["figures"]} == pytest.approx(expected["figures"])
    assert found.tax > 0 and found.fees > 0


@pytest.mark.parametrize("expected", EXPECTED["environments"], ids=["truncated", "terminated"])
def test_the_environment_plays_as_it_did(expected):
    env = gymnasium.make("indextrack.envs:IndexTracking-v1", overrides=expected["overrides"]).unwrapped
    assert [list(env.state_names), list(env.action_names)] == expected["names"]
    action, first = np.array(expected["action"]), env.reset(seed=0)[0]
    observations, rewards, terminated, truncated, _ = zip(*(env.step(action) for _ in expected["rewards"]), strict=True)
    assert np.array([first, *observations]) == pytest.approx(np.array(expected["observations"]), abs=1e-4)
    assert rewards == pytest.approx(expected["rewards"], rel=1e-3)
    assert [terminated[-1], truncated[-1]] == expected["ending"]
    figures = env.backtest(lambda observation: action)
    found = {name: figures[name] for name in expected["figures"]}
    assert found == pytest.approx(expected["figures"], nan_ok=True, **CLOSE)


@pytest.mark.parametrize("expected", EXPECTED["configs"], ids=lambda each: " ".join(each["overrides"][:2]))
def test_the_learners_keys_give_the_same_settings(expected):
    study = Study(compose(expected["overrides"]))
    found = flatten(study.config["method"])
    settings = {key: value for key, value in flatten(expected["method"]).items() if not key.endswith("_target_")}
    assert {key: found[key] for key in settings} == settings
    for name, own in expected["method"].items():
        assert (study.method(name).rounds, study.method(name).every) == (own["rounds"], own["every"])


def test_a_project_keeps_its_own_values_for_each_anchor():
    shutil.copytree(FIXTURES / "project" / "conf", "conf")
    by_anchor = {
        anchor: Study(compose([f"method.ppo.anchor={anchor}"])).method("ppo") for anchor in ("adaptive", "equal")
    }
    assert {anchor: method.rounds for anchor, method in by_anchor.items()} == {"adaptive": 3, "equal": 5}
    assert by_anchor["adaptive"].adaptive.tuning.trials == 3
