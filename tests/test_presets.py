"""Every file in conf/preset runs, on a moment's budget."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

from indextrack import run_study
from indextrack.config.compose import compose, flatten, with_hydra
from indextrack.config.study import Study
from indextrack.fund.metrics import measure
from indextrack.fund.simulator import simulate

from cases import QUICK, ROOT, first_window

PRESETS = sorted(path.stem for path in (ROOT / "conf/preset").glob("*.yaml"))
OF_AGENTS = [preset for preset in PRESETS if preset.startswith(("peng", "vay"))]
STOCKS = ["IBM", "MMM", "MO", "BA", "AIG", "JOINER"]  # the ADP presets name the first five
BUDGET = (
    *QUICK,
    "method.adp.every=504",
    "method.ppo_paper.rounds=1",
    "method.ppo_paper.updates.envs=4",
    "method.ppo_paper.updates.batch=1000",
    "resample.paths=2",
    "resample.block=100",
)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Made-up data for all the years that presets test on, by the key under `data`."""
    folder, rng = tmp_path_factory.mktemp("market"), np.random.default_rng(0)
    dates = pd.bdate_range("2001-01-02", "2024-12-31", name="date")
    shape = len(dates), len(STOCKS)
    prices = pd.DataFrame(100 * np.exp(rng.normal(0, 0.01, shape).cumsum(axis=0)), dates, STOCKS)
    caps = prices * rng.uniform(1e6, 1e7, len(STOCKS))
    tables = {
        "prices": prices,
        "index": (caps.sum(axis=1) / 1e6).to_frame("level"),
        "volume": pd.DataFrame(rng.uniform(1e5, 1e6, shape), dates, STOCKS),
        "caps": caps,
    }
    paths = {role: folder / f"{role}.parquet" for role in tables}
    for role, table in tables.items():
        table.to_parquet(paths[role])
    paths["membership"] = folder / "membership.csv"
    spells = pd.DataFrame({"asset": STOCKS, "start_date": ["2001-01-02"] * 5 + ["2003-06-02"], "end_date": ""})
    spells.to_csv(paths["membership"], index=False)
    return paths


@cache
def as_written(preset):
    """Unresolved, since a preset may leave its files to the user."""
    return with_hydra([f"preset={preset}"])


def small_study(preset, files):
    """The preset on the made-up files, unless it makes its own market."""
    written = as_written(preset)
    overrides = [f"windows.{end}={written.windows.first or 2005}" for end in ("first", "last")]
    if not written.data._target_.endswith("Synthetic"):
        makes_its_index = written.data.get("index_from") is not None
        roles = [role for role in files if not (role == "index" and makes_its_index)]
        overrides += ["data=files", *(f"data.{role}={files[role]}" for role in roles)]
    if written.windows.largest:
        overrides.append("windows.largest=4")
    return Study(compose([f"preset={preset}", *BUDGET, *overrides]))


@pytest.mark.parametrize("preset", PRESETS)
def test_the_preset_runs(preset, files):
    """Fits and tests each method on the first window. Writing a report would take most of the time."""
    chosen = small_study(preset, files)
    chosen.check()
    view, window, history = first_window(chosen)
    for name in chosen.config["methods"]:
        policy = chosen.method(name).fit(history, chosen.mandate, np.random.default_rng(0))
        assert np.isfinite(measure(simulate(policy, view, window, chosen.mandate))["error"])


@pytest.mark.parametrize("preset", OF_AGENTS)
def test_the_agents_have_the_papers_algorithm(preset):
    updates = as_written(preset).method.ppo_paper.updates
    assert (updates.gamma, updates.gae_lambda, updates.value_target) == (0.99, 0.95, "discounted")
    assert (updates.normalize_advantage, updates.max_grad_norm, updates.own_advantages) == (False, None, False)


@pytest.mark.parametrize("preset", OF_AGENTS)
def test_a_laptops_budget_changes_only_what_the_manual_lists(preset):
    full, laptop = (flatten(compose([f"preset={preset}", *budget])) for budget in ([], ["budget=laptop"]))
    changed = {key for key in laptop if laptop[key] != full[key]}
    section = (ROOT / "docs/guides/peng-and-vay.md").read_text().split("\n## On a laptop\n")[1].split("\n## ")[0]
    listed = re.findall(r"([\w.]+)(?:=\S+)?`", section)
    assert "method.ppo_paper.updates.own_advantages" in changed
    assert changed <= {f"method.ppo_paper.{key}" for key in listed}
    assert not changed & {f"method.ppo_paper.{key}" for key in ("bound", "hidden", "lookback", "every")}


@pytest.mark.parametrize("preset", OF_AGENTS)
def test_a_laptops_noise_suits_the_presets_bound_and_the_command_line_wins(preset):
    agent = compose([f"preset={preset}", "budget=laptop"])["method"]["ppo_paper"]
    assert agent["noise"] * agent["bound"] == 0.5 and agent["updates"]["entropy_weight"] == 0
    assert (agent["held_out"]["days"] == 0) == preset.startswith("vay_t")
    own = compose([f"preset={preset}", "budget=laptop", "method.ppo_paper.noise=2"])
    assert own["method"]["ppo_paper"]["noise"] == 2


@pytest.mark.parametrize(
    ("preset", "every", "train_years"),
    [
        ("peng", 126, 30),
        ("peng_dow", 63, 20),
        ("peng_equal", 63, 20),
        ("peng_value", 63, 20),
        ("peng_dow_value", 21, 20),
        ("peng_equal_value", 63, 20),
    ],
)
def test_pengs_presets_follow_his_protocol(preset, every, train_years):
    config = as_written(preset)
    agent, windows = config["method"]["ppo_paper"], config["windows"]
    assert (agent["every"], agent["every"] * agent["episodes"]["periods"]) == (every, 252)
    assert (windows["universe"], windows["train_years"]) == ("members_throughout", train_years)
    assert config["objective"]["gap"] == ("value" if preset.endswith("value") else "return")


def test_smc_table1_buys_its_first_portfolio_only_once(files):
    data = "data=files", f"data.prices={files['prices']}", f"data.index={files['index']}"
    small = "seeds=1", "workers=1", "mlflow.enabled=false", "method.smc.particles=10", "method.smc.names=6"
    years = "windows.first=2005", "windows.last=2006"
    results = run_study("preset=smc_table1", "method.smc.turnover_penalty=10000", *data, *small, *years)
    first, second = results.table["cost"]
    assert first == pytest.approx(0.001, rel=0.05) and second < first / 20
