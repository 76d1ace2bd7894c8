"""What a method that estimates the index says of itself: its forecast, its active positions, and what it tuned."""

import pandas as pd

from indextrack.report import study_charts as charts
from indextrack.report.blocks import INK, Block, Chart, Choice, Table
from indextrack.report.figures import A_YEAR
from indextrack.report.formatting import Column, formatted
from indextrack.report.results import Results
from indextrack.report.study_charts import first_seed

_LARGEST = 10
_TUNED = {
    "drift": Column("drift", "{:.0f}"),
    "sized": Column("sized", "{:.0f}"),
    "half_life": Column("half-life, days", "{:.0f}"),
    "shrinkage": Column("shrinkage", "{:g}"),
    "urgency": Column("urgency, years", "{:g}"),
    "hold": Column("hold", "{:.0f}"),
}


def forecasts(results: Results) -> list[Block]:
    if "forecast" not in results.table:
        return []
    methods = [method for method in results.methods if results.by_window("forecast")[method].notna().any()]
    return [Choice("Method", {method: _forecast(results, method) for method in methods})] if methods else []


def _forecast(results: Results, method: str) -> Chart:
    """The tracking error that a method expected beside the one that it had, over the same days."""
    rows = charts.rolling_rows(results, charts.ROLLING_DAYS)
    expected = first_seed(results.daily, method).set_index("date")["forecast"]
    series = {
        "expected": 10_000 * charts.rolling_root_mean_square(expected, rows),
        "realised": charts.rolling_tracking_error(results, method, rows),
    }
    title = f"Expected and realised tracking error of {method}, over the last {rows} periods"
    palette = {"expected": INK, "realised": charts.method_colours(results)[method]}
    return Chart(title, "", A_YEAR, series, palette, dashed=["expected"])


def active_positions(results: Results) -> list[Block]:
    tables = {}
    for method in results.methods:
        own = first_seed(results.active, method)
        if own.empty:
            continue
        last = own[own["window"] == own["window"].max()]
        day = f"{last['date'].iloc[0]:%Y-%m-%d}"
        tables[f"{method}, by stock, {day}"] = _largest(last, "asset")
        if (last["sector"] != "").any():
            tables[f"{method}, by sector, {day}"] = _largest(last.replace({"sector": {"": "no sector"}}), "sector")
    if not tables:
        return []
    return [Choice("Show", tables), "At the last decision, beside the method's own estimate of the index."]


def _largest(positions: pd.DataFrame, key: str) -> Table:
    sums = positions.groupby(key)[["weight", "index_weight"]].sum()
    sums["active"] = sums["weight"] - sums["index_weight"]
    largest = sums.loc[sums["active"].abs().nlargest(_LARGEST).index]
    columns = {
        "weight": Column("fund", "{:.2%}"),
        "index_weight": Column("index", "{:.2%}"),
        "active": Column("active", "{:+z.2%}"),
    }
    return Table("active", formatted(largest, columns).reset_index())


def tuned_settings(results: Results) -> list[Block]:
    if not set(_TUNED) <= set(results.table):
        return []
    tables = {}
    for method in results.methods:
        own = first_seed(results.table, method).dropna(subset=list(_TUNED)).set_index("window")
        if len(own):
            tables[method] = Table("tuned", formatted(own, _TUNED).rename(index=str).reset_index())
    if not tables:
        return []
    return [Choice("Method", tables), "Each was chosen on the days before its window. 1 is yes, and 0 is no."]
