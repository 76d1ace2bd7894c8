"""adaptive on the test years: beside the other trackers, with each part switched off, and on OR-Library's problems."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from indextrack.methods.convex import names, qp
from indextrack.methods.convex.feasible import FeasibleSet

from datasets import markets, parser, title
from harness import run_chosen
from tables import bp
from walk import load, walk

HOLDING = "fund.rebalance_days=null"
KICKS = 1000
SWITCHES = {
    "the price of a trade": ("urgency=1e6", "fund", "account"),
    "the factors": ("risk.factors=0", "20 names", "account"),
    "tuning": ("tuning.trials=0", "etf", "djia", "sp500", "account"),
    "holding the shares": ("hold=false", "sp500", "djia"),
    "the prior from size": ("sized=false", "sp500"),
    "the weights of calm days": ("calm_days=false", "sp500", "djia"),
    "the second pass": ("passes=1", "sp500", "djia"),
    "the worth of a loss": ("loss_value=0", "account"),
}
"""By part: the setting that switches it off, and the cases on which that is measured."""


def cases(folder):
    """By name: the data's overrides, and the study's."""
    data = markets(folder)
    closes = [*data["sp500"], f"data.prices={folder}/sp500/close.parquet", "data.has_dividends={prices:false}"]
    recent = ["windows.universe=members", "costs=none", "windows.first=2019", "windows.last=2023"]
    return {
        "sp500": (data["sp500"], []),
        "djia": (data["djia"], []),
        "bundled": ([], []),
        "etf": (data["etf"], []),
        "20 names": (data["sp500"], ["limits.max_assets=20"]),
        "50 names": (data["sp500"], ["limits.max_assets=50"]),
        "leavers": (data["leavers"], ["windows.universe=members"]),
        "3,000 made-up stocks": (data["wide"], []),
        "3,000 made-up stocks, no caps": (data["wide"], []),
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


def tracking(options):
    """The tracking error in basis points a year, when every method may hold its shares between decisions"""
    real = "sp500", "djia", "bundled", "etf", "20 names", "50 names", "leavers", "published"
    for case in (*real, "3,000 made-up stocks", "3,000 made-up stocks, no caps"):
        others = ["rolling"] if "names" in case or "made-up" in case else ["rolling", "mm", "equal"]
        found = {"adaptive": means(options.data, case, "adaptive")}
        found |= {name: means(options.data, case, name, HOLDING) for name in others}
        yield {"market": title(case)} | {f"`{name}`": bp(each["tracking_error"]) for name, each in found.items()}


def best_rolling(options):
    """rolling's score under preset=account, with the best turnover penalty and band on the test years themselves"""
    scores = {
        (penalty, band): means(
            options.data,
            "account",
            "rolling",
            f"method.rolling.turnover_penalty={penalty}",
            f"method.rolling.band={band}",
        )["score"]
        for penalty, band in product((0, 0.3, 1, 3, 10, 30, 100), (0, 0.05, 0.1, 0.2, 0.5, 1))
    }
    best = min(scores, key=scores.get)
    yield {"settings tried": len(scores), "best `turnover_penalty`": best[0], "best `band`": best[1]} | {
        "score": f"{scores[best]:.0f}"
    }


def parts(options):
    """The change in score when one part is switched off alone"""

    def change(case, *overrides, without=None):
        ratio = means(options.data, without or case, "adaptive", *overrides) / means(options.data, case, "adaptive")
        return f"{ratio['score'] - 1:+.1%}"

    yield {"switched off": "published weights", "change in score": change("published", without="unpublished")}
    for part, (setting, *where) in SWITCHES.items():
        changes = (f"{change(case, f'method.adaptive.{setting}')} ({title(case)})" for case in where)
        yield {"switched off": part, "change in score": ", ".join(changes)}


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


PARTS = [tracking, best_rolling, parts, or_library]


def main():
    run_chosen(parser(__doc__), PARTS)


if __name__ == "__main__":
    main()
