"""The papers' own experiments."""

from dataclasses import replace

import numpy as np
import pandas as pd

import indextrack
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund.policy import Account

from datasets import STORED, parser, study
from harness import run_chosen, timed


def mm(options):
    """mm on the first 126 days of index_2010, with the settings and the counts of Benidis, Feng and Palomar"""
    files = (
        f"data.prices={options.data}/index_2010/returns.csv",
        f"data.index={options.data}/index_2010/index_returns.csv",
    )
    chosen = Study(compose(["data=files", *files]))
    market = chosen.source.load()
    for measure, sparsity, theirs in (("ete", 1e-7, 45), ("dr", 2e-8, 42), ("hete", 8e-8, 44), ("hdr", 2e-8, 43)):
        method, found = replace(chosen.method("mm"), measure=measure, sparsity=sparsity), []
        for seed in range(9):  # rounding decides which local minimum is reached, so the stocks are shuffled
            shuffled = market.take(slice(None), (rng := np.random.default_rng(seed)).permutation(len(market.assets)))
            past, account = shuffled.until(126), Account(np.zeros(len(market.assets)), 1.0, 1.0)
            weights = method.fit(past, chosen.mandate, rng).decide(past, account).weights
            halves = np.split(shuffled.active_returns @ weights, [126])
            found.append([np.count_nonzero(weights), *(10_000 * np.mean(gaps**2) ** 0.5 for gaps in halves)])
        spans = ("{:.3g} ({:.3g} to {:.3g})".format(*each) for each in np.percentile(found, [50, 0, 100], axis=0).T)
        yield {"measure": measure, "theirs": theirs} | dict(zip(("names", "bp a day", "later"), spans, strict=True))


def vay(options):
    """The mean weight in the index's own stocks, on Vay's T1 and T2"""
    for test, members in (("t1", ["S01"]), ("t2", ["S01", "S02", "S03"])):
        row = {"test": test}
        for variant in ("v1", "v2", "v3", "v4"):
            settings = f"preset=vay_{test}", f"method.ppo_paper.variant={variant}", "methods=[ppo_paper]"
            weights = indextrack.run_study(*settings, f"out={STORED}/{test}-{variant}", "mlflow.enabled=false").weights
            row[variant] = (
                f"{weights.loc[weights['asset'].isin(members), 'weight'].sum() / weights['weight'].sum():.1%}"
            )
        yield row


def smc(options):
    """smc on djia under proportional costs, trading only at decisions"""
    for penalty in (0, 1000):
        settings = "costs=proportional", "fund.rebalance_days=null", f"method.smc.turnover_penalty={penalty}"
        found = study(options, "djia", f"smc{penalty}", "smc", *settings).summary.iloc[0]
        yield {
            "penalty": penalty,
            "R-TE": f"{found['rte']:.3e}",
            "fees, bp a year": f"{10_000 * found['cost']:.1f}",
            "retention": f"{found['retention']:.0%}",
        }


def adp(options):
    """The two scenarios of the ADP paper, on five_stocks"""
    for preset in ("adp_1", "adp_2"):
        settings = f"preset={preset}", f"data.prices={options.data}/five_stocks.csv", "mlflow.enabled=false"
        results = indextrack.run_study(*settings, f"out={STORED / preset}")
        weights = results.weights.pivot(index="date", columns="asset", values="weight")
        yield {
            "preset": preset,
            "RMS gap": f"{results.table['vte'][0]:.4f}",
            "most in stocks": f"{weights.sum(axis=1).max():.1%}",
            "most in IBM": f"{weights['IBM'].max():.1%}",
            "fallbacks": results.table["notes"][0] or "none",
        }


def outperformance(options):
    """The scenarios of van Staden et al."""
    returns = f"scenario.returns={options.data}/monthly_returns.csv"
    cases = {"default": [], "ground_truth": [], "ds0": [], "ds1": [returns], "ds2": [returns], "ds3": [returns]}
    for name, more in cases.items():
        time, memory = timed("outperform", f"scenario={name}", *more, f"out={STORED / name}", "mlflow.enabled=false")
        for row in pd.read_csv(STORED / name / "outperformance.csv").to_dict("records"):
            labels = {"scenario": f"{name}, {time:.0f} s, {memory:.1f} GB", "sample": row["sample"]}
            wealth = {key: f"{row[key]:.1f}" for key in ("mean", "cexp5", "p5", "median", "p95")}
            yield labels | {"strategy": row["strategy"], **wealth, "behind": f"{row['underperform']:.2%}"}


if __name__ == "__main__":
    run_chosen(parser(__doc__), [mm, vay, smc, adp, outperformance])
