"""Makes the fixtures of the latest release, with that release's own code and made-up data.

    git archive COMMIT | tar -x -C OLD
    PYTHONPATH=OLD/src python tests/released/make.py OLD tests/released/vN-COMMIT

A fixture is never made again or edited: it stands for what users have stored. The version of this script that made
one is in the commit that added it.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from dataclasses import replace
from io import StringIO
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import yaml

import indextrack
from indextrack.cli.main import main

MARKET = ["data=synthetic", "data.assets=8", "data.start=2001-01-02", "data.end=2005-01-10"]
BUDGET = """
    windows.first=2003 windows.last=2004 workers=1 mlflow.enabled=false resample.paths=4 resample.days=252
    resample.block=50 significance.resamples=100 method.adaptive.kicks=5 method.adaptive.tuning.trials=2
""".split()  # noqa: SIM905
# The anchor is made to lean on the market's misleading caps, so that the learners beat it by the usual margin.
STEERING = """
    method.adaptive.shrinkage=3 method.adaptive.sized=true method.ppo.steering.made_up=0 method.ppo.episodes.resampled=0
    method.direct.steering.made_up=0 method.direct.episodes.resampled=0 method.direct.learning_rate=0.03
""".split()  # noqa: SIM905
FIXED_FEES = ["costs.per_rebalance=2", "costs.per_asset=0.1"]
STUDIES = {
    "account": ["preset=account", "methods=[adaptive,ppo,direct]", "limits.max_assets=7", *FIXED_FEES, *STEERING],
    "fund": ["preset=fund", "methods=[adaptive,rolling]", "fund.wealth=1e8", "fund.flows=flows.csv", "tax=italy"],
    "tilted": ["methods=[ppo,direct]", "windows.first=2004", "method.ppo.anchor=equal", "method.direct.anchor=equal"],
}
FILES = {
    "flows.csv": "date,amount\n2003-03-03,2e7\n2003-09-15,-3e7\n2004-06-01,5e6\n",
    "holdings.csv": "asset,shares,average_cost\nS1,300,20\nS2,120.5,130\nS4,500,30\nS6,40,90\n",
}
CONFIGS = [
    [],
    ["method.ppo.anchor=rolling", "method.direct.anchor=equal", "method.ppo.rounds=4", "method.direct.stride=5"],
    ["method.ppo.rounds.adaptive=7", "method.ppo.updates.envs.others=9", "method.direct.episodes.periods.adaptive=2"],
    ["method.ppo.anchor=equal", "method.ppo.rounds={others:3}", "method.ppo.updates.gamma={adaptive:0.5}"],
    [
        "method.ppo.every=10",
        "method.direct.every=${method.ppo.every}",
        "method.direct.hidden=${method.ppo.steering.walks}",
    ],
]


def untidy_market():
    """With volume, caps in the wrong order, a halt, and a stock that ends without a price."""
    market, rng = indextrack.load_market(*MARKET), np.random.default_rng(0)
    prices = market.adjusted.copy()
    prices[580:588, 2] = prices[900:, 7] = np.nan
    volume = rng.lognormal(13, 0.5, prices.shape).round()
    return replace(market, adjusted=prices, prices=prices, volume=volume, caps=market.caps[:, ::-1], as_traded=True)


def keep(source, target):
    """Without the pages and pictures, which are large and which no code reads."""
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("*.html", "plots", ".lock", ".git", "__pycache__"))


def make_studies(target):
    for name, text in FILES.items():
        for folder in (Path(), target):
            (folder / name).write_text(text)
    market, expected = untidy_market(), {}
    for name, own in STUDIES.items():
        results = indextrack.run_study(*MARKET, *BUDGET, *own, f"out={name}", market=market)
        assert not results.table.get("kept_anchor", pd.Series()).any(), results.table
        keep(name, target / name)
        for frame in ("daily", "curves", "active", "actions"):
            getattr(results, frame).to_parquet(target / f"{name}-{frame}.parquet")
        orders = {method: make_orders(name, method, market) for method in results.methods}
        expected[name] = {"overrides": [*BUDGET, *own], "trades": orders}
    return expected


def make_orders(name, method, market):
    """For an account with gains and losses, under the study's own terms."""
    terms = [each for each in STUDIES[name] if not each.startswith(("method", "fund.flows"))]
    overrides = [*terms, "tax=italy", "holdings=holdings.csv", "cash=5000", "resample.block=50"]
    found = indextrack.make_orders(f"policy={name}/policies/{method}/2004-0.npz", *overrides, market=market)
    figures = {figure: getattr(found, figure) for figure in ("fees", "tax", "cash", "error_before", "error_after")}
    return {"overrides": overrides, "table": found.table.to_dict("list"), "figures": figures}


def play_environment(*terms):
    overrides = [*MARKET, *BUDGET, *terms]
    env = gymnasium.make("indextrack.envs:IndexTracking-v1", overrides=overrides).unwrapped
    action = np.linspace(-0.3, 0.5, env.action_space.shape[0])
    observations, rewards, ending = [env.reset(seed=0)[0].tolist()], [], (False, False)
    while not any(ending):
        observation, reward, *ending, _ = env.step(action)
        observations.append(observation.tolist())
        rewards.append(reward)
    return {
        "overrides": overrides,
        "names": [env.state_names, env.action_names],
        "action": action.tolist(),
        "observations": observations,
        "rewards": rewards,
        "ending": ending,
        "figures": env.backtest(lambda observation: action),
    }


def learners_settings(overrides):
    """As `indextrack config` prints them."""
    with redirect_stdout(StringIO()) as printed:
        main(["config", *overrides])
    methods = yaml.safe_load(printed.getvalue())["method"]
    return {"overrides": overrides, "method": {name: methods[name] for name in ("ppo", "direct")}}


def make_project(target):
    """As `init` made it, and then given a small budget in the way that its README describes."""
    command = [sys.executable, "-m", "indextrack"]
    subprocess.run([*command, "init", "project"], check=True)
    edits = {
        "config.yaml": {
            "data: bundled": "data: synthetic",
            "[equal, mm, rolling, adaptive, ppo]": "[adaptive]",
            "first: null": "first: 2021",
            "steps: 1000": "steps: 100",
            "workers: null": "workers: 1",
            "enabled: true": "enabled: false",
        },
        "scenario/default.yaml": {"paths: 200000": "paths: 1000"},
        "method/adaptive.yaml": {"trials: 12": "trials: 3"},
        "method/ppo.yaml": {"{adaptive: 4, others: 10}": "{adaptive: 3, others: 5}"},
    }
    with chdir("project"):
        for name, changes in edits.items():
            path = Path("conf", name)
            for old, new in changes.items():
                assert old in path.read_text()
                path.write_text(path.read_text().replace(old, new, 1))
        subprocess.run([*command, "params"], check=True)
        keep(".", target / "project")
        return indextrack.run_study().table.iloc[0].drop("notes").dropna().to_dict()


def make_manual(release, target):
    """The code blocks of each page."""
    (target / "manual").mkdir()
    for page in [release / "README.md", *release.glob("docs/**/*.md")]:
        if blocks := re.findall(r"^```\w+\n.*?^```\n", page.read_text(), re.MULTILINE | re.DOTALL):
            (target / "manual" / page.name).write_text("\n".join(blocks))


if __name__ == "__main__":
    release, target = (Path(each).absolute() for each in sys.argv[1:])
    assert Path(indextrack.__file__).is_relative_to(release), "put the release's src on PYTHONPATH"
    target.mkdir()
    make_manual(release, target)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        expected = {
            "public": indextrack.__all__,
            "studies": make_studies(target),
            "environments": [play_environment(kind, "limits.max_assets=5") for kind in ("costs=ib", "preset=account")],
            "configs": [learners_settings(overrides) for overrides in CONFIGS],
            "project": make_project(target),
        }
    (target / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
