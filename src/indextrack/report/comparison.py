"""The runs of a sweep, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from indextrack.report.blocks import Block, Chart, Page, Table, colours
from indextrack.report.formats.export import write_exports
from indextrack.report.formats.html import write_page
from indextrack.report.formats.png import write_png
from indextrack.report.formats.spreadsheet import write_csv
from indextrack.report.formatting import Column, formatted
from indextrack.report.results import Results

Run = tuple[dict[str, str], Results | None]
"""The settings that tell a run from the others, and its results unless it failed."""


@dataclass(frozen=True)
class _TradeOff:
    """What the tracking error is plotted against."""

    metric: str
    title: str
    axis: str
    factor: float = 1


_TRADE_OFFS = {
    "names": _TradeOff("assets", "most names held", "most names held"),
    "cost": _TradeOff("cost", "costs", "costs, basis points a window", 10_000),
}
_COLUMNS = {
    "rte": Column("R-TE", "{:.3e}"),
    "rte_seed_ci95": Column("± over seeds", "{:.1e}"),
    "tracking_error": Column("TE bp/yr", "{:.0f}", 10_000),
    "vte": Column("V-TE", "{:.2f}"),
    "score": Column("score", "{:.1f}"),
    "turnover": Column("turnover", "{:.0%}"),
    "cost": Column("cost bp", "{:.1f}", 10_000),
    "assets": Column("names", "{:.0f}"),
    "retention": Column("retention", "{:.0%}"),
}


def side_by_side(runs: Sequence[tuple[dict[str, str], pd.DataFrame | None]]) -> pd.DataFrame:
    """Each run's table behind its number and settings. A run without one gets a row that says so."""
    parts = []
    for number, (settings, table) in enumerate(runs):
        if table is None:
            table = pd.DataFrame({"failed": [1]})
        labels = pd.DataFrame({"run": number} | settings, index=table.index)
        parts.append(pd.concat([labels, table], axis=1))
    return pd.concat(parts, ignore_index=True)


def write_comparison(runs: Sequence[Run], out: Path) -> str:
    """comparison.csv, the plots and a page. Returns the table as text."""
    table = side_by_side([(settings, None if results is None else results.summary) for settings, results in runs])
    write_csv(table, out / "comparison.csv")
    first_settings, _ = runs[0]
    swept = list(first_settings)
    # If no run finished, these columns are missing.
    table = table.reindex(columns=list(dict.fromkeys([*table, "method", "tracking_error", "assets", "cost"])))
    shown = Table("comparison", _cells(table, swept))
    write_exports(shown, out)

    finished = table.dropna(subset="tracking_error")
    plots: list[Block] = []
    for name, trade_off in _TRADE_OFFS.items():
        path = out / "plots" / f"error_against_{name}.png"
        if finished.empty:
            path.unlink(missing_ok=True)  # an earlier sweep's must not pass for this one's
            continue
        chart = _error_against(trade_off, finished, swept)
        write_png(chart, path)
        plots.append(chart)
    subtitle = f"{len(runs)} runs. Each has its own report.html, in the folder with its number."
    objectives = [results.config["objective"] for _, results in runs if results is not None]
    page = Page("Sweep", subtitle, _verdict(finished, swept, objectives), {"Runs": [shown], "Trade-offs": plots})
    write_page(page, out / "report.html")
    return shown.cells.to_string(index=False)


def _cells(table: pd.DataFrame, swept: list[str]) -> pd.DataFrame:
    columns = {metric: column for metric, column in _COLUMNS.items() if metric in table}
    labels = table[["run", *swept, "method"]].astype(object).fillna("-").astype(str)
    cells = labels.join(formatted(table, columns))
    if table["failed"].any():
        cells["failed"] = table["failed"].map({0: ""}).fillna("yes")
    return cells


def _verdict(finished: pd.DataFrame, swept: list[str], objectives: list[dict[str, Any]]) -> str:
    """By the score where costs have a weight, as long as it means the same in every run."""
    if finished.empty:
        return "No run finished."
    objective = objectives[0]
    if objective["cost_weight"] and all(each == objective for each in objectives):
        best = finished.loc[finished["score"].idxmin()]
        lowest = (
            f"score is {best['score']:.1f} {'index points' if objective['gap'] == 'value' else 'basis points a year'}"
        )
    else:
        best = finished.loc[finished["tracking_error"].idxmin()]
        lowest = f"tracking error is {best['tracking_error'] * 10_000:.0f} basis points a year"
    return (
        f"The lowest {lowest}, by {best['method']} in run {best['run']} ({_label(best, swept)}). "
        "The best of many settings is flattered by luck; confirm it on other years."
    )


def _error_against(trade_off: _TradeOff, table: pd.DataFrame, swept: list[str]) -> Chart:
    """A line per method along the last setting that was swept, for each value of the others."""
    others = [key for key in swept if key != "methods"][:-1]
    method_colours = colours(table["method"])
    series = {}
    palette = {}
    for _, line in table.groupby(["method", *others], sort=False):
        first = line.iloc[0]
        name = f"{first['method']} {_label(first, others)}".strip()
        errors = line["tracking_error"].to_numpy() * 10_000
        series[name] = pd.Series(errors, index=line[trade_off.metric] * trade_off.factor).sort_index()
        palette[name] = method_colours[first["method"]]
    if others:  # a method has several lines, which its one colour would not tell apart
        palette = colours(series)
    title = f"Tracking error against {trade_off.title}"
    return Chart(title, trade_off.axis, "basis points a year", series, palette, "points")


def _label(row: pd.Series, keys: list[str]) -> str:
    return ", ".join(f"{key}={row[key]}" for key in keys)
