"""A made-up data folder for the benchmarks, and a cap on the size of whatever they ask for.

As a script, it is the `indextrack` command under that cap.
"""

from functools import reduce
from operator import getitem

import numpy as np
import pandas as pd

from indextrack.cli.main import main
from indextrack.config import compose
from indextrack.outperform import training

import compositions

NAMES = ["IBM", "MMM", "MO", "BA", "AIG", "AAA", "BBB", "CCC"]
MOST = {
    "data.assets": 8,
    "data.members": 4,
    "windows.train_years": 3,
    "windows.largest": 6,
    "seeds": 1,
    "workers": 1,
    "resample.paths": 4,
    "resample.days": 252,
    "significance.resamples": 100,
    "scenario.paths": 200,
    "scenario.test_paths": 200,
    "scenario.closed_form_steps": 10,
    "control.steps": 5,
    "control.batch": 100,
    "control.corrections": 0,
    "method.adaptive.tuning.trials": 1,
    "method.adaptive.kicks": 1,
    "method.smc.particles": 10,
    "method.adp.iterations": 1,
    "method.direct.steps": 1,
    "method.direct.batch": 1,
    "method.ppo_paper.hidden": 4,
    "method.ppo_paper.held_out.last_rounds": 1,
    "method.ppo_paper.lookback": 10,
    "method.ppo_paper.policy_layers": 2,
    "method.ppo_paper.value_layers": 2,
    **{f"method.{name}.adaptive.tuning.trials": 1 for name in ("ppo", "a2c", "direct")},
    **{
        f"method.{name}.training.{key}": 1
        for name in ("ppo", "a2c")
        for key in ("rounds", "rollouts", "funds", "stocks")
    },
    **{f"method.{name}.{key}": 1 for name in ("ppo", "direct", "ppo_paper") for key in ("rounds", "episodes.periods")},
    **{f"method.{name}.updates.{key}": 1 for name in ("ppo", "ppo_paper") for key in ("iterations", "epochs")},
    **{f"method.{name}.updates.{key}": 2 for name in ("ppo", "ppo_paper") for key in ("envs", "steps")},
}
LEAST_EVERY = 126  # days between decisions
resolve = compose.resolve


def capped(*composed):
    """What `resolve` gives, with small budgets, one test year, few decisions and no MLflow."""
    config = resolve(*composed)
    for key in MOST.keys() & compose.flatten(config).keys():
        *parents, name = key.split(".")
        node = reduce(getitem, parents, config)
        node[name] = node[name] and min(node[name], MOST[key])
    for name, method in config["method"].items():
        if name not in ("ppo", "direct", "ppo_paper") and method.get("every"):
            method["every"] = max(method["every"], LEAST_EVERY)
    windows = config["windows"]
    if not windows["start"]:
        windows["first"] = windows["last"] = windows["first"] or 2004
    config["resample"]["block"] = 20
    config["workers"], config["mlflow"]["enabled"] = 1, False
    return config


def write_data(folder):
    """Each file that docs/results/data.md lists. Prices are weekly, but for the two sets that are used day by day."""
    rng = np.random.default_rng(0)

    def save(name, table, **options):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (table.to_parquet if name.endswith("parquet") else table.to_csv)(folder / name, **options)

    def panel(dates, deviation):
        returns = rng.normal(0, deviation, (len(dates), len(NAMES))) + rng.normal(0, deviation, (len(dates), 1))
        return pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), dates.rename("date"), NAMES)

    prices = panel(pd.date_range("1990-01-05", "2024-09-20", freq="W-FRI"), 0.01)
    index = (prices.sum(axis=1) * np.exp(rng.normal(0, 0.001, len(prices)).cumsum())).rename("index")
    for name in ("sp500/adj_close.parquet", "sp500/close.parquet", "djia/adj_close.csv", "djia/close.csv"):
        save(name, prices)
    for name in ("sp500/index.csv", "sp500/equal_weight_etf.csv", "djia/index.csv"):
        save(name, index)
    save("sp500/volume.parquet", (1e10 / prices * rng.lognormal(0, 0.3, prices.shape)).round())
    leavers = prices["2013":"2018"].copy()
    leavers.loc["2015-06":, "CCC"] = leavers.loc[:"2014-03", "BBB"] = np.nan
    save("sp500_with_leavers/adj_close.parquet", leavers)
    monthly = prices.groupby(prices.index.to_period("M")).tail(1).rename_axis(columns="asset")
    weights = monthly.div(monthly.sum(axis=1), axis=0).stack().rename("weight").reset_index()
    save("sp500/weights.parquet", weights, index=False)
    traded = prices / np.where((prices.index >= "2016-06-03")[:, None] & (prices.columns == "IBM"), 2, 1)
    for name, years in (("sp500_as_traded", slice("2013", "2017")), ("sp500_no_survivors", slice("2022", "2024-02"))):
        save(f"{name}/close.parquet", traded[years])
        save(f"{name}/index.csv", index[years])
        save(f"{name}/weights.parquet", weights, index=False)
        actions = {"date": "2016-06-03", "asset": ["IBM", "MO"], "dividend": [0, 0.5], "split": [2, 1]}
        save(f"{name}/actions.csv", pd.DataFrame(actions), index=False)
    save("sp500/sectors.csv", pd.DataFrame({"asset": NAMES, "sector": list("xxxyyyzz")}), index=False)
    for name in ("sp500", "djia"):
        spells = pd.DataFrame({"asset": NAMES, "start_date": "1990-01-05", "end_date": ""})
        save(f"{name}/membership.csv", spells, index=False)
    save("vix.csv", pd.Series(rng.uniform(12, 30, len(index)), index.index, name="vix"))
    save("tbill.csv", pd.Series(rng.uniform(1, 4, len(index)), index.index, name="rate"))

    save("five_stocks.csv", panel(pd.bdate_range("2002-01-02", "2008-12-31"), 0.005).iloc[:, :5])
    returns = panel(pd.bdate_range("2010-01-04", periods=253), 0.005).pct_change().iloc[1:]
    save("index_2010/returns.csv", returns)
    save("index_2010/index_returns.csv", returns.mean(axis=1).rename("index"))
    months = pd.date_range("1963-07-01", "2020-12-01", freq="MS", name="date")
    means = {"T30": 0.004, "B10": 0.005, "Market": 0.009, "Size": 0.011, "Value": 0.012, "inflation": 0.003}
    noise = rng.normal(size=(len(months), 6)) * [0.001, 0.01, 0.02, 0.02, 0.02, 0.001]
    save("monthly_returns.csv", pd.DataFrame(noise + list(means.values()), months, list(means)))
    (folder / "orlib").mkdir()
    for number in (1, 2, 4, 5, 7):
        stocks = np.exp(rng.normal(0, 0.02, (12, 151)).cumsum(axis=1))
        levels = np.vstack([stocks.mean(axis=0), stocks]).ravel()
        (folder / f"orlib/indtrack{number}.txt").write_text(" ".join(map(str, [12, 150, *levels])))


if __name__ == "__main__":
    compose.resolve, compose.unresolved = capped, compositions.unresolved
    training._LARGEST_MISS = np.inf  # five steps reach no target
    main()
