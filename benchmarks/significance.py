"""How often equally good methods are called different at 95%.

A simulated rate passes within 3.3 standard errors of 5%, so that a sound test misses one of the grid's rates about once
in 20. Among accounts, the report may call at most 10% of the pairs different.
"""

import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import indextrack
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund.mandate import Objective
from indextrack.report.significance import compare, losses
from indextrack.study import tasks
from indextrack.study.execution.local import one_thread
from indextrack.study.storage.folder import ResultsFolder
from indextrack.study.storage.records import Manifest, StoredBacktest, StoredPolicy, TaskId

from datasets import markets, parser, title
from harness import run_chosen

NOMINAL = 0.05
TRIALS = 1000
SEED = 0
STANDARD_ERRORS = 3.3
DAYS = 252
WINDOWS = (1, 2, 5, 17)
METHODS = ["a", "b", "c"]
OPENINGS, OPENING_YEAR, LAST_YEAR = 10, 2004, 2021
ACCOUNTS = [
    ("djia", "adaptive", 15, "italy"),
    ("djia", "adaptive", 30, "italy"),
    ("djia", "adaptive", 15, "none"),
    ("djia", "rolling", 15, "italy"),
    ("bundled", "adaptive", 15, "italy"),
    ("synthetic", "adaptive", 15, "italy"),
]
"""The market, the method, the most names and the tax, under `preset=account`."""


@dataclass(frozen=True)
class Case:
    objective: str
    cash_rule: float
    costs: bool = False
    own_volatility: float = 0.0
    """Beyond the market's. It makes one method truly better for weeks, so such a case is shown but not judged."""


CASES = [Case(objective, rule) for objective in ("return", "shortfall", "value") for rule in (0, 0.05, 0.5)]
CASES += [Case("return", 0, costs=True), Case("return", 0, own_volatility=0.1)]


def clustered(rng, shape, deviation):
    """Volatility whose logarithm has this standard deviation, and forgets 5% a day."""
    shocks = rng.normal(0, deviation, shape)
    shocks[..., 1:] *= np.sqrt(1 - 0.95**2)
    return np.exp(signal.lfilter([1], [1, -0.95], shocks))


def simulate(rng, case, windows):
    """Gaps by method, window and day. The methods share the market's volatility, and half of their variance."""
    shape = (len(METHODS), windows, DAYS)
    volatility = clustered(rng, windows * DAYS, 0.35).reshape(windows, DAYS)
    if case.own_volatility:
        volatility = volatility * clustered(rng, shape, case.own_volatility)
    gaps = volatility * (rng.standard_t(6, shape[1:]) + rng.standard_t(6, shape))
    if case.objective == "value":  # from zero in each window; the cash rule closes its share each day
        gaps = signal.lfilter([1], [1, case.cash_rule - 1], gaps)
    return gaps


def lumpy_charges(rng, windows):
    """Monthly trades and a first purchase five times their size, together as large as the error."""
    lumps = np.zeros((windows, DAYS))
    lumps[:, ::21] = 25 * rng.lognormal(0, 0.5, (windows, DAYS // 21))
    lumps[:, 0] *= 5
    return lumps * rng.lognormal(0, 0.1, (len(METHODS), windows, DAYS))


def false_alarms(rng, case, windows, trials):
    """A row per trial that got a verdict: whether a and b were told apart, and whether the set dropped a method."""
    gap, kind = ("value", "level") if case.objective == "value" else ("return", "return")
    one_sided = case.objective == "shortfall"
    objective = Objective(gap=gap, one_sided=one_sided, q=2, cash_rule=case.cash_rule, cash_price=0, cost_weight=0)
    keys = pd.MultiIndex.from_product(
        [METHODS, range(windows), [0], range(DAYS)], names=["method", "window", "seed", "date"]
    ).to_frame(index=False)
    daily = keys.assign(**{f"index_{kind}": 0.0})
    alarms = []
    for _ in range(trials):
        gaps = simulate(rng, case, windows)
        daily[f"fund_{kind}"] = gaps.ravel()
        errors = pd.DataFrame(objective.mean_gap(gaps, DAYS, one_sided).T, columns=METHODS)
        charges = keys.assign(charge=lumpy_charges(rng, windows).ravel()).query("charge > 0") if case.costs else None
        found = compare(losses(errors, daily, objective, charges), 0.95, 2000)
        if not found.withheld:
            pairs = found.differences
            a_and_b = (pairs["better"].to_numpy() != "c") & (pairs["worse"].to_numpy() != "c")
            alarms.append((pairs["low"].to_numpy()[a_and_b][0] > 0, not found.errors["could_be_best"].all()))
    return np.array(alarms)


def simulated(options):
    """Equally good methods: the percentage of trials in which a pair is told apart / the set drops a method"""
    for number, case in enumerate(CASES):
        name = case.objective
        if case.costs:
            name += ", lumpy costs"
        if case.own_volatility:
            name += ", own volatility"
        row = {"objective": name, "cash rule": f"{case.cash_rule:g}"}
        for windows in WINDOWS:
            column = f"windows: {windows}"
            alarms = false_alarms(np.random.default_rng([SEED, number, windows]), case, windows, TRIALS)
            if not len(alarms):
                row[column] = "no verdict"
                continue
            rates = alarms.mean(axis=0)
            row[column] = f"{100 * rates[0]:.1f} / {100 * rates[1]:.1f}"
            if len(alarms) < TRIALS:
                row[column] += f" (of {len(alarms)})"
            if np.abs(rates - NOMINAL).max() > STANDARD_ERRORS * np.sqrt(NOMINAL * (1 - NOMINAL) / len(alarms)):
                row[column] += " *"
                if not case.own_volatility:
                    options.misses.append(f"{name}, cash rule {case.cash_rule:g}, {windows} windows")
        yield row


def opened_monthly(settings, out):
    """Results in which each method is the same account, opened in another month of the year before the test years.

    All the accounts follow the same fitted policies.
    """
    chosen = Study(compose(["preset=account", *settings]))
    market, folder, (method,) = chosen.source.load(), ResultsFolder(out), chosen.methods
    windows = replace(chosen.windows, first=OPENING_YEAR, last=LAST_YEAR).over(market)

    def task(window, kind, policy, handovers):
        task_id, flows = TaskId(method, window, 0, "", ""), np.zeros(window.end - window.start + 1)
        return tasks.Task(chosen.config, task_id, kind, None, flows, policy, handovers)

    policies = [tasks.train(market, task(window, StoredPolicy, None, {}), folder.scratch) for window in windows]
    names, stored = [f"month{month}" for month in range(1, OPENINGS + 1)], []
    for month, name in enumerate(names):
        start = int(np.searchsorted(market.dates, np.datetime64(f"{OPENING_YEAR}-01") + month))
        handovers = {}
        for window, policy in zip([replace(windows[0], start=start), *windows[1:]], policies, strict=True):
            backtest = tasks.evaluate(market, task(window, StoredBacktest, policy, handovers), folder.scratch)
            handovers = backtest.handovers
            if window.name > OPENING_YEAR:
                stored.append(TaskId(name, window, 0, "", ""))
                folder.save(replace(backtest, key=backtest.key | {"method": name}), stored[-1])
    config = chosen.config | {"methods": names}
    folder.save_manifest(Manifest(config, "", "", market.periods_per_year, [], [], stored))
    return indextrack.read_results(out)


def called_different(results):
    """For each pair, whether its interval excludes zero or its p-value is within the nominal rate."""
    pairs = results.significance.differences
    return (pairs["low"] > 0) | (pairs["p_value"] <= NOMINAL)


def accounts(options):
    """Accounts that differ only in their opening month: the pairs called different, and the scores in basis points"""
    sources = markets(options.data) | {"synthetic": ["data=synthetic"]}
    for market, method, names, tax in ACCOUNTS:
        settings = *sources[market], f"methods=[{method}]", f"limits.max_assets={names}", f"tax={tax}"
        with tempfile.TemporaryDirectory() as out, one_thread():
            results = opened_monthly(settings, Path(out))
        as_restarted = results.config | {"fund": results.config["fund"] | {"continuous": False}}
        ours, if_independent = called_different(results), called_different(replace(results, config=as_restarted))
        if ours.mean() > 2 * NOMINAL:
            options.misses.append(" ".join(settings))
        scores = results.summary["score"]
        yield {
            "market": title(market),
            "method": f"`{method}`",
            "names": names,
            "tax": f"`{tax}`",
            "by the report": f"{ours.sum()} of {len(ours)} ({ours.mean():.0%})",
            "if windows were independent": f"{if_independent.sum()} ({if_independent.mean():.0%})",
            "scores": f"{scores.min():.0f} to {scores.max():.0f}",
            "their deviation": f"{scores.std():.1f}",
        }


PARTS = [simulated, accounts]


def main():
    arguments, misses = parser(__doc__), []
    arguments.set_defaults(misses=misses)
    run_chosen(arguments, PARTS)
    if misses:
        sys.exit(f"Outside the tolerance: {'; '.join(misses)}.")


if __name__ == "__main__":
    main()
