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

from datasets import STORED, parser, study
from harness import command, run_chosen, timed

SHUFFLES = 9
PATHS = 400
ADP_PATHS = 30  # adp solves 27 semidefinite programs on each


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
        yield {"measure": loss, "theirs": theirs} | dict(zip(("names", "bp a day", "later"), spans, strict=True))


def smc(options):
    """smc on djia under proportional costs, trading only at decisions; fees are in basis points a year"""
    for proposal in ("regression", "prices"):
        for penalty in (0, 1000):
            own = f"method.smc.proposal={proposal}", f"method.smc.turnover_penalty={penalty}"
            common = "costs=proportional", "fund.rebalance_days=null"
            results = study(options, "djia", f"smc-{proposal}{penalty}", "smc", *common, *own)
            found = results.summary.iloc[0]
            first_purchase = results.daily.groupby("window")["cost"].first().mean()
            yield {
                "proposal": proposal,
                "penalty": penalty,
                "R-TE": f"{found['rte']:.3e}",
                "first purchase": f"{10_000 * first_purchase:.1f}",
                "rebalancing": f"{10_000 * (found['cost'] - first_purchase):.1f}",
                "retention": f"{found['retention']:.0%}",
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
                "fallbacks": results.table["notes"][0] or "none",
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
                "less myopic": _interval(column - gaps["myopic"]),
                "less informed": _interval(column - gaps["informed"]),
                "beats equal": f"{(lead < 0).mean():.0%}",
                "sd against equal": f"{lead.std():.4f}",
                "less equal, through myopic": _through_myopic(gaps) if name == "adp" else "",
                "fallbacks": fallbacks if name == "adp" else "",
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
    """The scenarios of van Staden et al."""
    returns = f"scenario.returns={options.data}/monthly_returns.csv"
    cases = {"default": [], "ground_truth": [], "ds0": [], "ds1": [returns], "ds2": [returns], "ds3": [returns]}
    for name, more in cases.items():
        time, memory = timed(
            command("outperform", f"scenario={name}", *more, f"out={STORED / name}", "mlflow.enabled=false")
        )
        for row in pd.read_csv(STORED / name / "outperformance.csv").to_dict("records"):
            labels = {"scenario": f"{name}, {time:.0f} s, {memory:.1f} GB", "sample": row["sample"]}
            wealth = {key: f"{row[key]:.1f}" for key in ("mean", "cexp5", "p5", "median", "p95")}
            ratios = ", ".join(f"{row[f'ratio_{key}']:.2f}" for key in wealth)
            yield labels | {
                "strategy": row["strategy"],
                **wealth,
                "behind": f"{row['underperform']:.2%}",
                "ratios": ratios,
            }


PARTS = [mm, smc, adp, adp_paths, outperformance]


def main():
    run_chosen(parser(__doc__), PARTS)


if __name__ == "__main__":
    main()
