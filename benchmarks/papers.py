"""The experiments of Peng et al. and of Vay."""

import tempfile
from dataclasses import dataclass
from time import perf_counter

import numpy as np
import pandas as pd

import indextrack
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund.metrics import measure
from indextrack.fund.policy import Decision, Policy
from indextrack.fund.simulator import simulate
from indextrack.methods.paper_agent.mdp import PaperMDP

from datasets import STORED, markets, parser, study
from harness import command, run_chosen, timed

VARIANTS = "v1", "v2", "v3", "v4"
PENG = {"djia": "peng_dow", "sp500": "peng", "etf": "peng_equal"}
DEPARTURES = {
    "all": [],
    "one advantage for the fund": ["updates.own_advantages=false"],
    "one learning rate": ["updates.bias_rate=null"],
    "one learning rate, of 0.001": ["updates.bias_rate=null", "learning_rate=0.001"],
    "the wide first layer": ["narrow_first_layer=false"],
    "no stopping": ["held_out.days=0"],
}
VAYS_CAUSES = {
    "lambda 0": ["updates.gae_lambda=0"],
    "normalised advantages": ["updates.normalize_advantage=true"],
    "own advantages": ["updates.own_advantages=true"],
}


def agent_settings(*settings):
    return [f"method.ppo_paper.{setting}" for setting in settings]


def peng_settings(options, market, preset):
    membership = f"data.membership={options.data}/{'djia' if market == 'djia' else 'sp500'}/membership.csv"
    without_vix = ["data.vix=null"] if preset == "peng" else []  # as in their runs on 30 years
    return f"preset={preset}", "budget=laptop", membership, *without_vix, "workers=1"


def peng_studies(options, methods, ending=""):
    """The results of Peng's three presets for returns, or with the `ending` _value of those for value."""
    for market, preset in PENG.items():
        settings = peng_settings(options, market, preset + ending)
        yield preset + ending, study(options, market, preset + ending, methods, *settings, f"seeds={options.seeds}")


def peng_returns(options):
    """Peng's Table 4, in thousandths, and the shares traded and the costs of his Tables 8, 10 and 11"""
    for preset, results in peng_studies(options, "equal,mm,ppo_paper,ppo"):
        errors = 1000 * results.by_window("rte")
        for method in errors:
            crisis = " ".join(f"{error:.2f}" for error in errors.loc[2008:2009, method])
            yield {
                **about(preset, results, method),
                "R-TE": mean_of(errors[method], ".3f"),
                "by seed": by_seed(results, method, "rte", 1000),
                "less mm": mean_of(errors[method] - errors["mm"], "+.3f"),
                "years below mm": (errors[method] < errors["mm"]).sum(),
                "2008, 2009": crisis,
                "moved": moved(results, method),
                **trading(results, method),
            }


def peng_value(options):
    """Peng's Tables 5 to 7, and the shares traded and the costs of his Tables 9, 12 and 13. Cash is in % of wealth"""
    for preset, results in peng_studies(options, "equal,mm,ppo_paper", "_value"):
        errors, plain = results.by_window("vte"), results.by_window("vte_no_cash")
        for method in errors:
            yield {
                **about(preset, results, method),
                "V-TE": mean_of(errors[method], ".3g"),
                "years below mm": (errors[method] < errors["mm"]).sum(),
                "and mm without the rule": (errors[method] < plain["mm"]).sum(),
                "cash flow": mean_of(100 * results.by_window("cash_flow")[method], "+.2f"),
                "with interest": mean_of(100 * results.by_window("cash_flow_interest")[method], "+.2f"),
                **trading(results, method),
            }
            without = {"preset": preset, "method": f"{method}, no cash rule", "V-TE": mean_of(plain[method], ".3g")}
            yield without | trading(results, method, "_no_cash")


def about(preset, results, method):
    stocks = results.by_window("assets")["equal"]
    return {"preset": preset, "stocks": f"{stocks.min():.0f}-{stocks.max():.0f}", "method": method}


def trading(results, method, ending=""):
    return {
        "billion shares": f"{results.by_window('shares' + ending)[method].mean() / 1e9:.2f}",
        "costs, bp": f"{10_000 * results.by_window('cost' + ending)[method].mean():.2f}",
    }


def mean_of(by_year, form):
    return f"{by_year.mean():{form}} ± {by_year.sem():.2g}"


def by_seed(results, method, metric, scale):
    means = results.table[results.table["method"] == method].groupby("seed")[metric].mean()
    return " ".join(f"{scale * mean:.3f}" for mean in means)


def moved(results, method):
    """The mean share of the fund by which a decision's weights differ from the one's before it."""
    weights = results.weights[results.weights["method"] == method]
    changes = [
        held.pivot(index="date", columns="asset", values="weight").fillna(0).diff().iloc[1:].abs().sum(axis=1) / 2
        for _, held in weights.groupby(["window", "seed"])
    ]
    mean = pd.concat(changes).mean()
    return "" if pd.isna(mean) else f"{mean:.2%}"  # mm decides once a window


def peng_window(options):
    """The whole command for the last and largest window, on one core; and if it ran all its rounds"""
    for market, preset in PENG.items():
        for stopping, own in (("yes", []), ("no", agent_settings("held_out.patience=1000"))):
            with tempfile.TemporaryDirectory() as out:
                settings = *markets(options.data)[market], *peng_settings(options, market, preset), *own
                alone = "methods=[ppo_paper]", "windows.first=2021", f"out={out}", "mlflow.enabled=false"
                time, memory = timed(command("run", *settings, *alone))
            yield {"preset": preset, "stops early": stopping, "seconds": f"{time:.0f}", "GB": f"{memory:.1f}"}


def departures(options):
    """The S&P 500 in 2003 and 2004, with each departure of budget=laptop switched off. R-TE is in thousandths"""
    common = *peng_settings(options, "sp500", "peng"), "windows.first=2003", "windows.last=2004"
    runs = {"equal": ("equal", []), "mm": ("mm", [])} | {name: ("ppo_paper", own) for name, own in DEPARTURES.items()}
    for name, (method, own) in runs.items():
        with tempfile.TemporaryDirectory() as out:
            start = perf_counter()
            results = study(options, "sp500", "departures", method, *common, *agent_settings(*own), f"out={out}")
            time = perf_counter() - start
        yield {
            "run": name,
            "R-TE": " ".join(f"{1000 * error:.3f}" for error in results.table["rte"]),
            "rounds": " ".join(map(str, results.curves.groupby("window").size())) if method == "ppo_paper" else "",
            "seconds a window": f"{time / 2:.0f}",
        }


def vay_study(test, name, market, *settings):
    common = f"preset=vay_{test}", f"out={STORED}/{test}-{name.replace(' ', '-')}", "mlflow.enabled=false", "workers=1"
    return indextrack.run_study(*common, *settings, market=market)


def vay_variant(test, variant, name, market, *settings):
    own = "methods=[ppo_paper]", *agent_settings(f"variant={variant}", "keep_checkpoint=false")
    return vay_study(test, f"{variant} {name}", market, *own, *settings)


def vay_row(test, name, results, market=None):
    """With a synthetic `market`, also how much of the fund is where the index has it, at each seed's worst decision."""
    found = results.table.mean(numeric_only=True)
    in_sample = f"{found['rte_in_sample']:.2e}" if "rte_in_sample" in found else ""
    row = {"test": test, "run": name, "in sample": in_sample, "R-TE": f"{found['rte']:.2e}"}
    if market is None:
        seeds = " ".join(f"{error:.2e}" for error in results.table["rte"])
        return row | {"by seed": seeds, "moved": moved(results, results.table["method"][0])}
    true = true_weights(market)
    held = results.weights.pivot(index=["seed", "date"], columns="asset", values="weight")
    held = held.reindex(columns=market.assets).fillna(0)
    right = np.minimum(held, true.loc[held.index.get_level_values("date")].to_numpy()).sum(axis=1).groupby("seed")
    return row | {"rightly held": f"{right.mean().mean():.2%}", "least": " ".join(map("{:.2%}".format, right.min()))}


def synthetic_markets():
    for test in ("t1", "t2", "t3"):
        yield test, Study(compose([f"preset=vay_{test}"])).source.load()


def vay(options):
    """Vay's T1-T3 under budget=laptop, on three seeds"""
    for test, market in synthetic_markets():
        for method in ("equal", "rolling"):
            yield vay_row(test, method, vay_study(test, method, market, f"methods=[{method}]"), market)
        for variant in VARIANTS:
            results = vay_variant(test, variant, "laptop", market, "budget=laptop", "seeds=3")
            yield vay_row(test, variant, results, market)
        if test == "t2":
            yield {"test": test, "run": "training mean", "R-TE": f"{error_of_training_mean(market):.2e}"}


@dataclass
class Constant(Policy):
    weights: np.ndarray

    def decide(self, past, account):
        return Decision(self.weights)


def error_of_training_mean(market):
    """The R-TE on T2 of holding the index's true weights, averaged over the days that training episodes visit."""
    chosen = Study(compose(["preset=vay_t2"]))
    view, window, _ = chosen.windows.view(market, chosen.windows.over(market)[0])
    episodes = PaperMDP(chosen.method("ppo_paper"), view.until(window.start), chosen.mandate).episodes
    rows = episodes.draw(10_000, np.random.default_rng(0))
    weights = true_weights(view).to_numpy()[rows[rows >= 0]].mean(axis=0)
    return measure(simulate(Constant(weights), view, window, chosen.mandate))["rte"]


def true_weights(market):
    return pd.DataFrame(market.caps / market.caps.sum(axis=1, keepdims=True), market.dates, market.assets)


def vay_own(options):
    """Vay's T1-T3 with his own settings. His four episodes an epoch may be four in all, or on each of four cores"""
    for test, market in synthetic_markets():
        for variant in VARIANTS:
            for episodes in (4, 16):
                own = agent_settings(f"updates.envs={episodes}")
                results = vay_variant(test, variant, f"own {episodes}", market, *own)
                yield vay_row(test, variant, results, market) | {"episodes": episodes}


def vay_causes(options):
    """Vay's own settings for V1 on T1, with one of them changed"""
    _, market = next(synthetic_markets())
    for name, own in VAYS_CAUSES.items():
        yield vay_row("t1", name, vay_variant("t1", "v1", name, market, *agent_settings(*own)), market)


def vay_real(options):
    """Vay's R1-R3 under budget=laptop on three seeds, with the index's month-end weights as the stocks' sizes"""
    files = *markets(options.data)["sp500"], f"data.caps={options.data}/sp500/weights.parquet"
    market = indextrack.load_market(*files)
    for test, variants in (("r1", VARIANTS), ("r2", VARIANTS), ("r3", ["v3"])):
        for method in ("equal", "rolling"):
            yield vay_row(test, method, vay_study(test, method, market, f"methods=[{method}]"))
        for variant in variants:
            yield vay_row(test, variant, vay_variant(test, variant, "laptop", market, "budget=laptop", "seeds=3"))


PARTS = [peng_returns, peng_value, peng_window, departures, vay, vay_own, vay_causes, vay_real]


def main():
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, default=2, help="how many times each agent is trained in Peng's tables")
    run_chosen(options, PARTS)


if __name__ == "__main__":
    main()
