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
CORRECTED = [(name, method) for name, method in POLICIES if name == "account" or method == "adaptive"]
"""The release priced risk at the target's error, not the account's, and so these traded more than pays."""
NEAR = 0.01  # how far that correction may move their weights, and as a share their figures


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

        weights = found.weights[np.isin(found.decided, expected.decided)]  # `adaptive` now decides on a flow's day too
        assert found.notes == expected.notes
        if (name, method) in CORRECTED:
            for column in ("error", "score", "wealth", "wealth_if_sold", "forecast"):
                assert found.metrics[column] == pytest.approx(expected.metrics[column], rel=NEAR)
            assert weights == pytest.approx(expected.weights, abs=NEAR)
            continue
        pinned = {
            column: value for column, value in expected.metrics.items() if column != "turnover" or not flows.any()
        }
        figures = {column: found.metrics[column] for column in pinned}  # the release counted flows as turnover
        assert figures == pytest.approx(pinned, rel=1e-4, abs=1e-8, nan_ok=True)
        assert weights == pytest.approx(expected.weights, abs=1e-5)
        stored = archive.load(folder.path(StoredBacktest, task_id), "backtest")["handovers"]
        accounts = flatten(found.to_state()["handovers"])
        for key, value in flatten(stored).items():
            money = 1e-5 * study.mandate.fund.wealth if ".book." in key else 1e-5
            assert np.ravel(accounts[key]).tolist() == pytest.approx(np.ravel(value).tolist(), abs=money), key


def orders_of(name, method):
    expected = EXPECTED["studies"][name]["trades"][method]
    policy = f"policy={FIXTURES / name / 'policies' / method / '2004-0.npz'}"
    return indextrack.make_orders(policy, *expected["overrides"], market=stored_market(FIXTURES / name)), expected


@pytest.mark.parametrize(("name", "method"), [each for each in POLICIES if each not in CORRECTED])
def test_a_policy_gives_the_same_shares_fees_and_tax(name, method):
    found, expected = orders_of(name, method)
    table, figures = pd.DataFrame(expected["table"]), ("fees", "tax", "cash")
    assert found.table[["asset", "shares"]].values.tolist() == table[["asset", "shares"]].values.tolist()
    pd.testing.assert_frame_equal(found.table[table.columns], table, check_dtype=False, atol=1e-5)
    assert [getattr(found, each) for each in figures] == pytest.approx([expected["figures"][each] for each in figures])
    assert found.tax > 0 and found.fees > 0


@pytest.mark.parametrize(("name", "method"), CORRECTED)
def test_a_corrected_policy_still_lowers_the_error_and_pays_no_more_tax(name, method):
    found, expected = orders_of(name, method)
    assert set(found.table) >= set(pd.DataFrame(expected["table"]))
    assert found.error_after < found.error_before and found.tax <= expected["figures"]["tax"]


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
    is_corrected = "preset=account" in expected["overrides"]
    pinned = {name: expected["figures"][name] for name in (("error", "score") if is_corrected else expected["figures"])}
    tolerance = {"rel": NEAR} if is_corrected else CLOSE
    assert set(figures) >= set(expected["figures"])
    assert {name: figures[name] for name in pinned} == pytest.approx(pinned, nan_ok=True, **tolerance)


@pytest.mark.parametrize("expected", EXPECTED["configs"], ids=lambda each: " ".join(each["overrides"][:2]))
def test_the_learners_keys_give_the_same_settings(expected):
    """Only where no key asks for an anchored learner must one now be named, since `ppo` is otherwise the agent."""
    asks = any(each.startswith("method.ppo.") and "every" not in each for each in expected["overrides"])
    study = Study(compose([*expected["overrides"], *([] if asks else ["method.ppo.anchor=adaptive"])]))
    found = flatten(study.config["method"])
    settings = {key: value for key, value in flatten(expected["method"]).items() if not key.endswith("_target_")}
    changed = {f"{name}.adaptive.risk.sectors": False for name in ("ppo", "direct")}  # the one default that moved
    assert {key: found[key] for key in settings} == settings | changed
    for name, own in expected["method"].items():
        assert (study.method(name).rounds, study.method(name).every) == (own["rounds"], own["every"])


def test_a_project_keeps_its_own_values_for_each_anchor():
    shutil.copytree(FIXTURES / "project" / "conf", "conf")
    by_anchor = {
        anchor: Study(compose([f"method.ppo.anchor={anchor}"])).method("ppo") for anchor in ("adaptive", "equal")
    }
    assert {anchor: method.rounds for anchor, method in by_anchor.items()} == {"adaptive": 3, "equal": 5}
    assert by_anchor["adaptive"].adaptive.tuning.trials == 3
