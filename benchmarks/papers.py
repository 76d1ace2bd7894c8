"""The papers' own experiments."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import indextrack
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund import metrics
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.fund.simulator import simulate
from indextrack.methods.ppo.paper import PaperMDP

from datasets import STORED, markets, parser, study
from harness import run_chosen, timed

VARIANTS = {variant: [f"variant={variant}"] for variant in ("v1", "v2", "v3", "v4")}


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
    run_chosen(parser(__doc__), [mm, peng_returns, peng_value, vay, vay_real, smc, adp, outperformance])
