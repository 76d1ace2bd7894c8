"""The full-size studies behind docs/results.md. They are stored, so the script carries on where it stopped."""

import numpy as np
import pandas as pd

from datasets import parser, study
from harness import run_chosen


def means(results, metric="rte", scale=1000):
    summary = results.summary.set_index("method")
    return {name: f"{scale * value:.4g}" for name, value in summary[metric].items()}


def tracking(options):
    """Mean R-TE, in thousandths a day"""
    for market in ("bundled", "sp500", "djia", "etf"):
        results = study(options, market, "return", "equal,mm,rolling")
        names = results.by_window("assets")["equal"]
        yield {"market": market, "stocks": f"{names.min():.0f}-{names.max():.0f}", **means(results)}


def tuned_baseline(options):
    """rolling where its defaults suit it badly, in thousandths a day"""
    errors = pd.DataFrame(
        {
            shrinkage: study(
                options, "etf", f"shrinkage{shrinkage}", "rolling", f"method.rolling.shrinkage={shrinkage}"
            ).by_window("rte")["rolling"]
            for shrinkage in (0.05, 0.2, 1, 5)
        }
    )
    so_far = errors.expanding().mean().shift().fillna(0).idxmin(axis=1)  # the first window takes the default
    chosen = [errors.loc[window, shrinkage] for window, shrinkage in so_far.items()]
    for shrinkage, error in errors.mean().items():
        yield {"market": "etf", "setting": f"shrinkage={shrinkage}", "R-TE": f"{1000 * error:.3f}"}
    yield {"market": "etf", "setting": "the best in earlier windows", "R-TE": f"{1000 * np.mean(chosen):.3f}"}
    for name, setting in (("default", ""), ("long", "method.rolling.lookback=2520 method.rolling.half_life=2520")):
        results = study(options, "wide", name, "rolling", *setting.split())
        yield {"market": "3,000 assets", "setting": setting or name, "R-TE": means(results)["rolling"]}


def value(options):
    """Mean V-TE under objective=value, in index points"""
    for market in ("sp500", "djia"):
        results = study(options, market, "value", "mm,rolling,adaptive", "objective=value")
        yield {"market": market, "mm, no cash rule": means(results, "vte_no_cash", 1)["mm"], **means(results, "vte", 1)}


def paper_agent(options):
    """Mean R-TE of Peng's agent on the bundled data, on its default budget, in thousandths a day"""
    yield means(study(options, "bundled", "paper", "equal,mm,ppo_paper"))


def sparse(options):
    """Mean R-TE on sp500 with few names, in thousandths a day; also for rolling when it decides yearly, as mm does"""
    for names in (20, 50):
        limit = f"limits.max_assets={names}"
        monthly = study(options, "sp500", f"names{names}", "mm,rolling", limit)
        yearly = study(options, "sp500", f"yearly{names}", "rolling", limit, "method.rolling.every=null")
        yield {"limit": names, **means(monthly), "rolling, yearly": means(yearly)["rolling"]}


def universe(options):
    """Mean R-TE with stocks that come and go, 2015-2017, in thousandths a day"""
    for rule in ("throughout", "members"):
        yield {
            "universe": rule,
            **means(study(options, "leavers", rule, "rolling,adaptive", f"windows.universe={rule}")),
        }


def replication(options):
    """`price` on the Dow's members, without costs"""
    days = "windows.start=2024-04-02", "windows.end=2024-09-12", "windows.universe=members"
    results = study(options, "dow_closes", "price", "price", *days, "costs=none", "fund.rebalance_days=null")
    yield {"names": results.table["assets"].max(), "R-TE, bp a day": means(results, scale=10_000)["price"]}


PARTS = [tracking, tuned_baseline, value, paper_agent, sparse, universe, replication]


def main():
    run_chosen(parser(__doc__), PARTS)


if __name__ == "__main__":
    main()
