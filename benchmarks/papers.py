"""The experiments of Peng et al. and of Vay."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import indextrack
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund import metrics
from indextrack.fund.policy import Decision, Policy
from indextrack.fund.simulator import simulate
from indextrack.methods.paper_agent.method import PaperMDP

from datasets import STORED, markets, parser, study
from harness import run_chosen

VARIANTS = {variant: [f"variant={variant}"] for variant in ("v1", "v2", "v3", "v4")}


def peng_returns(options):
    """R-TE in thousandths under the protocol of Peng et al."""
    without_vix = "data.vix=null"  # as in their runs on 30 years
    for market, preset, rounds, *more in (
        ("djia", "peng_dow", 24),
        ("sp500", "peng", 4, without_vix),
        ("etf", "peng_equal", 2),
    ):
        results = peng_study(options, market, preset, rounds, *more)
        yield peng_row(results, preset, "rte", 1000)


def peng_value(options):
    """V-TE in index points under the protocol of Peng et al., with and without the cash rule"""
    for market, preset, rounds in (
        ("djia", "peng_dow_value", 12),
        ("sp500", "peng_value", 2),
        ("etf", "peng_equal_value", 2),
    ):
        results = peng_study(options, market, preset, rounds)
        yield peng_row(results, preset, "vte", 1)
        yield peng_row(results, preset, "vte_no_cash", 1)


def peng_study(options, market, preset, rounds, *more):
    """The preset on a small budget. The learning rates are the better of two on the test year 2004."""
    is_dow = market == "djia"
    budget = agent_settings(
        f"rounds={rounds}",
        f"learning_rate={0.003 if is_dow else 0.0003}",
        "noise=0.5",
        "updates.envs=128",
        "updates.batch=128",
        "updates.gae_lambda=0",
    )
    membership = f"data.membership={options.data}/{'djia' if is_dow else 'sp500'}/membership.csv"
    settings = f"preset={preset}", membership, "workers=1", *budget, *more
    return study(options, market, preset, "equal,mm,rolling,ppo_paper", *settings)


def peng_row(results, preset, metric, scale):
    errors = scale * results.by_window(metric)
    stocks = results.by_window("assets")["equal"]
    wins = (errors["ppo_paper"] < errors["mm"]).sum()
    return {
        "preset": preset,
        "figure": metric,
        "stocks": f"{stocks.min():.0f}-{stocks.max():.0f}",
        "steps": int(results.curves["step"].max()),
        **{method: f"{errors[method].mean():.4g} ± {errors[method].sem():.2g}" for method in errors},
        "agent below mm": f"{wins} of {len(errors)}",
    }


def agent_settings(*settings):
    return [f"method.ppo_paper.{setting}" for setting in settings]


def vay_studies(test, variants, market, *settings):
    """The results of each baseline, and of each variant: a name and its own settings."""
    runs = {method: [f"methods=[{method}]"] for method in ("equal", "rolling")}
    runs |= {name: ["methods=[ppo_paper]", *agent_settings(*own)] for name, own in variants.items()}
    for name, own in runs.items():
        common = f"preset=vay_{test}", f"out={STORED}/{test}-{name}", "mlflow.enabled=false", "workers=1"
        yield name, indextrack.run_study(*common, *settings, *own, market=market)


def vay_row(test, name, results):
    found = results.table.iloc[0]
    in_sample = f"{found['rte_in_sample']:.3e}" if "rte_in_sample" in found else ""
    return {"test": test, "method": name, "in sample": in_sample, "R-TE": f"{found['rte']:.3e}"}


def vay(options):
    """Vay's T1-T3. A distance is the share of the fund that would have to move, averaged over the decisions"""
    for test, rounds in (("t1", 32), ("t2", 32), ("t3", 16)):
        chosen = Study(compose([f"preset=vay_{test}"]))
        market = chosen.source.load()
        true = pd.DataFrame(market.caps / market.caps.sum(axis=1, keepdims=True), market.dates, market.assets)
        variants = VARIANTS | {"v1-no-entropy": ["updates.entropy_weight=0"]} if test == "t2" else VARIANTS
        for name, results in vay_studies(test, variants, market, *agent_settings(f"rounds={rounds}")):
            held = results.weights.pivot(index="date", columns="asset", values="weight")
            held = held.reindex(columns=market.assets).fillna(0)
            yield vay_row(test, name, results) | weight_columns(held, true)
        if test == "t2":
            yield {"test": test, "method": "training mean"} | training_mean(chosen, market, true)
            yield {"test": test, "method": "index"} | weight_columns(true.loc[held.index], true)


def weight_columns(held, true):
    distance = (held - true.loc[held.index]).abs().sum(axis=1).mean() / 2
    return {"distance": f"{distance:.3f}", "first three": " ".join(f"{each:.3f}" for each in held.mean().iloc[:3])}


@dataclass
class Constant(Policy):
    weights: np.ndarray

    def decide(self, past, account):
        return Decision(self.weights)


def training_mean(chosen, market, true):
    """Holding the index's true weights, averaged over the days that training episodes visit."""
    view, window, _ = chosen.windows.view(market, chosen.windows.over(market)[0])
    episodes = PaperMDP(chosen.method("ppo_paper"), view.until(window.start), chosen.mandate).episodes
    rows = episodes.draw(10_000, np.random.default_rng(0))
    weights = true.loc[view.dates].to_numpy()[rows[rows >= 0]].mean(axis=0)
    error = metrics.measure(simulate(Constant(weights), view, window, chosen.mandate))["rte"]
    days = view.dates[window.start : window.end]
    held = pd.DataFrame(np.tile(weights, (len(days), 1)), days, market.assets)
    return {"R-TE": f"{error:.3e}"} | weight_columns(held, true)


def vay_real(options):
    """Vay's R1-R3, with the index's month-end weights as the stocks' sizes"""
    files = *markets(options.data)["sp500"], f"data.caps={options.data}/sp500/weights.parquet"
    market = indextrack.load_market(*files)
    for test, variants, rounds in (("r1", VARIANTS, 8), ("r2", VARIANTS, 8), ("r3", {"v3": ["variant=v3"]}, 3)):
        budget = agent_settings(f"rounds={rounds}", "learning_rate=0.0003")
        for name, results in vay_studies(test, variants, market, *budget):
            yield vay_row(test, name, results)


PARTS = [peng_returns, peng_value, vay, vay_real]


def main():
    run_chosen(parser(__doc__), PARTS)


if __name__ == "__main__":
    main()
