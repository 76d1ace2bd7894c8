"""Whole studies, as a user runs them. They are stored, so the script carries on where it stopped."""

from dataclasses import replace

import numpy as np
import pandas as pd

from indextrack.report import rates
from indextrack.report.agents import learning_curve
from indextrack.report.formats.png import write_png

import tables
from datasets import parser, study, title
from harness import run_chosen
from tables import bp

METHODS = "equal,mm,rolling,adaptive,ppo"


def errors(results):
    return {f"`{name}`": bp(error) for name, error in results.by_window("tracking_error").mean().items()}


def ranking(results):
    for figures in rates.summary(results).sort_values("score").to_dict("records"):
        row = {"method": f"`{figures['method']}`", "score": f"{figures['score']:.0f}"}
        if "score_if_sold" in figures:
            row["score if sold"] = f"{figures['score_if_sold']:.0f}"
        row["tracking error"] = bp(figures["tracking_error"])
        row["tracking difference"] = bp(figures["tracking_difference"], "+.0f")
        row["costs"] = bp(figures["cost"], ".1f")
        if results.config["tax"]["rate"]:
            row["tax"] = bp(figures["tax"])
        yield row | {"turnover": f"{figures['turnover']:.0%}"}


def default_study(options):
    return study(options, "bundled", "default", METHODS)


def fund_study(options):
    return study(options, "sp500_fund", "fund", METHODS, "preset=fund", "windows.first=2012")


def bundled(options):
    """The study of `make repro`, in basis points a year; with --write, also the picture of its learning curve"""
    results = default_study(options)
    if options.write:
        words = {"title": "ppo learns to follow the S&P 500 with 20 stocks", "y": "gap on held-out days, bp a year"}
        write_png(replace(learning_curve(results, "ppo"), kind="lines", **words), tables.IMAGES / "learning-curve.png")
    return ranking(results)


def fund(options):
    """preset=fund on the S&P 500, 2012-2021, in basis points a year"""
    return ranking(fund_study(options))


def account(options):
    """preset=account on the Dow, in basis points a year"""
    return ranking(study(options, "djia", "account", "mm,rolling,adaptive", "preset=account"))


def headline(options):
    """The README's figures: those of `bundled` and `fund` side by side, in basis points a year"""
    small, large = ({row["method"]: row for row in ranking(each(options))} for each in (default_study, fund_study))
    for method, row in large.items():
        yield {
            "method": method,
            "bundled data: score": small[method]["score"],
            "tracking error": small[method]["tracking error"],
            "large fund: score": row["score"],
            "its tracking error": row["tracking error"],
            "its costs": row["costs"],
        }


def daily(options):
    """The tracking error of the methods that trade back to their weights daily, in basis points a year"""
    for market in ("sp500", "djia", "etf"):
        results = study(options, market, "return", "rolling,mm,equal")
        names = results.by_window("assets")["equal"]
        yield {"market": title(market), "stocks": f"{names.min():.0f}-{names.max():.0f}", **errors(results)}


def tuned_baseline(options):
    """The tracking error of rolling where its defaults suit it badly, in basis points a year"""
    found = pd.DataFrame(
        {
            shrinkage: study(
                options, "etf", f"shrinkage{shrinkage}", "rolling", f"method.rolling.shrinkage={shrinkage}"
            ).by_window("tracking_error")["rolling"]
            for shrinkage in (0.05, 0.2, 1, 5)
        }
    )
    so_far = found.expanding().mean().shift().fillna(0).idxmin(axis=1)  # the first window takes the default
    chosen = np.mean([found.loc[window, shrinkage] for window, shrinkage in so_far.items()])
    yield {
        "market": title("etf"),
        "change": "each year takes the best of four shrinkages in the years before",
        "by default": bp(found[0.05].mean()),
        "with the change": bp(chosen),
    }
    ten_years = "method.rolling.lookback=2520", "method.rolling.half_life=2520"
    yield {
        "market": "3,000 made-up stocks",
        "change": "a lookback and a half-life of ten years",
        "by default": errors(study(options, "wide", "default", "rolling"))["`rolling`"],
        "with the change": errors(study(options, "wide", "long", "rolling", *ten_years))["`rolling`"],
    }


def value(options):
    """The gap in value under objective=value, in index points"""
    for market in ("sp500", "djia"):
        results = study(options, market, "value", "mm,rolling,adaptive", "objective=value")
        row = {"market": title(market), "`mm`, no cash rule": f"{results.by_window('vte_no_cash')['mm'].mean():.1f}"}
        yield row | {f"`{name}`": f"{gap:.1f}" for name, gap in results.by_window("vte").mean().items()}


def paper_agent(options):
    """The R-TE of Peng's agent on the bundled data, on its default budget, in thousandths"""
    found = study(options, "bundled", "paper", "equal,mm,ppo_paper").by_window("rte").mean()
    yield {f"`{name}`": f"{1000 * error:.3f}" for name, error in found.items()}


def sparse(options):
    """The tracking error on the S&P 500 with few names, trading daily, in basis points a year"""
    for names in (20, 50):
        limit = f"limits.max_assets={names}"
        monthly = study(options, "sp500", f"names{names}", "mm,rolling", limit)
        yearly = study(options, "sp500", f"yearly{names}", "rolling", limit, "method.rolling.every=null")
        yield {"most names": names, **errors(monthly), "`rolling`, deciding yearly": errors(yearly)["`rolling`"]}


def universe(options):
    """The tracking error with stocks that come and go, 2015-2017, in basis points a year"""
    for rule in ("throughout", "members"):
        results = study(options, "leavers", rule, "rolling,adaptive", f"windows.universe={rule}")
        yield {"`windows.universe`": f"`{rule}`", **errors(results)}


def replication(options):
    """`price` on the Dow's members, without costs, in basis points a year"""
    days = "windows.start=2024-04-02", "windows.end=2024-09-12", "windows.universe=members"
    table = study(options, "dow_closes", "price", "price", *days, "costs=none", "fund.rebalance_days=null").table
    yield {"method": "`price`", "names": table["assets"][0], "tracking error": bp(table["tracking_error"][0], ".2f")}


PARTS = [bundled, fund, account, headline, daily, tuned_baseline, value, paper_agent, sparse, universe, replication]


def main():
    run_chosen(parser(__doc__), PARTS)


if __name__ == "__main__":
    main()
