"""Harvesting losses: how its defaults were chosen, and what it gives on the S&P 500 as traded."""

import shutil
import time
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import indextrack

from datasets import STORED, parser
from harness import run_chosen
from shares import as_traded

AMPLE, JOBS = 1e9, -1
OWNERS = {"ample": AMPLE, "none": 0}
ACCOUNT = "preset=us_account", "fund.wealth=1e6", "tax.matching=least_tax", "mlflow.enabled=false"
EARLY = {"real, 2001-2004": (2001, 2004), "real, 2003-2004": (2003, 2004), "made up, 8 years": (1997, 2004)}
URGENCIES, LATER_TAXES = (0.5, 1, 2), (0, 0.35, 0.5, 0.7)
THRESHOLDS, TUNED_THRESHOLD = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 1), 0.65
STARTS, STOCKS = (2007, 2012), 400
SIZE_SPREAD = 1.2  # of the logarithms of the made-up weights, about as in the S&P 500


def real_data(folder):
    return *as_traded(folder / "sp500_as_traded"), "data.has_dividends={index:true}"


def early_market(folder, is_real):
    """A market that ends in January 2005, with an index of made-up weights that it publishes."""
    if is_real:
        market = indextrack.load_market(*real_data(folder))
    else:
        made_up = f"data.assets={STOCKS}", "data.dividend_yield=0.02", "data.split_above=150", "data.drift=0.09"
        market = indextrack.load_market("data=synthetic", *made_up, "data.volatility=0.3")
    market = market.take(market.dates <= np.datetime64("2005-01-03"))
    market = market.take(slice(None), np.flatnonzero(np.isfinite(market.adjusted).all(axis=0)))
    values = (
        np.random.default_rng(0).lognormal(0, SIZE_SPREAD, len(market.assets)) * market.adjusted / market.adjusted[0]
    )
    index = values.sum(axis=1)
    return replace(
        market, weights=values / index[:, None], index=index, member=None, caps=None, warnings=(), unpriced={}
    )


def figures(results):
    """Yearly means in basis points, and shares of the deposit."""
    means, years = 1e4 * results.table.select_dtypes("number").mean(), results.tax_years
    gaps = results.daily["fund_return"] - results.daily["index_return"]
    return {
        "tracking error": means["tracking_error"],
        "tracking error over all days": 1e4 * gaps.std() * results.periods_per_year**0.5,
        "costs": means["cost"],
        "tax alpha if kept": means["tax_alpha"],
        "tax alpha if sold": means["tax_alpha_if_sold"],
        "washed, %": years["disallowed"].sum() / 1e4,
    }


def early_run(market, case, owner, method, settings):
    out = STORED / "harvesting" / "-".join(map(str, [method, *EARLY[case], owner, *settings.values()]))
    own = [f"method.{method}.{name}={value}" for name, value in settings.items()]
    own += [f"windows.first={EARLY[case][0]}", f"windows.last={EARLY[case][1]}", f"tax.outside_gains={OWNERS[owner]}"]
    quick = "method.adaptive.tuning.trials=0", "fund.other_starts=false", "workers=1"
    results = indextrack.run_study(*ACCOUNT, *quick, f"methods=[{method}]", *own, f"out={out}", market=market)
    return settings | {"case": case, "owner": owner} | figures(results)


def tried(options, method, **grid):
    """Each setting's means over the early cases and both owners. Its loss is error plus costs less alpha."""
    settings = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    runs = product(settings, EARLY, OWNERS)
    markets = {case: early_market(options.data, case.startswith("real")) for case in EARLY}
    jobs = (delayed(early_run)(markets[case], case, owner, method, each) for each, case, owner in runs)
    table = pd.DataFrame(Parallel(JOBS, max_nbytes=None)(jobs))
    table.to_csv(STORED / "harvesting" / f"{method}.csv", index=False)
    means = table.groupby(list(grid))[["tracking error", "costs", "tax alpha if sold"]].mean()
    return means.assign(loss=means["tracking error"] + means["costs"] - means["tax alpha if sold"]).map("{:.1f}".format)


def defaults(options):
    """The loss of `adaptive` before 2005, in basis points a year"""
    losses = tried(options, "adaptive", urgency=URGENCIES, later_tax=LATER_TAXES)["loss"].unstack()
    for urgency, row in losses.iterrows():
        yield {"`urgency`": f"{urgency:g}"} | {f"`later_tax={later_tax:g}`": loss for later_tax, loss in row.items()}


def threshold(options):
    """The plain rule on the same markets"""
    for figure, row in tried(options, "harvest", threshold=THRESHOLDS).items():
        yield {"`threshold`": figure} | {f"{setting:g}": cell for setting, cell in row.items()}


def real_run(folder, first, owner, name, *overrides):
    out = STORED / "harvesting" / f"real-{first}-{owner}-{name}"
    years = f"windows.first={first}", "windows.last=2016", f"tax.outside_gains={OWNERS[owner]}"
    return indextrack.run_study(*ACCOUNT, *real_data(folder), *years, f"out={out}", *overrides)


def tax_alpha(options):
    """1,000,000 in the S&P 500 as traded, to the end of 2016"""
    ways = {
        "`adaptive`": ("methods=[adaptive]",),
        "`adaptive`, `fifo`": ("methods=[adaptive]", "tax.matching=fifo"),
        "`adaptive`, `urgency=2`": ("methods=[adaptive]", "method.adaptive.urgency=2"),
        "`harvest`": ("methods=[harvest]",),
        "`harvest`, `fifo`": ("methods=[harvest]", "tax.matching=fifo"),
        "`harvest`, tuned": ("methods=[harvest]", f"method.harvest.threshold={TUNED_THRESHOLD}"),
    }

    def row(first, owner, number, way):
        results = real_run(options.data, first, owner, number, *ways[way], "fund.other_starts=false", "workers=1")
        shown = {
            name: f"{value:.2f}" if "washed" in name else f"{value:.0f}" for name, value in figures(results).items()
        }
        return {"from": first, "method": way} | shown

    cases = list(product(STARTS, enumerate(ways)))
    return {owner: Parallel(JOBS)(delayed(row)(first, owner, *way) for first, way in cases) for owner in OWNERS}


def study_time(options):
    """The ten-year study of `adaptive` from nothing, with its report"""
    for owner in OWNERS:
        shutil.rmtree(STORED / "harvesting" / f"real-{STARTS[0]}-{owner}-timed", ignore_errors=True)
        start = time.perf_counter()
        results = real_run(options.data, STARTS[0], owner, "timed", "methods=[adaptive]")
        gap = 1e4 * results.table["gap_to_bound"].max()
        yield {
            "outside gains": owner,
            "seconds": f"{time.perf_counter() - start:.0f}",
            "largest `gap_to_bound`, bp": f"{gap:.2f}",
        }


PARTS = [defaults, threshold, tax_alpha, study_time]


def main():
    run_chosen(parser(__doc__), PARTS)


if __name__ == "__main__":
    main()
