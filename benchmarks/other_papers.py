"""The experiments of the papers on mm, smc and adp, and on beating a benchmark."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

import indextrack
from indextrack.arrays import Floats, Ints
from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund.metrics import measure
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.fund.simulator import simulate
from indextrack.methods.adp import bellman
from indextrack.methods.convex.feasible import FeasibleSet

from datasets import STORED, parser, title
from harness import command, run_chosen, timed
from tables import beside

SHUFFLES = 9
PATHS = 400
ADP_PATHS = 30  # adp solves 27 semidefinite programs on each
SMC_SEEDS = 40
FEW_SMC_SEEDS = 10
SMC_MARKETS = 10
SMC_DATES = "windows.start=2018-10-18", "windows.end=2023-07-05"
PAPERS_SAMPLER = {"proposal": "prices", "temperature": "null", "moves": 0, "elitist": "false"}
PENALTIES = 0, 1000, 10_000
SMALL_PENALTIES = 0.001, 0.01, 0.1, 1
HAMILTON_RUSSELL = {
    "sp500": (
        "SPX",
        {
            10: [(2.82, 0.090, 4.58, 21, 32), (1.85, 0.075, 4.01, 23, 14), (1.42, 0.082, 3.87, 24, 15)],
            100: [(3.12, 0.094, 4.50, None, None), (2.05, 0.088, 3.55, None, None), (1.80, 0.092, 3.35, None, None)],
            1000: [(3.45, 0.080, 4.60, 21, 44), (2.27, 0.100, 3.33, 26, 24), (19.7, 0.100, 3.10, 26, 25)],
        },
    ),
    "djia": (
        "DAX",
        {
            10: [(3.89, 0.150, 3.74, 20, 71), (4.31, 0.149, 2.35, 33, 61), (5.33, 0.144, 1.98, 35, 70)],
            100: [(4.64, 0.145, 3.86, 21, 85), (6.90, 0.143, 1.17, 41, 72), (7.11, 0.149, 0.90, 47, 74)],
            1000: [(5.43, 0.123, 3.90, 22, 93), (5.95, 0.149, 0.70, 49, 57), (6.74, 0.160, 0.50, 55, 61)],
        },
    ),
}
"""Their Tables 3-5 and 7, by particles and penalty, in the columns of `_smc_cells`.

They have no Dow, so the DAX stands in, to which they give 30 stocks. Their "tracking errors" have the size of squared
daily errors, and are read as such; 19.7 is as printed, but its margin suggests 1.97. Their costs are money, here as a
share of a million, since they state no initial wealth. Our copy lacks the S&P 500's row of Table 7 for 100 particles.
"""
YEARS = 10
STATISTICS = {"mean": "mean wealth", "cexp5": "worst 5%", "p5": "5th pct.", "median": "median", "p95": "95th pct."}
VAN_STADEN = {
    ("ground_truth", "train", "benchmark"): (104.2, 85.6, 90.7, 104.1, 117.9),
    ("ground_truth", "train", "ir"): (105.2, 80.2, 87.2, 105.6, 121.8),
    ("ground_truth", "train", "qd"): (105.2, 80.2, 87.2, 105.5, 122.0),
    ("ground_truth", "train", "ir_closed_form"): (105.3, 80.1, 87.4, 105.6, 121.9),
    ("ground_truth", "train", "qd_closed_form"): (105.3, 80.2, 87.4, 105.5, 122.1),
    ("ds0", "train", "benchmark"): (334, 207, 227, 325, 470),
    ("ds0", "train", "ir"): (370, 172, 210, 370, 524, "9.30%"),
    ("ds0", "train", "qd"): (370, 176, 214, 365, 536, "8.55%"),
    ("ds0", "train", "benchmark_closed_form"): (330, 208, 228, 323, 454),
    ("ds0", "train", "ir_closed_form"): (370, 193, 244, 368, 504, "2.62%"),
    ("ds0", "train", "qd_closed_form"): (370, 191, 236, 365, 518, "3.35%"),
    ("ds1", "train", "benchmark"): (338,),
    ("ds2", "train", "benchmark"): (364, 212, 235, 354, 531),
    ("ds2", "train", "ir"): (430, 249, 286, 422, 601, "1.22%"),
    ("ds2", "train", "qd"): (430, 235, 268, 419, 630, "1.05%"),
    ("ds2", "test", "benchmark"): (273, 172, 187, 266, 381),
    ("ds2", "test", "ir"): (315, 104, 135, 326, 454, "19.26%"),
    ("ds2", "test", "qd"): (309, 110, 143, 311, 455, "15.64%"),
    ("ds3", "train", "benchmark"): (352,),
}
"""Their Tables C.1, 6.5, 6.3 and B.2: the `STATISTICS` of final wealth, and the share of paths that end behind."""
TABLE_6_6 = {
    "ds1": [
        (463, 537, 556),
        (400, 467, 479),
        (497, 568, 593),
        (384, 460, 474),
        (260, 315, 309),
        (342, 400, 405),
        (370, 432, 442),
    ],
    "ds2": [
        (463, 534, 548),
        (400, 467, 475),
        (497, 567, 588),
        (384, 454, 459),
        (260, 321, 310),
        (342, 383, 406),
        (370, 435, 438),
    ],
    "ds3": [
        (467, 561, 565),
        (399, 453, 457),
        (492, 547, 583),
        (382, 474, 475),
        (256, 344, 307),
        (336, 385, 389),
        (367, 410, 427),
    ],
}
"""The final wealth of the benchmark, ir and qd, from January of every fifth year from 1980 to 2010."""


def mm(options):
    """mm on the first 126 days of index_2010, with the settings and the counts of Benidis, Feng and Palomar"""
    files = (
        f"data.prices={options.data}/index_2010/returns.csv",
        f"data.index={options.data}/index_2010/index_returns.csv",
    )
    chosen = Study(compose(["data=files", *files]))
    market = chosen.source.load()
    for loss, sparsity, theirs in (("ete", 1e-7, 45), ("dr", 2e-8, 42), ("hete", 8e-8, 44), ("hdr", 2e-8, 43)):
        method, found = replace(chosen.method("mm"), measure=loss, sparsity=sparsity), []
        for seed in range(SHUFFLES):  # rounding decides which local minimum is reached, so the stocks are shuffled
            shuffled = market.take(slice(None), (rng := np.random.default_rng(seed)).permutation(len(market.assets)))
            past, account = shuffled.until(126), Account(np.zeros(len(market.assets)), 1.0, 1.0)
            weights = method.fit(past, chosen.mandate, rng).decide(past, account).weights
            halves = np.split(shuffled.active_returns @ weights, [126])
            found.append([np.count_nonzero(weights), *(10_000 * np.mean(gaps**2) ** 0.5 for gaps in halves)])
        spans = ("{:.3g} ({:.3g} to {:.3g})".format(*each) for each in np.percentile(found, [50, 0, 100], axis=0).T)
        columns = "our names", "gap, bp a day", "on the next 126 days"
        yield {"measure": f"`{loss}`", "their names": theirs} | dict(zip(columns, spans, strict=True))


def smc(options):
    """preset=smc_table1 over the paper's dates: means ± standard errors over seeds, and the paper's in brackets"""
    for folder, (their_index, published) in HAMILTON_RUSSELL.items():
        run = _smc_runner(options, folder, SMC_SEEDS)
        yield {"index": title(folder), "particles": "`equal`", "penalty": ""} | _smc_cells(
            run("equal", "method.equal.every=60")
        )
        for particles, rows in published.items():
            runs = _by_penalty(run, f"method.smc.particles={particles}")
            for (penalty, found), theirs in zip(runs.items(), rows, strict=True):
                labels = {"index": f"{title(folder)} ({their_index})", "particles": particles, "penalty": penalty}
                yield labels | _smc_cells(found, runs[0], theirs)


def smc_penalties(options):
    """preset=smc_table1 with 100 particles and penalties far below the paper's"""
    for folder in HAMILTON_RUSSELL:
        run = _smc_runner(options, folder, SMC_SEEDS)
        runs = _by_penalty(run, "method.smc.particles=100", penalties=(0, *SMALL_PENALTIES))
        for penalty, found in runs.items():
            yield {"index": title(folder), "penalty": penalty} | _smc_cells(found, runs[0])


def smc_causes(options):
    """preset=smc_table1 with 100 particles and one thing changed: the size of a set, or the sampler"""
    sampler = compose([])["method"]["smc"]
    for folder, fifth in (("sp500", 100), ("djia", 6)):
        run = _smc_runner(options, folder, FEW_SMC_SEEDS)
        changes = {
            "a fifth of the stocks": [f"method.smc.names={fifth}"],
            "the default sampler": [f"method.smc.{key}={sampler[key]}" for key in PAPERS_SAMPLER],
        }
        for change, own in changes.items():
            without, found = (
                run("smc", "method.smc.particles=100", f"method.smc.turnover_penalty={penalty}", *own)
                for penalty in (0, 1000)
            )
            yield {"index": title(folder), "change": change, "penalty": 0} | _smc_cells(without)
            yield {"index": title(folder), "change": change, "penalty": 1000} | _smc_cells(found, without)


def _smc_runner(options, folder, seeds):
    """A function from a method and overrides to the figures of one run of 20 decisions, with a row per seed.

    Prices are without dividends, like the index. The first purchase is free, as in the paper's wealth error.
    """
    closes = "close.parquet" if folder == "sp500" else "close.csv"
    files = {"prices": closes, "index": "index.csv", "membership": "membership.csv"}
    common = ["preset=smc_table1", "data=files", "fund.in_kind=true", *SMC_DATES]
    common += [f"data.{role}={options.data / folder / file}" for role, file in files.items()]
    chosen = Study(compose(common))
    market = chosen.source.load()
    market, window, _ = chosen.windows.view(market, chosen.windows.over(market)[0])

    def run(name, *overrides):
        method = Study(compose([*common, *overrides])).method(name)
        rows = []
        for seed in range(seeds if name == "smc" else 1):
            policy = method.fit(market.until(window.start), chosen.mandate, np.random.default_rng(seed))
            backtest = simulate(policy, market, window, chosen.mandate)
            rows.append(measure(backtest))
        return pd.DataFrame(rows).eval("squared = rte ** 2")

    return run


def _by_penalty(run, *overrides, penalties=PENALTIES):
    return {penalty: run("smc", *overrides, f"method.smc.turnover_penalty={penalty}") for penalty in penalties}


def _smc_cells(found, unpenalised=None, theirs=(None,) * 5):
    columns = {
        "squared error, 1e-5": _mean(1e5 * found["squared"], 2),
        "wealth error": _mean(found["wealth_error"], 3),
        "costs, %": _mean(100 * found["cost"], 2),
        "names kept, %": _mean(100 * found["retention"], 1),
        "largest weight, %": _mean(100 * found["max_weight"], 1),
    }
    cells = {title: beside(ours, figure) for (title, ours), figure in zip(columns.items(), theirs, strict=True)}
    if unpenalised is not None and unpenalised is not found:  # a seed starts both runs with the same portfolio
        change = (found["squared"] - unpenalised["squared"]) / unpenalised["squared"].mean()
        cells["change in squared error, %"] = _mean(100 * change, 0)
    return cells


def _mean(values, digits):
    return f"{values.mean():.{digits}f}" + (f" ± {values.sem():.{digits}f}" if len(values) > 1 else "")


def smc_market(options):
    """preset=smc_market over the paper's dates: means ± standard errors over markets, whose members are known"""
    papers = [f"method.smc.{key}={value}" for key, value in PAPERS_SAMPLER.items()]
    policies = {
        "equal": ("equal", "method.equal.every=60"),
        "the paper's sampler": ("smc", *papers),
        "the default sampler": ("smc",),
        "the paper's sampler, told the count": ("smc", *papers, "method.smc.names=${data.members}"),
        "the default sampler, told the count": ("smc", "method.smc.names=${data.members}"),
    }
    for label, (name, *own) in policies.items():
        settings = "preset=smc_market", "data.start=2018-01-02", "data.end=2023-12-29", *SMC_DATES, *own
        chosen = Study(compose(settings))
        found = pd.DataFrame([_recovery(chosen, name, seed) for seed in range(SMC_MARKETS)])
        yield {"policy": label} | {title: _mean(column, 1) for title, column in found.items()}


def _recovery(chosen, name, seed):
    """How near a method's decisions come to the index's own weights, on the market of this seed."""
    whole, member = replace(chosen.source, seed=seed).generate()
    market, window, _ = chosen.windows.view(whole, chosen.windows.over(whole)[0])
    policy = chosen.method(name).fit(market.until(window.start), chosen.mandate, np.random.default_rng(seed))
    backtest = simulate(policy, market, window, chosen.mandate)
    rows = np.searchsorted(whole.dates, backtest.market.dates[backtest.days])
    members = member[rows][:, [whole.assets.index(asset) for asset in market.assets]]
    misplaced = np.abs(backtest.weights - members / members.sum(axis=1, keepdims=True)).sum(axis=1) / 2
    return {
        "weight on members, %": 100 * (backtest.weights * members).sum(axis=1).mean(),
        "weight misplaced, %": 100 * misplaced.mean(),
        "decisions with under 1% misplaced, %": 100 * (misplaced < 0.01).mean(),
        "R-TE, bp a day": 10_000 * measure(backtest)["rte"],
    }


def adp(options):
    """The two scenarios of the ADP paper, on five_stocks"""
    policies = {"equal": ["methods=[equal]"], "myopic": ["method.adp.myopic=true"], "adp": []}
    for preset in ("adp_1", "adp_2"):
        for name, own in policies.items():
            settings = f"preset={preset}", f"data.prices={options.data}/five_stocks.csv", "mlflow.enabled=false"
            results = indextrack.run_study(*settings, *own, f"out={STORED / f'{preset}-{name}'}")
            weights = results.weights.pivot(index="date", columns="asset", values="weight")
            yield {
                "preset": preset,
                "policy": name,
                "RMS gap": f"{results.table['vte'][0]:.4f}",
                "most in stocks": f"{weights.sum(axis=1).max():.1%}",
                "most in IBM": f"{weights['IBM'].max():.1%}",
                "failed solves": results.table["notes"][0] or "none",
            }


def adp_paths(options):
    """The ADP paper's first scenario on paths of days drawn from five_stocks: RMS gaps, with paired 95% intervals"""
    chosen = Study(compose(["preset=adp_1", f"data.prices={options.data}/five_stocks.csv"]))
    market = chosen.source.load()
    market, window, _ = chosen.windows.view(market, chosen.windows.over(market)[0])
    own = market.returns
    for drifts, returns in (("own", own), ("one", own - own.mean(axis=0) + own.mean())):
        gaps, fallbacks = _gaps_on_paths(chosen, market, window, returns)
        for name, column in gaps.items():
            on_its_paths = gaps[column.notna()]
            lead = on_its_paths[name] - on_its_paths["equal"]
            yield {
                "drifts": drifts,
                "policy": name,
                "paths": len(lead),
                "RMS gap": f"{column.mean():.4f}",
                "less equal": _interval(lead),
                "its deviation": f"{lead.std():.3f}",
                "less myopic": _interval(column - gaps["myopic"]),
                "less equal, through myopic": _through_myopic(gaps) if name == "adp" else "",
                "failed solves": fallbacks if name == "adp" else "",
            }


@dataclass
class _Informed(Policy):
    """adp with the true moments of returns. They never change, so its value function is solved for only once."""

    model: bellman.Model
    following: Floats
    columns: Ints
    budget: float
    every: int

    def decide(self, past, account):
        parts = past.adjusted[-1] / past.adjusted[-1].sum()
        wealth = account.wealth / account.goal
        weights = np.zeros(len(parts))
        weights[self.columns] = self.model.trade(self.following, parts, wealth).clip(min=0) / wealth
        return Decision(weights / max(1, weights.sum() / self.budget))  # the solver meets the cap only to its tolerance


def _informed_policies(chosen, population):
    """As the paper sets it; with a step as long as the time between decisions; and looking further ahead."""
    method = replace(chosen.method("adp"), decay=1.0)
    count = len(population.assets)
    feasible = FeasibleSet.of(population, np.zeros(count), chosen.mandate.limits)
    daily, _ = method.model(population, feasible, chosen.mandate.fund.cash_rate)
    days = method.every
    models = {
        "informed": daily,
        "informed, long step": replace(
            daily, mean=daily.mean**days, second=daily.second**days, discount=daily.discount**days
        ),
        "informed, discount 0.997": replace(daily, discount=0.997),
    }
    policies = {}
    for name, model in models.items():
        _, following = bellman.solve(model, np.full(count, 1 / count), 1.0, method.iterations, method.solver)
        policies[name] = _Informed(model, following, feasible.columns, feasible.budget, days)
    return policies


def _gaps_on_paths(chosen, market, window, returns):
    """The RMS gap of each policy on each path, and adp's count of failed solves. The history is drawn too."""

    def market_of(days):
        prices = np.vstack([np.ones(days.shape[1]), np.cumprod(1 + days, axis=0)])
        prices /= prices[window.start]
        return replace(market, adjusted=prices, prices=prices, index=prices.mean(axis=1))

    informed = _informed_policies(chosen, market_of(returns))
    method = chosen.method("adp")
    methods = {"equal": chosen.method("equal"), "myopic": replace(method, myopic=True), "adp": method}
    rng = np.random.default_rng(0)
    rows = []
    fallbacks = 0
    for number in range(PATHS):
        path = market_of(returns[rng.integers(len(returns), size=len(returns))])
        policies = {name: each.fit(path.until(window.start), chosen.mandate, rng) for name, each in methods.items()}
        if number >= ADP_PATHS:
            del policies["adp"]
        backtests = {name: simulate(each, path, window, chosen.mandate) for name, each in (policies | informed).items()}
        rows.append({name: measure(each)["vte"] for name, each in backtests.items()})
        if "adp" in backtests:
            fallbacks += sum(bool(decision.note) for decision in backtests["adp"].decisions)
    return pd.DataFrame(rows), fallbacks


def _interval(differences):
    return _with_margin(differences.mean(), differences.sem(), differences.count())


def _through_myopic(gaps):
    """adp less equal, with myopic as a control variate: it moves with adp, and is cheap enough for every path."""
    few = gaps["adp"] - gaps["myopic"]
    many = gaps["myopic"] - gaps["equal"]
    variance = few.sem() ** 2 + many.sem() ** 2 + 2 * few.cov(many) / many.count()
    return _with_margin(few.mean() + many.mean(), variance**0.5, few.count())


def _with_margin(mean, stderr, count):
    return f"{mean:+.4f} ± {stats.t.ppf(0.975, count - 1) * stderr:.4f}"


def outperformance(options):
    """The scenarios of van Staden et al., with their figures in brackets"""
    returns = f"scenario.returns={options.data}/monthly_returns.csv"
    for name in ("ground_truth", "ds0", *TABLE_6_6):
        _outperform(name, f"scenario={name}", *([returns] if name in TABLE_6_6 else []))
    weights = _stored("ds1", "allocations").pivot(index="time", columns=["asset", "strategy"], values="p80")
    return {
        "simulated": _final_wealth("ground_truth", "ds0"),
        "resampled": _final_wealth(*TABLE_6_6),
        "leads": [_on_the_test_paths(name) for name in TABLE_6_6],
        "actual": _actual_paths(),
        "weights": _by_time(weights.sort_index(axis=1), "{:.0%}"),
    }


def _final_wealth(*names):
    for name in names:
        for row in pd.read_csv(STORED / name / "outperformance.csv").to_dict("records"):
            ours = {label: f"{row[key]:.1f}" for key, label in STATISTICS.items()}
            ours["behind"] = "" if row["strategy"].startswith("benchmark") else f"{row['underperform']:.2%}"
            theirs = dict(zip(ours, VAN_STADEN.get((name, row["sample"], row["strategy"]), ()), strict=False))
            labels = {"scenario": f"`{name}`", "sample": row["sample"], "strategy": f"`{row['strategy']}`"}
            yield labels | {key: beside(figure, theirs.get(key)) for key, figure in ours.items()}


def closed_forms(options):
    """Figures 6.1 and 6.2 of van Staden et al.: the closed forms, aimed at a mean wealth of 400"""
    _outperform("ds0-400", "scenario=ds0", "scenario.target_mean=400")
    figures = pd.concat(
        [
            _stored("ds0-400", file).pivot(index="time", columns="strategy", values=column)
            for file, column in (("closed_form_allocations", "p80"), ("insolvency", "insolvent"))
        ],
        axis=1,
        keys=["80th percentile of the risky weight", "paths that are insolvent"],
    )
    peaks = figures.filter(like="closed_form").max().unstack().map("{:.2%}".format)
    for figure, row in peaks.iterrows():
        yield {"at its peak": figure} | {f"`{strategy}`": cell for strategy, cell in row.items()}


def _outperform(name, *overrides):
    timed(command("outperform", *overrides, f"out={STORED / name}", "mlflow.enabled=false"))


def _stored(name, file):
    return pd.read_csv(STORED / name / "outperform" / f"{file}.csv")


def _by_time(figures, form):
    cells = figures.map(form.format, na_action="ignore")
    return [
        {"year": f"{time:g}"} | {", ".join(key): cell for key, cell in row.items()} for time, row in cells.iterrows()
    ]


def _actual_paths():
    for name, published in TABLE_6_6.items():
        found = _stored(name, "historical").set_index("start")
        for place, strategy in enumerate(("benchmark", "ir", "qd")):
            yield {"scenario": f"`{name}`", "strategy": f"`{strategy}`"} | {
                year: beside(f"{found.loc[f'{year}-01', strategy]:.0f}", theirs[place])
                for year, theirs in zip(range(1980, 2011, 5), published, strict=True)
            }


def _on_the_test_paths(name):
    """The yearly lead that 80% of the paths reach, and the share of the quantiles at which qd is above ir."""
    quantiles = _stored(name, "distributions").query("sample == 'test'")
    quantiles = quantiles.pivot(index="probability", columns="strategy", values=["wealth", "ratio"])
    row = {"scenario": f"`{name}`"}
    for strategy in ("ir", "qd"):
        row[f"{strategy}, bp a year"] = f"{10_000 * np.log(quantiles['ratio', strategy][0.2]) / YEARS:.0f}"
    for key in ("wealth", "ratio"):
        row[f"qd above ir, {key}"] = f"{(quantiles[key, 'qd'] > quantiles[key, 'ir']).mean():.0%}"
    return row


PARTS = [mm, smc, smc_penalties, smc_causes, smc_market, adp, adp_paths, outperformance, closed_forms]


def main():
    run_chosen(parser(__doc__), PARTS)


if __name__ == "__main__":
    main()
