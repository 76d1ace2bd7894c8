"""A window's totals as rates a year, since a window may be longer or shorter than one."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from indextrack.report.gap import ages

if TYPE_CHECKING:
    from indextrack.report.results import Results

_TOTALS = (
    *("cost", "cost_no_cash", "impact", "uncharged_impact", "turnover", "cash_flow"),
    *("tax", "tax_alpha", "tax_alpha_if_sold"),
)
_RATES = (*_TOTALS, "tracking_difference")


def by_window(results: "Results", metric: str) -> pd.DataFrame:
    """`Results.by_window`, with a total over the window turned into a rate a year."""
    values = results.by_window(metric)
    if metric == "tracking_difference":
        index = _index_growth(results)
        return values.add(index, axis=0).apply(_a_year, args=[results.years]).sub(_a_year(index, results.years), axis=0)
    return values.div(results.years, axis=0) if metric in _TOTALS else values


def mean(results: "Results", metric: str) -> pd.Series:
    """By method, a figure over all the windows. A rate weighs each window by its length."""
    if metric == "tracking_difference" and results.config["fund"]["continuous"]:
        return _difference_of_one_account(results)
    values = by_window(results, metric)
    if metric not in _RATES:
        return values.mean()
    return values.mul(results.years / results.years.sum(), axis=0).sum(skipna=False)


def summary(results: "Results") -> pd.DataFrame:
    """`Results.summary`, with the means of the totals as rates a year over all the test days."""
    table = results.summary.copy()
    if results.methods:
        for metric in table.columns.intersection(_RATES):
            table[metric] = table["method"].map(mean(results, metric))
    return table


def _difference_of_one_account(results: "Results") -> pd.Series:
    """The account's returns compound through the windows. A mean of their differences can even have the other sign."""
    table, index, span = results.table, _index_growth(results), results.years.sum()
    growth = (
        (table["tracking_difference"] + table["window"].map(index)).groupby([table["method"], table["seed"]]).prod()
    )
    return _a_year(growth, span).groupby("method").mean()[results.methods] - _a_year(index.prod(), span)


def _index_growth(results: "Results") -> pd.Series:
    days = results.daily.drop_duplicates(["window", "date"])
    return (1 + days["index_return"]).groupby(days["window"]).prod()


def _a_year(growth: pd.Series, years: pd.Series | float) -> pd.Series:
    """The yearly return. That of less than a year is scaled up, since compounding would blow up a rally's gap."""
    return (np.maximum(growth, 0) ** (1 / np.maximum(years, 1)) - 1) / np.minimum(years, 1)


def years(results: "Results") -> pd.Series:
    """The length of each window in calendar years."""
    last_days = results.daily.groupby("window")["date"].max()
    age = last_days.map(ages(results))
    return age - age.shift(fill_value=0)
