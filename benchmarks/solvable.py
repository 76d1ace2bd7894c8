"""A tracking problem with a known optimum: two stocks, an index of equal weights, and proportional costs.

The best policy trades only to the edge of a band. Dynamic programming finds that band, and ppo must find it too,
starting from an anchor that always trades to its target.
"""

import argparse
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logit

from indextrack import Account, Decision, Market, Policy
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund.metrics import measure
from indextrack.fund.simulator import simulate
from indextrack.market.windows import Window
from indextrack.report.blocks import INK, PALETTE, Chart
from indextrack.report.formats.png import write_png
from indextrack.study.execution.local import one_thread

import tables
from harness import run_chosen

VOLATILITY, NOISE, COST, EVERY = 0.3 / 252**0.5, 0.005 / 252**0.5, 0.005, 5
TRAINING_DAYS, TEST_DAYS = 2520, 5040
SEEDS, GRID = 5, 401
SETTINGS = (
    "costs=proportional",
    f"costs.proportional={COST}",
    "objective.cost_weight=1",
    "fund.rebalance_days=null",
    "fund.continuous=true",
    "fund.in_kind=true",
    "method.adaptive.urgency=1e6",
    "method.adaptive.drift=false",
    "method.ppo.anchor=adaptive",
    f"method.ppo.every={EVERY}",
    "method.ppo.episodes.periods=24",
    "method.ppo.episodes.resampled=0",
    "method.ppo.steering.made_up=0",
    "method.ppo.steering.aged=false",
    "method.ppo.updates.iterations=3",
    "method.ppo.updates.steps=24",
    "method.ppo.updates.batch=144",
)


def market(test_days):
    """The index has noise of its own, which no portfolio can follow."""
    rng, days = np.random.default_rng(0), TRAINING_DAYS + test_days
    shocks = rng.normal(size=(days, 3))
    returns = np.expm1(VOLATILITY * shocks[:, :2])
    prices = 100 * np.vstack([np.ones(2), 1 + returns]).cumprod(axis=0)
    index = 100 * np.append(1, 1 + returns.mean(axis=1) + NOISE * shocks[:, 2]).cumprod()
    return Market(np.busday_offset("1980-01-02", np.arange(days + 1)), ("A", "B"), prices, prices, index)


def optimal_band(points):
    """Half the band's width, by relative value iteration on a grid of the first stock's weight.

    The score is a root, so the price of variance is iterated too, until it is the score's slope at the optimum.
    """
    grid = np.linspace(0.35, 0.65, points)
    moves = np.exp(-((logit(grid) - logit(grid)[:, None]) ** 2) / (4 * EVERY * VOLATILITY**2))
    moves /= moves.sum(axis=1, keepdims=True)
    drift_within_a_period = 2 * VOLATILITY**2 / 16 * (EVERY - 1) / 2
    variance = 2 * VOLATILITY**2 * ((grid - 0.5) ** 2 + drift_within_a_period)  # a day
    fees = 2 * COST * np.abs(grid - grid[:, None]) * 252 / EVERY
    error, values = NOISE, np.zeros(points)
    for _ in range(5):
        for _ in range(300):
            choices = fees + 252**0.5 * variance / (2 * error) + moves @ values
            values = choices.min(axis=1) - choices.min()
        traded_to = choices.argmin(axis=1)
        usual = np.linalg.matrix_power(moves[traded_to], 4096)[0]
        error = np.sqrt(NOISE**2 + usual @ variance[traded_to])
    return np.ptp(grid[traded_to]) / 2


@dataclass
class Band(Policy):
    half_width: float
    every: int = EVERY

    def decide(self, past, account):
        held = account.weights[0] if account.holdings.any() else 0.5
        first = np.clip(held, 0.5 - self.half_width, 0.5 + self.half_width)
        return Decision(np.array([first, 1 - first]), hold=True)


def learn(whole, seed, *overrides):
    """The policy, and the function that scores one on the days after training."""
    study = Study(compose([*SETTINGS, *overrides]))
    policy = study.method("ppo").fit(whole.until(TRAINING_DAYS), study.mandate, np.random.default_rng(seed))

    def score(policy):
        scores, handover = [], None
        for start in range(TRAINING_DAYS, len(whole) - 1, 252):
            backtest = simulate(policy, whole, Window(0, 0, start, start + 252), study.mandate, handover)
            scores.append(measure(backtest)["score"])
            handover = backtest.handover
        return np.mean(scores)

    return policy, score


def response(policy, past):
    """The first stock's weight after a decision, by its weight before, in per cent."""
    before = np.linspace(0.44, 0.56, 49)
    accounts = (Account(1e9 * np.array([first, 1 - first]), 0.0, 1e9) for first in before)
    return pd.Series([100 * policy.decide(past, account).weights[0] for account in accounts], 100 * before)


@one_thread()
def band(options):
    """The score in basis points a year, over 20 years after training; with --write, also the picture of the band"""
    whole, best, scores, lines = market(TEST_DAYS), Band(optimal_band(GRID)), {}, {}
    past = whole.until(TRAINING_DAYS)
    for seed in range(SEEDS):
        policy, score = learn(whole, seed)
        if not scores:
            scores[f"the optimum, a band of ±{best.half_width:.2%}"] = optimum = score(best)
            scores["the anchor"], lines["the anchor"] = score(policy.anchor()), response(policy.anchor(), past)
        scores[f"`ppo`, seed {seed}"], lines[f"ppo, seed {seed}"] = score(policy), response(policy, past)
    lines["dynamic programming"] = response(best, past)
    if options.write:
        draw(lines, tables.IMAGES / "band.png")
    return [
        {"policy": name, "score": f"{found:.1f}", "over the optimum": f"{found / optimum - 1:+.1%}"}
        for name, found in scores.items()
    ]


def draw(lines, path):
    colours = dict.fromkeys(lines, PALETTE[0]) | {"the anchor": PALETTE[1], "dynamic programming": INK}
    axes = "the first stock's weight before a decision, %", "after it, %"
    chart = Chart("The band in which the fund does not trade", *axes, lines, colours)
    write_png(replace(chart, dashed=["dynamic programming"]), path)


def main():
    run_chosen(argparse.ArgumentParser(description=__doc__), [band])


if __name__ == "__main__":
    main()
