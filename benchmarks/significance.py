"""How often equally good methods are called different at 95%. Run `python benchmarks/significance.py`.

A rate passes within 3.3 standard errors of 5%, so that a sound test misses one of the grid's rates about once in 20.
"""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal

from indextrack.fund.mandate import Objective
from indextrack.report.significance import compare, losses

TRIALS = 1000
SEED = 0
STANDARD_ERRORS = 3.3
DAYS = 252
WINDOWS = (1, 2, 5, 17)
METHODS = ["a", "b", "c"]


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


def main():
    print("| objective | cash rule |", " | ".join(map(str, WINDOWS)), "|\n|:--|--:|" + "--:|" * len(WINDOWS))
    misses = 0
    for number, case in enumerate(CASES):
        cells = []
        for windows in WINDOWS:
            alarms = false_alarms(np.random.default_rng([SEED, number, windows]), case, windows, TRIALS)
            if not len(alarms):
                cells.append("no verdict")
                continue
            rates = alarms.mean(axis=0)
            cell = f"{100 * rates[0]:.1f} / {100 * rates[1]:.1f}"
            if len(alarms) < TRIALS:
                cell += f" (of {len(alarms)})"
            if np.abs(rates - 0.05).max() > STANDARD_ERRORS * np.sqrt(0.05 * 0.95 / len(alarms)):
                cell += " *"
                misses += not case.own_volatility
            cells.append(cell)
        name = case.objective
        if case.costs:
            name += ", lumpy costs"
        if case.own_volatility:
            name += ", own volatility"
        print(f"| {name} | {case.cash_rule:g} |", " | ".join(cells), "|", flush=True)
    if misses:
        sys.exit(f"{misses} cells, marked *, are outside the tolerance.")


if __name__ == "__main__":
    main()
