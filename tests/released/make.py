"""Makes the fixtures of one release, with that release's own code and made-up data.

    git archive COMMIT | tar -x -C OLD
    PYTHONPATH=OLD/src python tests/released/make.py OLD tests/released/vN

A fixture is never made again or edited: it stands for what users have stored.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd

import indextrack

METHODS = ["equal", "price", "cap", "mm", "rolling", "smc", "adp", "skfolio", "ppo", "direct", "ppo_paper"]
MARKET = ["data=synthetic", "data.assets=6", "data.start=2002-01-02", "data.end=2005-01-10"]
SERIES = ["data.volume=volume.csv", "data.vix=vix.csv", "data.rate=rate.csv", "data.sectors=sectors.csv"]
BUDGET = """
    windows.first=2004 windows.last=2004 workers=1 mlflow.enabled=false resample.paths=4 resample.days=252
    resample.block=50 significance.resamples=100 fund.wealth=1e7 method.smc.particles=50 method.adp.every=126
    method.adp.iterations=1 method.skfolio.every=126 method.price.every=63 method.cap.every=63
    method.ppo.rounds=2 method.ppo.updates.envs=16 method.ppo.updates.iterations=2 method.ppo.margin=-100
    method.direct.rounds=2 method.direct.steps=2 method.direct.margin=-100
    method.ppo_paper.rounds=2 method.ppo_paper.lookback=10 method.ppo_paper.hidden=8
    method.ppo_paper.updates.envs=16 method.ppo_paper.updates.iterations=1
""".split()  # noqa: SIM905
STUDIES = {
    "results": [f"methods=[{','.join(METHODS)}]"],
    "taxed": [
        "methods=[rolling,ppo,direct,ppo_paper]",
        "objective=value",
        "tax=italy",
        "method.ppo.anchor=equal",
        "method.direct.margin=0.9",
        "method.ppo_paper.variant=v2",
        "method.ppo_paper.holdings=true",
    ],
}
SCENARIO = ["scenario.paths=2000", "control.steps=150", "control.batch=200", "control.corrections=0"]
SCENARIO += ["scenario=ds0", "scenario.closed_form_steps=50", "mlflow.enabled=false"]
QUESTIONS = [(0, 132, 132), (3, 190, 180), (9, 250, 300)]


def write_series():
    prices, index = indextrack.load_market(*MARKET).to_frames()
    rng = np.random.default_rng(0)
    pd.DataFrame(rng.lognormal(13, 0.5, prices.shape).round(), prices.index, prices.columns).to_csv("volume.csv")
    pd.Series(rng.uniform(12, 30, len(index)).round(2), index.index, name="vix").to_csv("vix.csv")
    pd.Series(2.0, index.index, name="rate").to_csv("rate.csv")
    pd.DataFrame({"asset": prices.columns, "sector": list("aabbcc")}).to_csv("sectors.csv", index=False)


def keep(source, target):
    """Without the pages and pictures, which are large and which no code reads."""
    shutil.copytree(source, target, ignore=shutil.ignore_patterns("*.html", "plots", ".lock", ".git", "__pycache__"))


def make_studies(target):
    write_series()
    expected = {}
    for name, own in STUDIES.items():
        results = indextrack.run_study(*MARKET, *SERIES, *BUDGET, *own, f"out={name}")
        keep(name, target / name)
        results.daily.to_parquet(target / f"{name}-daily.parquet")
        results.curves.to_parquet(target / f"{name}-curves.parquet")
        market, orders = indextrack.load_market(*MARKET, *SERIES), {}
        for method in results.methods:
            policy = f"policy={name}/policies/{method}/2004-0.npz"
            found = indextrack.make_orders(policy, "cash=1e7", "resample.block=50", "out=orders", market=market)
            orders[method] = found.table.set_index("asset")["target"].to_dict()
        expected[name] = {"overrides": [*BUDGET, *own], "orders": orders}
    return expected


def make_outperformance(target):
    outcome = indextrack.run_outperformance(*SCENARIO, "out=beating")
    Path("beating/outperform/map.csv").unlink()
    keep("beating", target / "beating")
    return {
        name: [[question, policy.weights(*question)] for question in QUESTIONS]
        for name, policy in outcome.policies.items()
    }


def play_environment():
    overrides = [*MARKET, *BUDGET]
    env = gymnasium.make("indextrack.envs:IndexTracking-v0", overrides=overrides).unwrapped
    action = np.linspace(-0.3, 0.5, env.action_space.shape[0])
    first = env.reset(seed=0)[0]
    second, reward = env.step(action)[:2]
    return {
        "overrides": overrides,
        "action": action.tolist(),
        "observations": [first.tolist(), second.tolist()],
        "reward": reward,
        "figures": env.backtest(lambda observation: action),
    }


def make_project(target):
    """As `init` made it, and then given a small budget in the way that its README describes."""
    command = [sys.executable, "-m", "indextrack"]
    subprocess.run([*command, "init", "project"], check=True)
    edits = {
        "config.yaml": {
            "data: bundled": "data: synthetic",
            "[equal, mm, rolling, ppo]": "[rolling]",
            "first: 2005": "first: 2021",
            "steps: 1000": "steps: 100",
            "workers: null": "workers: 1",
            "enabled: true": "enabled: false",
        },
        "scenario/default.yaml": {"paths: 200000": "paths: 1000"},
        "method/rolling.yaml": {"half_life: 189": "half_life: 100"},
    }
    with chdir("project"):
        for name, changes in edits.items():
            path = Path("conf", name)
            for old, new in changes.items():
                assert old in path.read_text()
                path.write_text(path.read_text().replace(old, new, 1))
        subprocess.run([*command, "params"], check=True)
        keep(".", target / "project")
        return indextrack.run_study().table.iloc[0].drop("notes").to_dict()


def make_manual(release, target):
    """The code blocks of each page."""
    (target / "manual").mkdir()
    for page in [release / "README.md", *release.glob("docs/*.md")]:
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
            "allocations": make_outperformance(target),
            "environment": play_environment(),
            "project": make_project(target),
        }
    (target / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
