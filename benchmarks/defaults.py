"""How adaptive's defaults are chosen: each is moved alone, on 1999-2004 and on made-up indexes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from datasets import markets, parser, title
from harness import run_chosen
from walk import load, walk

YEARS = "windows.first=1999", "windows.last=2004"
FEW_NAMES = [
    *(("bundled", 5), ("bundled", 10), ("djia", 5), ("djia", 10), ("djia", 20), ("account", 15)),
    *(("sp500", 10), ("sp500", 20), ("sp500", 50), ("equal weight", 20), ("no sizes", 20), ("fund", 30)),
]


@cache
def early(folder, name, *more):
    market = load(*markets(folder)[name], *more)
    return market.take(market.dates <= np.datetime64("2005-01-03"))


def equal_weight(market):
    """An index of equal weights in every stock that trades, with the noise of a traded fund."""
    returns = np.nanmean(market.returns, axis=1) + np.random.default_rng(0).normal(0, 5e-4, len(market) - 1)
    return replace(market, index=np.cumprod([100, *(1 + returns)]))


def with_published_weights(market):
    """An index of random shares in the stocks of 1996, whose weights are published monthly. A fifth has no prices."""
    market = market.take(market.dates >= np.datetime64("1996"))
    market = market.take(slice(None), np.flatnonzero(np.isfinite(market.adjusted).all(axis=0)))
    rng = np.random.default_rng(0)
    caps = market.adjusted / market.adjusted[len(market) // 2] * rng.lognormal(0, 1.2, len(market.assets))
    market = replace(market, index=caps.sum(axis=1), weights=caps / caps.sum(axis=1, keepdims=True), volume=None)
    return market.take(slice(None), np.flatnonzero(rng.random(len(market.assets)) < 0.8))


def without_sizes(market):
    """An index of random shares in stocks that join and leave, with prices only while they are members."""
    market = market.take(market.dates >= np.datetime64("1996"))
    rng, rows = np.random.default_rng(0), np.arange(len(market))[:, None]
    joins, leaves = rng.integers(-3 * len(market), len(market), (2, len(market.assets)))
    stays = (leaves < joins + 252) | (leaves < 0)
    prices = np.where((rows >= joins) & (stays | (rows < leaves)), market.adjusted, np.nan)
    caps = (
        market.adjusted
        / pd.DataFrame(market.adjusted[-1260:]).mean().to_numpy()
        * rng.lognormal(0, 1.1, len(market.assets))
    )
    returns = prices[1:] / prices[:-1] - 1
    weights = np.where(np.isnan(returns), 0, caps[:-1])
    index = np.cumprod([100, *(1 + np.nansum(weights * returns, axis=1) / weights.sum(axis=1))])
    return replace(market, adjusted=prices, prices=prices, index=index, volume=None)


@cache
def cases(folder):
    sp500 = early(folder, "sp500", f"data.sectors={folder}/sp500/sectors.csv")
    return {
        "bundled": (early(folder, "bundled"),),
        "djia": (early(folder, "djia"),),
        "sp500": (sp500,),
        "equal weight": (equal_weight(sp500),),
        "no sizes": (without_sizes(sp500), "windows.universe=members", "windows.train_years=3"),
        "20 names": (sp500, "limits.max_assets=20"),
        "50 names": (sp500, "limits.max_assets=50"),
        "published": (with_published_weights(sp500), "costs=none"),
        "fund": (
            early(folder, "sp500_fund", f"data.sectors={folder}/sp500/sectors.csv"),
            "preset=fund",
            "fund.wealth=5e9",
        ),
        "account": (early(folder, "djia"), "preset=account", "windows.first=1995"),
        "made-up account": (
            load("data=synthetic", "data.assets=40", "data.drift=0.12"),
            "preset=account",
            "windows.last=2010",
        ),
    }


@cache
def scores(folder, case, *overrides):
    market, *settings = cases(folder)[case]
    return walk(market, "adaptive", *YEARS, *settings, *overrides)["score"]


def score(folder, case, *changes):
    return scores(folder, case, *(f"method.adaptive.{each}" for each in changes)).mean()


def moved(folder, names, changes):
    yield {"setting": "the defaults"} | {case: f"{score(folder, case):.1f}" for case in names}
    for change in changes.split():
        yield {"setting": change} | {
            case: f"{score(folder, case, change) / score(folder, case) - 1:+.1%}" for case in names
        }


def estimate(options):
    """The score in basis points a year, and its change"""
    changes = "passes=1 passes=3 calm_days=false start.half_life=126 start.half_life=504 start.shrinkage=0.1"
    changes += " start.shrinkage=1.5 tuning.trials=20 tuning.caution=0.3 tuning.caution=2"
    changes += " start.shrinkage_without_sizes=0.02 start.shrinkage_without_sizes=0.4"
    return moved(options.data, ["bundled", "djia", "sp500", "equal weight", "no sizes"], changes)


def risk(options):
    """The score in basis points a year, and its change"""
    changes = "risk.factors=15 risk.factors=40 risk.shrinkage=0.1 risk.shrinkage=0.5 risk.half_life=126"
    return moved(options.data, ["20 names", "50 names"], f"{changes} risk.half_life=504")


def few_names(options):
    """The change in score when a part is switched on. It is on by default only if the mean of the cases falls"""
    parts = {"kicks": "method.adaptive.kicks=1000", "sectors": "method.adaptive.risk.sectors=true"}
    neither, changes = ("method.adaptive.kicks=0", "method.adaptive.risk.sectors=false"), []
    for case, names in FEW_NAMES:
        settings = f"limits.max_assets={names}", *neither
        without = scores(options.data, case, *settings).mean()
        has_sectors = cases(options.data)[case][0].sectors is not None
        found = {
            part: scores(options.data, case, *settings, switch).mean() / without - 1
            for part, switch in parts.items()
            if has_sectors or part != "sectors"
        }
        changes.append(found)
        row = {"market": title(case), "names": names, "score with neither": f"{without:.1f}"}
        yield row | {f"with {part}": f"{change:+.1%}" for part, change in found.items()}
    means = pd.DataFrame(changes).agg(["mean", "sem"])
    yield {"market": "mean"} | {f"with {part}": "{:+.1%} ± {:.1%}".format(*means[part]) for part in means}


def trade(options):
    """The score in basis points a year, and its change"""
    changes = "start.urgency=0.3 start.urgency=3 loss_value=0 loss_value=0.5"
    return moved(options.data, ["fund", "account", "made-up account"], changes)


def proxy(options):
    """The score in basis points a year, and its change"""
    return moved(options.data, ["published"], "proxy.shrinkage=0.2 proxy.shrinkage=5 proxy.half_life=1008")


PARTS = [estimate, risk, few_names, trade, proxy]


def main():
    run_chosen(parser(__doc__), PARTS)


if __name__ == "__main__":
    main()
