"""The stock-by-stock agent: beside adaptive on the test years, on hard made-up markets, and with settings changed."""

import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import adaptive
import defaults
import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund.metrics import measure
from indextrack.fund.simulator import simulate
from indextrack.methods import workspace
from indextrack.methods.agent.env import StockEnvs
from indextrack.methods.agent.training import train
from indextrack.study import tasks
from indextrack.study.execution.local import one_thread

from datasets import parser, title
from harness import run_chosen, seconds
from walk import load

SEEDS, JOBS = 3, 2
TEST_CASES = ("bundled", "djia", "sp500", "etf", "leavers", "published", "fund", "account")
EARLY_CASES, EARLY_YEARS = ("bundled", "djia", "sp500", "fund"), (1999, 2002)
HARD_CASES = ("3 stocks", "two years", "weekly", "gaps", "3,000 stocks")
SMALL_CASES, ALGORITHMS = ("bundled", "djia"), ("a2c", "sac")
CHANGES = ("rounds=24", "episodes.resampled=0.25", "episodes.made_up=0.25", "averaged=0", "gamma=0.5", "hidden=[]")
HOLDING = "fund.rebalance_days=null"


def on_test_years(folder, case):
    data, settings = adaptive.cases(folder)[case]
    return load(*data), [*data, *settings]


def before_2005(folder, case, year):
    market, *settings = defaults.cases(folder)[case]
    return market, [*settings, f"windows.start={year}-01-01", f"windows.end={year + 3}-01-03"]


def made_up(case):
    """No case shows the stocks' sizes, which on a made-up market would give the index away."""
    size = ["data.assets=3000", "data.start=2015-01-02"] if case == "3,000 stocks" else ["data.assets=60"]
    overrides = ["data=synthetic", *size, "windows.first=2021", "windows.last=2021"]
    market = replace(load(*overrides), caps=None, volume=None)
    if case == "3 stocks":  # of the sixty in the index
        market = market.take(slice(None), slice(3))
    if case == "weekly":
        market = replace(market.take(slice(None, None, 5)), periods_per_year=52)
    if case == "gaps":
        prices = np.where(np.random.default_rng(0).random(market.prices.shape) < 0.03, np.nan, market.adjusted)
        market = replace(market, adjusted=prices, prices=prices)
    return market, [*overrides, *(["windows.train_years=2"] if case == "two years" else [])]


def scores(setting, seed, scratch, agent="ppo", changes=(), beside_mm=False):
    """Each window's scores. The agent is trained once a window, and then tested under each of its variants."""
    market, overrides = setting()
    variants = {"adaptive": ["adaptive"], "equal": ["equal"]}
    variants |= {name: [agent, f"method.{agent}.blend={blend}"] for name, blend in (("alone", 0), ("blended", 0.5))}
    if beside_mm:
        variants |= {"holding": [*variants["alone"], HOLDING], "mm": ["mm", HOLDING]}
    studies = {name: Study(compose([*overrides, *changes, *own[1:]])) for name, own in variants.items()}
    rows, handovers, windows = [], {}, studies["alone"].windows
    for whole in windows.over(market):
        row, state, paths = {}, None, tasks.draw_resamples(studies["alone"], market, whole)[0]
        for name, study in studies.items():
            method, handover = study.method(variants[name][0]), handovers.get(name)
            view, window, _ = windows.view(market, whole, inherited=handover.assets if handover else ())
            history = replace(view.until(window.start), resamples=paths)
            space = workspace.Workspace(scratch, f"{whole} {study.mandate} {len(view.assets)}", f"{seed}")
            with one_thread(), workspace.using(space):
                if state and variants[name][0] == agent:
                    policy = method.restore(state | method.untrained(history, study.mandate), study.mandate)
                else:
                    start = time.process_time()
                    policy = tasks.fit_policy(study, variants[name][0], history, seed)
                    if name == "alone":
                        state, row["seconds"] = policy.state(), time.process_time() - start
                backtest = simulate(policy, view, window, study.mandate, handover)
            handovers[name] = backtest.handover if study.mandate.fund.continuous else None
            row[name] = measure(backtest)["score"]
        rows.append({"window": whole.name, "seed": seed} | row)
    return pd.DataFrame(rows)


def over_seeds(settings, seeds, **options):
    with tempfile.TemporaryDirectory() as scratch:
        runs = [(each, seed, Path(scratch)) for seed in range(seeds) for each in settings]
        return pd.concat(Parallel(JOBS)(delayed(scores)(*run, **options) for run in runs))


def beside_adaptive(table, name):
    """The mean over the seeds of a variant's score over adaptive's, with the least and the greatest."""
    by_seed = table.groupby("seed").mean()
    ratios = by_seed[name] / by_seed["adaptive"]
    return f"{ratios.mean():.3f} ({ratios.min():.3f} to {ratios.max():.3f})"


def baselines(case, table):
    means = table.mean()
    return {
        "market": title(case),
        "`adaptive`'s score": f"{means['adaptive']:.1f}",
        "`equal`": f"{means['equal'] / means['adaptive']:.2f}",
    }


def windows_won(table, name, other="adaptive"):
    means = table.groupby("window").mean()
    return f"{(means[name] < means[other]).sum()} of {len(means)}"


def tracking(options):
    """Score over adaptive's on the test years: the mean of the seeds, with the least and the greatest"""
    for case in options.cases or TEST_CASES:
        beside_mm, settings = case in ("bundled", "djia", "sp500", "etf"), [partial(on_test_years, options.data, case)]
        table = over_seeds(settings, SEEDS, agent=options.agent, changes=options.overrides, beside_mm=beside_mm)
        yield baselines(case, table) | {
            f"`{options.agent}` alone": beside_adaptive(table, "alone"),
            "years won": windows_won(table, "alone"),
            "blended": beside_adaptive(table, "blended"),
            "years won, blended": windows_won(table, "blended"),
            "years won against `mm`": windows_won(table, "holding", "mm") if beside_mm else "",
            "seconds a fit": f"{table['seconds'].mean():.0f}",
        }


def algorithms(options):
    """The same for the agent alone, under stable-baselines3's other algorithms"""
    for case in options.cases or SMALL_CASES:
        row, settings = {"market": title(case)}, [partial(on_test_years, options.data, case)]
        for agent in ALGORITHMS:
            table = over_seeds(settings, SEEDS, agent=agent, changes=options.overrides)
            row[f"`{agent}`"] = beside_adaptive(table, "alone")
        yield row


def hard(options):
    """The same in one year of made-up markets"""
    for case in options.cases or HARD_CASES:
        table = over_seeds([partial(made_up, case)], SEEDS, agent=options.agent, changes=options.overrides)
        yield baselines(case, table) | {
            f"`{options.agent}` alone": beside_adaptive(table, "alone"),
            "seconds a fit": f"{table['seconds'].mean():.0f}",
        }


def ingredients(options):
    """Score over adaptive's on 1999-2004, from two fits and two seeds, with one setting of the training changed"""
    for change in ("", *CHANGES):
        row = {"`method.ppo.training`": f"`{change}`" if change else "the defaults"}
        changes = [f"method.ppo.training.{each}" for each in change.split()]
        for case in options.cases or EARLY_CASES:
            settings = [partial(before_2005, options.data, case, year) for year in EARLY_YEARS]
            table = over_seeds(settings, min(SEEDS, 2), changes=[*changes, *options.overrides])
            row[title(case)] = f"{(table['alone'] / table['adaptive']).mean():.3f}"
        yield row


def speed(options):
    """Training alone, on one thread, on the years before 2005"""
    for case in options.cases or ("bundled", "sp500"):
        market, overrides = on_test_years(options.data, case)
        study = Study(compose([*overrides, *options.overrides]))
        view, window, _ = study.windows.view(market, study.windows.over(market)[0])
        agent = study.method(options.agent)
        curriculum = agent.curriculum(view.until(window.start), window.start)
        training = agent.training.for_universe(curriculum.fund_size)
        envs = StockEnvs(curriculum, training.funds, study.mandate.objective, truncates=training.gamma > 0)
        with one_thread():
            taken = seconds(partial(train, training, envs, 0, lambda *_: None), repeats=2)
        steps = training.rounds * training.rollouts * training.revisions * envs.num_envs
        yield {
            "market": title(case),
            "steps": f"{steps:,}",
            "seconds": f"{taken:.1f}",
            "steps a second": f"{steps / taken:,.0f}",
        }


PARTS = [tracking, algorithms, hard, ingredients, speed]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--case", dest="cases", action="append")
    arguments.add_argument("--agent", default="ppo", choices=["ppo", "a2c", "sac"])
    arguments.add_argument("--set", dest="overrides", action="append", default=[], help="an override for every study")
    run_chosen(arguments, PARTS)


if __name__ == "__main__":
    main()
