"""adaptive on the test years: beside the other trackers, with each part switched off, and on OR-Library's problems."""

from dataclasses import replace
from functools import cache

import numpy as np
from walk import load, walk

from indextrack.methods.convex import names, qp
from indextrack.methods.convex.feasible import FeasibleSet

from datasets import markets, parser
from harness import run_chosen

HOLDING = "fund.rebalance_days=null"
KICKS = 1000


def cases(folder):
    """By name: the data's overrides, and the study's."""
    data = markets(folder)
    sectors = f"data.sectors={folder}/sp500/sectors.csv"
    closes = [*data["sp500"], f"data.prices={folder}/sp500/close.parquet", "data.has_dividends={prices:false}"]
    recent = ["windows.universe=members", "costs=none", "windows.first=2019", "windows.last=2023"]
    return {
        "sp500": (data["sp500"], []),
        "djia": (data["djia"], []),
        "bundled": ([], []),
        "etf": (data["etf"], []),
        "20 names": (data["sp500"], ["limits.max_assets=20"]),
        "50 names": (data["sp500"], ["limits.max_assets=50"]),
        "20 names, sectors": ([*data["sp500"], sectors], ["limits.max_assets=20"]),
        "50 names, sectors": ([*data["sp500"], sectors], ["limits.max_assets=50"]),
        "leavers": (data["leavers"], ["windows.universe=members"]),
        "3,000 assets": (data["wide"], []),
        "3,000 assets, no caps": (data["wide"], []),
        "published": ([*closes, f"data.weights={folder}/sp500/weights.parquet"], recent),
        "unpublished": (closes, recent),
        "fund": (data["sp500_fund"], ["preset=fund", "windows.first=2012"]),
        "account": (data["djia"], ["preset=account"]),
    }


@cache
def market(*data):
    return load(*data)


@cache
def means(folder, case, method, *changes):
    data, settings = cases(folder)[case]
    known = replace(market(*data), caps=None) if "no caps" in case else market(*data)
    return walk(known, method, *data, *settings, *changes).mean()


def row(figures):
    return {
        "R-TE": f"{1000 * figures['rte']:.3f}",
        "costs": f"{10_000 * figures['cost']:.1f}",
        "tax": f"{10_000 * figures['tax']:.0f}",
        "turnover": f"{figures['turnover']:.0%}",
        "score": f"{figures['score']:.1f}",
    }


def tracking(options):
    """Mean R-TE in thousandths a day; the others hold their shares between decisions too"""
    real = "sp500", "djia", "bundled", "etf", "20 names", "50 names", "leavers", "published"
    for case in (*real, "3,000 assets", "3,000 assets, no caps"):
        found = {
            "adaptive": means(options.data, case, "adaptive"),
            "rolling": means(options.data, case, "rolling", HOLDING),
        }
        if "names" not in case and "assets" not in case:
            found |= {name: means(options.data, case, name, HOLDING) for name in ("mm", "equal")}
        yield {"case": case} | {name: f"{1000 * each['rte']:.3f}" for name, each in found.items()}


def real_fund(options):
    """One account for years; costs, tax and score in basis points a year"""
    for case in ("fund", "account"):
        for method in ("adaptive", "rolling", "mm", "equal") if case == "fund" else ("adaptive", "rolling", "mm"):
            yield {"case": case, "method": method} | row(means(options.data, case, method))


def best_rolling(options):
    """rolling under preset=account, with each turnover penalty and band, on the test years themselves"""
    for penalty in (0, 0.3, 1, 3, 10, 30, 100):
        found = {"penalty": penalty}
        for band in (0, 0.05, 0.1, 0.2, 0.5, 1):
            changes = f"method.rolling.turnover_penalty={penalty}", f"method.rolling.band={band}"
            found[f"band {band}"] = f"{means(options.data, 'account', 'rolling', *changes)['score']:.0f}"
        yield found


def parts(options):
    """The change in score when one part is switched off alone"""
    off = {
        "the prior from size": ("sized=false", "sp500"),
        "the second pass": ("passes=1", "sp500 djia"),
        "the weights of calm days": ("calm_days=false", "sp500 djia"),
        "holding the shares": ("hold=false", "sp500 djia"),
        "tuning": ("tuning.trials=0", "sp500 djia etf account"),
        "the factors": ("risk.factors=0", "20_names account"),
        "sectors": ("risk.sectors=false", "20_names,_sectors 50_names,_sectors"),
        "kicks": ("kicks=0", "20_names"),
        "the price of a trade": ("urgency=1e6", "fund account"),
        "the worth of a loss": ("loss_value=0", "account"),
    }
    for part, (change, where) in off.items():
        for case in (name.replace("_", " ") for name in where.split()):
            scores = (
                means(options.data, case, "adaptive", *more)["score"] for more in ([], [f"method.adaptive.{change}"])
            )
            with_it, without = scores
            yield {"without": part, "case": case, "change": f"{without / with_it - 1:+.1%}"}
    with_it, without = (means(options.data, case, "adaptive")["score"] for case in ("published", "unpublished"))
    yield {"without": "published weights", "case": "published", "change": f"{without / with_it - 1:+.1%}"}


def or_library(options):
    """Mean squared gap x 1e5 over returns 1-145, with 10 names of at least 0.01 each"""
    for number in (1, 2, 4, 5, 7):
        words = (options.data / f"orlib/indtrack{number}.txt").read_text().split()
        count, weeks = int(words[0]), int(words[1])
        prices = np.array(words[2 : 2 + (count + 1) * (weeks + 1)], float).reshape(count + 1, -1).T
        returns = (prices[1:] / prices[:-1] - 1)[:145]
        active = returns[:, 1:] - returns[:, :1]
        risk, columns = active.T @ active / len(active), np.arange(count)
        feasible = FeasibleSet(columns, np.zeros(count), 1.0, 10, 0.01, np.ones(count), 0 * columns, np.ones(1))
        search = names.Search(risk, feasible, qp.pivot(risk, feasible.upper, np.full(count, qp.FREE, np.int8))[0], 0.01)
        found = [search.from_scratch(np.zeros(count))]
        for seed in range(5):
            found.append(search.kicked(found[0], KICKS, np.random.default_rng(seed)))
        swaps, *kicked = (1e5 * shares @ risk @ shares for shares in found)
        spread = f"{np.median(kicked):.3f} ({min(kicked):.3f} to {max(kicked):.3f})"
        yield {"set": number, "stocks": count, "swaps alone": f"{swaps:.3f}", "with kicks, five seeds": spread}


PARTS = [tracking, real_fund, best_rolling, parts, or_library]


def main():
    run_chosen(parser(__doc__), PARTS)


if __name__ == "__main__":
    main()
