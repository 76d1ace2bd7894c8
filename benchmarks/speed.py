"""Our speed beside the peers', in one run. Everything but whole studies runs on one thread."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from indextrack import load_market
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund.fractional.broker import Broker
from indextrack.fund.metrics import measure
from indextrack.fund.policy import Account
from indextrack.fund.simulator import simulate
from indextrack.methods.learning.agent import Agent
from indextrack.methods.paper_agent.mdp import PaperMDP
from indextrack.study import tasks
from indextrack.study.execution.local import one_thread

import datasets
import plain
from harness import command, run_chosen, seconds, timed
from tables import ROOT, bp

RELEASE = "99814b9"
ASSETS, MANY_ASSETS, EPISODES = 500, 3000, 64
TURNS = 5  # of a whole command; quicker work takes a multiple


def row(work, ours, beside, theirs, ratio):
    return {"work": work, "ours": ours, "beside": beside, "theirs": theirs, "ratio": f"{ratio:.3g}x"}


def synthetic(assets, *overrides):
    """Ten years, with all the series of Peng's state."""
    study = Study(compose(["data=synthetic", f"data.assets={assets}", "data.end=2005-01-03", *overrides]))
    market = study.source.load()
    noise = np.random.default_rng(0).random(market.prices.shape)
    market = replace(market, volume=noise, vix=10 + 20 * noise[:, 0], rate=np.zeros(len(market)))
    return study, replace(market, resamples=tasks.draw_resamples(study, market, study.windows.today(market))[0])


def simulator(options):
    """The fund, a year for each of 64 episodes"""
    study, market = synthetic(ASSETS)
    rng, broker = np.random.default_rng(0), Broker(market, study.mandate)
    weights, paths = rng.dirichlet(np.ones(ASSETS), EPISODES), rng.integers(2000, size=(EPISODES, 1)) + np.arange(253)
    kernel = partial(_hold, broker, weights, paths)

    def same_work(path, own):
        return plain.numpy_journal(market.prices[path], market.index[path], own, broker.fees)[:, 0]

    loops = {
        "a lean NumPy loop for the default fee alone": lambda path, own: plain.numpy_fund(market.prices[path], own)[1:],
        "one with every fee and the journal": same_work,
    }
    for name, loop in loops.items():
        np.testing.assert_allclose(kernel(), list(map(loop, paths, weights)), rtol=1e-9)
        works = kernel, lambda loop=loop: list(map(loop, paths, weights))
        # In turns, and the least of each, since a shared machine's speed drifts.
        ours, theirs = (
            np.min([list(map(seconds, works)) for _ in range(3 * TURNS)], axis=0) / (EPISODES * 252 * ASSETS) * 1e9
        )
        yield row(f"simulator, {ASSETS} assets", f"{ours:.2f} ns an asset-day", name, f"{theirs:.0f} ns", theirs / ours)


def impact(options):
    """The same with market impact"""
    rng = np.random.default_rng(0)
    weights, paths = rng.dirichlet(np.ones(ASSETS), EPISODES), rng.integers(2000, size=(EPISODES, 1)) + np.arange(253)
    for costs in ("costs=ib", "costs=market"):
        works = []
        for strength in (1, 0):
            study, market = synthetic(ASSETS, costs, f"costs.impact={strength}")
            broker = Broker(replace(market, volume=1e7 * (1 + market.volume)), study.mandate)
            works.append(partial(_hold, broker, weights, paths))
        on, off = (
            np.min([list(map(seconds, works)) for _ in range(6 * TURNS)], axis=0) / (EPISODES * 252 * ASSETS) * 1e9
        )
        yield row(f"{costs} with impact", f"{on:.2f} ns an asset-day", "without", f"{off:.2f} ns", off / on)


def _hold(broker, weights, paths):
    return broker.hold(broker.open(len(paths)), weights, np.zeros(len(paths)), paths).after


def trackers(options):
    """The walk through 2005-2021 on sp500, with fitting and simulation, deciding every 21 days"""
    study = Study(compose(datasets.markets(options.data)["sp500"]))
    market, found = study.source.load(), {}
    views = [study.windows.view(market, window)[:2] for window in study.windows.over(market)]

    def walk(name, views):
        policies = (tasks.fit_policy(study, name, view.until(window.start), 0) for view, window in views)
        found[name] = [
            measure(simulate(p, *view, study.mandate))["tracking_error"]
            for p, view in zip(policies, views, strict=True)
        ]

    times = {}
    for name in ("rolling", "adaptive", "skfolio"):
        walk(name, views[:1])  # imports and compiles
        with one_thread():
            times[name] = seconds(lambda name=name: walk(name, views))
    shown = {name: f"{times[name]:.1f} s, tracking error {bp(np.mean(found[name]))}" for name in times}
    for name in ("rolling", "adaptive"):
        ratio = times["skfolio"] / times[name]
        yield row(f"`{name}` on the S&P 500", shown[name], "skfolio's BenchmarkTracker", shown["skfolio"], ratio)


def decision(options):
    """One decision of adaptive for 3,000 stocks, by a fund in cash that pays costs=market"""
    study, market = synthetic(MANY_ASSETS, "costs=market", "method.adaptive.tuning.trials=0")
    market = replace(market, volume=1e7 * (1 + market.volume))
    with one_thread():
        policy = tasks.fit_policy(study, "adaptive", market, 0)
        tracemalloc.start()
        time = seconds(lambda: policy.decide(market, Account(np.zeros(MANY_ASSETS), 2e10, 2e10)))
    yield {"seconds": f"{time:.1f}", "GB": f"{tracemalloc.get_traced_memory()[1] / 2**30:.2f}"}
    tracemalloc.stop()


def _beside_stock(work, ours, market, method):
    matched = {"n_epochs": method.updates.epochs, "batch_size": method.updates.batch}
    for name, settings in {"stock stable-baselines3": {}, "the same, with our epochs and batch": matched}.items():
        agent = plain.stock_agent(market, method.every, **settings)
        theirs = agent.n_steps / seconds(lambda agent=agent: agent.learn(agent.n_steps))
        yield row(work, f"{ours:,.0f}", name, f"{theirs:.1f}", ours / theirs)


def _rate(run_round, repeats):
    steps = run_round(0)["step"]  # compiles
    return steps / seconds(lambda: run_round(1), repeats)


def ppo(options):
    """Training steps a second; from the anchor rolling; a step is 21 days for both"""
    for assets in (20, 300):
        study, market = synthetic(assets, "method.ppo.anchor=rolling")
        method = study.method("ppo")
        with one_thread():
            ours = _rate(method.trainer(method.network(study.mandate), method.prepare(market, study.mandate)[0])[2], 3)
            yield from _beside_stock(f"ppo, {assets} assets", ours, market, method)


def ppo_paper(options):
    """Training steps a second; a step is 63 days for both"""
    study, market = synthetic(300)
    method = study.method("ppo_paper")
    mdp = PaperMDP(method, market, study.mandate)
    with one_thread():
        updates = replace(method.updates, iterations=2)
        ours = _rate(Agent(mdp.networks().eval(), mdp, updates, method.learning_rate).run_round, 1)
        yield from _beside_stock("ppo_paper, 300 assets", ours, market, method)


def smc(options):
    """One rebalance with 1,000 particles and 500 stocks"""
    study, market = synthetic(ASSETS)
    method, account = study.method("smc"), Account(np.zeros(ASSETS), 1.0, 1.0)
    policy, active = method.fit(market, study.mandate, np.random.default_rng(0)), market.active_returns[-30:]
    size, rng = method.components(market.returns[-30:]), np.random.default_rng(0)

    def slsqp():
        for _ in range(method.particles):
            own = 100 * active[:, rng.choice(ASSETS, size, replace=False)]
            gram, total = own.T @ own, {"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like}
            start, bounds = np.full(size, 1 / size), [(0, 1)] * size
            minimize(lambda w, g: (w @ g @ w, 2 * g @ w), start, gram, "SLSQP", True, bounds=bounds, constraints=total)

    with one_thread():
        theirs = seconds(slsqp)
        for moves in (0, method.moves):
            policy.method = replace(method, moves=moves)
            ours = seconds(lambda: policy.decide(market, account), 3)
            yield row(
                f"smc, {moves} moves", f"{ours:.3f} s", "SLSQP, once a particle", f"{theirs:.2f} s", theirs / ours
            )


def _study(*overrides):
    with tempfile.TemporaryDirectory() as out:
        return timed(command("run", *overrides, f"out={out}", f"mlflow.uri=sqlite:///{out}/mlflow.db"))


def workers(options):
    """The whole sp500 study of the default methods"""
    one, two = (_study(*datasets.markets(options.data)["sp500"], f"workers={count}") for count in (1, 2))
    yield row("2 workers", f"{two[0]:.0f} s, {two[1]:.1f} GB", "1 worker", f"{one[0]:.0f} s", one[0] / two[0])


def cores(options):
    """What a second core can give on this machine: two years of that study, alone and twice at once"""
    years = *datasets.markets(options.data)["sp500"], "windows.first=2020", "windows.last=2021", "workers=1"
    alone = _study(*years, "mlflow.enabled=false")[0]
    with ThreadPoolExecutor() as both:
        together = max(both.map(lambda _: _study(*years, "mlflow.enabled=false")[0], range(2)))
    yield row("two processes", f"{together:.0f} s", "one, twice", f"{2 * alone:.0f} s", 2 * alone / together)


def commands(options):
    """On the bundled prices as CSV files, each in a new folder; the least of five, in turns with the baseline"""
    with tempfile.TemporaryDirectory() as folder:
        for name, frame in zip(("prices", "index"), load_market().to_frames(), strict=True):
            frame.to_csv(f"{folder}/{name}.csv")
        files = "data=files", f"data.prices={folder}/prices.csv", f"data.index={folder}/index.csv"
        years = "windows.first=2020", "windows.last=2021"
        works = {
            "`import pandas, numba`": [sys.executable, "-c", "import pandas, numba"],
            "`run`: `equal`, `mm` and `rolling` over two years": command(
                "run", *files, *years, "methods=[equal,mm,rolling]"
            ),
            "`orders`": command("orders", *files, "cash=100000"),
        }
        rounds = [[timed(work, cwd=tempfile.mkdtemp(dir=folder))[0] for work in works.values()] for _ in range(TURNS)]
    times = np.min(rounds, axis=0)
    for name, time in zip(works, times, strict=True):
        yield {"work": name, "seconds": f"{time:.2f}", "times the first": f"{time / times[0]:.1f}"}


def _cold_repro(commit):
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=folder, check=True)
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        own = {"PATH": path, "PYTHONPATH": f"{folder}/src", "DVC_NO_ANALYTICS": "1"}
        return timed(["dvc", "repro"], cwd=folder, env=os.environ | own)[0]


def repro(options):
    """A cold dvc repro in a new clone, with nothing compiled, three times in turns with the release before the agent"""
    ours, theirs = np.transpose([[_cold_repro(commit) for commit in ("HEAD", RELEASE)] for _ in range(3)])
    shown = [f"{np.median(each):.0f} s ({min(each):.0f} to {max(each):.0f})" for each in (ours, theirs)]
    yield row("`dvc repro`", shown[0], f"commit {RELEASE}", shown[1], np.median(theirs) / np.median(ours))


def scale(options):
    """Whole commands on synthetic markets"""
    market = "data=synthetic", "methods=[rolling,ppo]"
    cases = {
        "3,000 assets, a window": ("data.assets=3000", "windows.first=2021"),
        "100 assets, 4 years": ("data.assets=100", "data.start=2018-01-02", "windows.first=2020"),
        "100 assets, 40 years": ("data.assets=100", "data.start=1982-01-04", "windows.first=2002"),
    }
    for name, overrides in cases.items():
        time, memory = _study(*market, *overrides, "workers=1")
        yield {"work": name, "seconds": f"{time:.0f}", "GB": f"{memory:.1f}"}
    yield {"work": "indextrack --help", "seconds": f"{min(timed(command('--help'))[0] for _ in range(3)):.2f}"}


PARTS = [simulator, impact, trackers, decision, ppo, ppo_paper, smc, workers, cores, commands, repro, scale]


def main():
    run_chosen(datasets.parser(__doc__), PARTS)


if __name__ == "__main__":
    main()
