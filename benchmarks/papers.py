"""The experiments of Peng et al. and of Vay."""

import re
import tempfile
from dataclasses import dataclass
from time import process_time

import numpy as np
import pandas as pd

import indextrack
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund.metrics import measure
from indextrack.fund.policy import Decision, Policy
from indextrack.fund.simulator import simulate
from indextrack.methods.paper_agent.mdp import PaperMDP

import tables
from datasets import STORED, markets, parser, study, title
from harness import command, run_chosen, timed

VARIANTS = "v1", "v2", "v3", "v4"
PENG = {"djia": "peng_dow", "sp500": "peng", "etf": "peng_equal"}
PENGS_FIGURES = {
    "R-TE": {"mm": ("2.026", "2.412", "1.831"), "ppo_paper": ("1.933", "2.378", "1.524")},
    "V-TE": {"mm, no cash rule": ("336", "41.7", "44.7"), "ppo_paper": ("48.1", "8.23", "6.62")},
    "cash flow": {"ppo_paper": ("+0.1 ± 1.0", "-1.1 ± 1.6", "-0.8 ± 1.0")},
    "shares, return": {"ppo_paper": ("1.29", "1.96", "2.72"), "mm": ("1.20", "1.76", "2.62")},
    "cost, return": {"ppo_paper": ("3.22", "4.87", "6.73"), "mm": ("2.99", "4.41", "6.48")},
    "shares, value": {"ppo_paper": ("2.51", "2.90", "2.94"), "mm": ("1.20", "2.00", "2.62")},
    "cost, value": {"ppo_paper": ("6.31", "7.13", "7.21"), "mm": ("2.99", "4.94", "6.48")},
}
"""His Tables 4 to 13, for the indexes in the order of `PENG`."""
VAYS_FIGURES = {
    "t1": dict.fromkeys(VARIANTS, "3.6e-08"),
    "t2": dict.fromkeys(VARIANTS, "6.3e-05"),
    "t3": {"v1": "3.0e-05", "v2": "4.0e-08", "v3": "9.1e-03", "v4": "8.2e-03"},
    "r1": {"v1": ("2.52", "2.80"), "v2": ("3.00", "2.20"), "v3": ("1.99", "2.17"), "v4": ("4.25", "4.13")},
    "r2": {"v1": ("1.97", "3.15"), "v2": ("2.54", "3.31"), "v3": ("1.61", "2.43"), "v4": ("1.59", "7.12")},
    "r3": {"v3": ("1.43", "2.09")},
}
"""His R-TE. On the real markets it is in thousandths, in the test and then in sample."""
DEPARTURES = {
    "`budget=laptop`": [],
    "with one advantage for the fund": ["updates.own_advantages=false"],
    "with one learning rate, Peng's": ["updates.bias_rate=null"],
    "with one learning rate, of 0.001": ["updates.bias_rate=null", "learning_rate=0.001"],
    "with the wide first layer": ["narrow_first_layer=false"],
    "with all 60 rounds": ["held_out.days=0"],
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
        yield market, study(options, market, preset + ending, methods, *settings, f"seeds={options.seeds}")


def peng_returns(options):
    """Peng's Table 4, in thousandths, and the shares traded and the costs of his Tables 8, 10 and 11"""
    found = {"errors": [], "details": [], "costs": []}
    for market, results in peng_studies(options, "equal,mm,ppo_paper,ppo"):
        errors, stocks = 1000 * results.by_window("rte"), results.by_window("assets")["equal"]
        row = {"index": title(market), "stocks": f"{stocks.min():.0f}-{stocks.max():.0f}"}
        found["errors"].append(row | beside_peng(market, "R-TE", errors.apply(mean_of, args=(".3f",))))
        found["details"].append(
            {
                "index": title(market),
                "`ppo_paper` less `mm`": mean_of(errors["ppo_paper"] - errors["mm"], "+.2f"),
                "years below `mm`": years_below(errors["ppo_paper"], errors["mm"]),
                **{
                    f"{year}, with `mm`'s": "{ppo_paper:.2f}, {mm:.2f}".format(**errors.loc[year])
                    for year in errors.index.intersection([2008, 2009])
                },
                "each seed": by_seed(results, "ppo_paper", "rte", 1000),
                "weights move by": moved(results, "ppo_paper"),
            }
        )
        found["costs"].append(trading(market, results, "return"))
    return found


def peng_value(options):
    """Peng's Tables 5 to 7, and the shares traded and the costs of his Tables 9, 12 and 13"""
    found = {"errors": [], "cash": [], "costs": []}
    for market, results in peng_studies(options, "equal,mm,ppo_paper", "_value"):
        errors, plain = results.by_window("vte"), results.by_window("vte_no_cash")["mm"]
        means = pd.concat([plain.rename("mm, no cash rule"), errors], axis=1).apply(mean_of, args=("#.3g",))
        row = {"index": title(market)} | beside_peng(market, "V-TE", means)
        row["years below `mm`"] = years_below(errors["ppo_paper"], errors["mm"])
        found["errors"].append(row | {"and without its rule": years_below(errors["ppo_paper"], plain)})
        flows = (100 * results.by_window("cash_flow")[["equal", "ppo_paper"]]).apply(mean_of, args=("+.1f",))
        with_interest = mean_of(100 * results.by_window("cash_flow_interest")["ppo_paper"], "+.1f")
        row = {"index": title(market)} | beside_peng(market, "cash flow", flows)
        found["cash"].append(row | {"with interest": with_interest})
        found["costs"].append(trading(market, results, "value"))
    return found


def beside_peng(market, figure, ours):
    """A cell for each method, with Peng's figure in brackets where he has one."""
    theirs, place = PENGS_FIGURES[figure], list(PENG).index(market)
    return {
        re.sub(r"^\w+", r"`\g<0>`", name): tables.beside(cell, theirs[name][place] if name in theirs else None)
        for name, cell in ours.items()
    }


def years_below(ours, others):
    return f"{(ours < others).sum()} of {len(ours)}"


def trading(market, results, objective):
    """Under value, `mm` has no cash rule, as in the paper."""
    row, endings = {"index": title(market)}, {"ppo_paper": "", "mm": "_no_cash" if objective == "value" else ""}
    for column, label, scale in (("shares", "billion shares", 1e-9), ("cost", "costs, bp", 1e4)):
        ours = {name: f"{scale * results.by_window(column + end)[name].mean():.2f}" for name, end in endings.items()}
        row |= {f"{name}: {label}": cell for name, cell in beside_peng(market, f"{column}, {objective}", ours).items()}
    return row


def mean_of(by_year, form):
    return f"{by_year.mean():{form}} ± {by_year.sem():.2g}".replace(". ", " ")


def by_seed(results, method, metric, scale):
    means = results.table[results.table["method"] == method].groupby("seed")[metric].mean()
    return ", ".join(f"{scale * mean:.3f}" for mean in means)


def moved(results, method):
    """The mean share of the fund by which a decision's weights differ from the one's before it."""
    weights = results.weights[results.weights["method"] == method]
    changes = [
        held.pivot(index="date", columns="asset", values="weight").fillna(0).diff().iloc[1:].abs().sum(axis=1) / 2
        for _, held in weights.groupby(["window", "seed"])
    ]
    return f"{pd.concat(changes).mean():.2%}"


def peng_window(options):
    """The whole command for the last and largest window, on one core; and if it ran all its rounds"""
    for market, preset in PENG.items():
        for stopping, own in (("yes", []), ("no", agent_settings("held_out.patience=1000"))):
            with tempfile.TemporaryDirectory() as out:
                settings = *markets(options.data)[market], *peng_settings(options, market, preset), *own
                alone = "methods=[ppo_paper]", "windows.first=2021", f"out={out}", "mlflow.enabled=false"
                time, memory = timed(command("run", *settings, *alone))
            yield {"preset": f"`{preset}`", "stops early": stopping, "seconds": f"{time:.0f}", "GB": f"{memory:.1f}"}


def departures(options):
    """The S&P 500 in 2003 and 2004, with each departure of budget=laptop switched off. R-TE is in thousandths"""
    common = *peng_settings(options, "sp500", "peng"), "windows.first=2003", "windows.last=2004"
    runs = {"`equal`": ("equal", []), "`mm`": ("mm", [])} | {
        name: ("ppo_paper", own) for name, own in DEPARTURES.items()
    }
    for name, (method, own) in runs.items():
        with tempfile.TemporaryDirectory() as out:
            start = process_time()
            results = study(options, "sp500", "departures", method, *common, *agent_settings(*own), f"out={out}")
            time = process_time() - start
        yield {
            "run": name,
            **{f"R-TE, {year}": f"{1000 * error:.3f}" for year, error in results.by_window("rte")[method].items()},
            "seconds a window": f"{time / 2:.0f}",
        }


def vay_study(test, name, market, *settings):
    common = f"preset=vay_{test}", f"out={STORED}/{test}-{name.replace(' ', '-')}", "mlflow.enabled=false", "workers=1"
    return indextrack.run_study(*common, *settings, market=market)


def vay_variant(test, variant, name, market, *settings):
    own = "methods=[ppo_paper]", *agent_settings(f"variant={variant}", "keep_checkpoint=false")
    return vay_study(test, f"{variant} {name}", market, *own, *settings)


def rightly_held(results, market):
    """At each decision, the part of the fund that is where a synthetic index has it."""
    held = results.weights.pivot(index=["seed", "date"], columns="asset", values="weight")
    held = held.reindex(columns=market.assets).fillna(0)
    return np.minimum(held, true_weights(market).loc[held.index.get_level_values("date")].to_numpy()).sum(axis=1)


def vay_cells(results, market):
    found, right = results.table.mean(numeric_only=True), rightly_held(results, market)
    return {
        "R-TE": f"{found['rte']:.1e}",
        "in sample": f"{found['rte_in_sample']:.1e}" if "rte_in_sample" in found else "",
        "share": f"{right.mean():.1%}",
        "least share": f"{right.min():.1%}",
    }


def vay_labels(test, variant):
    return {"test": test.upper(), "method": variant.upper(), "his R-TE": VAYS_FIGURES[test][variant]}


def synthetic_markets():
    for test in ("t1", "t2", "t3"):
        yield test, Study(compose([f"preset=vay_{test}"])).source.load()


def vay(options):
    """Vay's T1-T3 under budget=laptop, on three seeds"""
    for test, market in synthetic_markets():
        for variant in VARIANTS:
            results = vay_variant(test, variant, "laptop", market, "budget=laptop", "seeds=3")
            yield vay_labels(test, variant) | vay_cells(results, market)
        for method in ("equal", "rolling"):
            results = vay_study(test, method, market, f"methods=[{method}]")
            yield {"test": test.upper(), "method": f"`{method}`"} | vay_cells(results, market)
        if test == "t2":
            yield {"test": "T2", "method": "mean weights", "R-TE": f"{error_of_training_mean(market):.1e}"}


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
            row = vay_labels(test, variant)
            for episodes in (4, 16):
                own = agent_settings(f"updates.envs={episodes}")
                cells = vay_cells(vay_variant(test, variant, f"own {episodes}", market, *own), market)
                row[f"{episodes} episodes: R-TE, share"] = "{R-TE}, {share}".format_map(cells)
            yield row | {"in sample, with 16": cells["in sample"]}


def vay_causes(options):
    """Vay's own settings for V1 on T1, with one of them changed"""
    _, market = next(synthetic_markets())
    for name, own in VAYS_CAUSES.items():
        yield {"with": name} | vay_cells(vay_variant("t1", "v1", name, market, *agent_settings(*own)), market)


def vay_real(options):
    """Vay's R1-R3 under budget=laptop on three seeds, with the index's month-end weights as the stocks' sizes"""
    files = *markets(options.data)["sp500"], f"data.caps={options.data}/sp500/weights.parquet"
    market = indextrack.load_market(*files)
    for test in ("r1", "r2", "r3"):
        for variant, (tested, in_sample) in VAYS_FIGURES[test].items():
            results = vay_variant(test, variant, "laptop", market, "budget=laptop", "seeds=3")
            found = 1000 * results.table[["rte", "rte_in_sample"]]
            yield {
                "test": test.upper(),
                "method": variant.upper(),
                "R-TE": tables.beside(f"{found['rte'].mean():.2f}", tested),
                "its range": f"{found['rte'].min():.2f} to {found['rte'].max():.2f}",
                "in sample": tables.beside(f"{found['rte_in_sample'].mean():.2f}", in_sample),
                "weights move by": moved(results, "ppo_paper"),
            }
        for method in ("equal", "rolling"):
            error = vay_study(test, method, market, f"methods=[{method}]").table["rte"].mean()
            yield {"test": test.upper(), "method": f"`{method}`", "R-TE": f"{1000 * error:.2f}"}


PARTS = [peng_returns, peng_value, peng_window, departures, vay, vay_own, vay_causes, vay_real]


def main():
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, default=2, help="how many times each agent is trained in Peng's tables")
    run_chosen(options, PARTS)


if __name__ == "__main__":
    main()
