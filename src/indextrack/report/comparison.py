"""The runs of a sweep, side by side."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from indextrack.report import tables
from indextrack.report.blocks import Block, Chart, Page, Table, colours
from indextrack.report.formats.export import write_exports
from indextrack.report.formats.html import write_page
from indextrack.report.formats.png import write_png
from indextrack.report.formats.spreadsheet import write_csv
from indextrack.report.results import Results

Run = tuple[dict[str, str], Results | None]
"""The settings that tell a run from the others, and its results unless it failed."""

_AGAINST = {"names": ("assets", 1, "most names held"), "cost": ("cost", 10_000, "fees, basis points a window")}
_SHOWN = {
    "rte": ("R-TE", "{:.3e}", 1),
    "rte_seed_ci95": ("± over seeds", "{:.1e}", 1),
    "tracking_error": ("TE bp/yr", "{:.0f}", 10_000),
    "vte": ("V-TE", "{:.2f}", 1),
    "cost": ("cost bp", "{:.1f}", 10_000),
    "assets": ("names", "{:.0f}", 1),
    "retention": ("retention", "{:.0%}", 1),
}


def side_by_side(runs: Sequence[tuple[dict[str, str], pd.DataFrame | None]]) -> pd.DataFrame:
    """Each run's table behind its number and settings. A run without one gets a row that says so."""
    parts = []
    for number, (settings, table) in enumerate(runs):
        table = pd.DataFrame({"failed": [1]}) if table is None else table
        parts.append(pd.concat([pd.DataFrame({"run": number} | settings, index=table.index), table], axis=1))
    return pd.concat(parts, ignore_index=True)


def write_comparison(runs: Sequence[Run], out: Path) -> str:
    """comparison.csv, the plots and a page. Returns the table as text."""
    table = side_by_side([(settings, results and results.summary) for settings, results in runs])
    write_csv(table, out / "comparison.csv")
    swept = list(runs[0][0])
    table = table.reindex(columns=list(dict.fromkeys([*table, "method", "tracking_error", "assets", "cost"])))
    cells = table[["run", *swept, "method"]].fillna("-").astype(str)
    cells = cells.join(tables.formatted(table, {key: each for key, each in _SHOWN.items() if key in table}))
    if table["failed"].any():
        cells["failed"] = table["failed"].map({0: ""}).fillna("yes")
    write_exports(shown := Table("comparison", cells), out)

    plots: list[Block] = []
    verdict, done = "No run finished.", table.dropna(subset="tracking_error")
    if len(done):
        for name, axis in _AGAINST.items():
            plots.append(chart := _against(done, swept, *axis))
            write_png(chart, out / "plots" / f"error_against_{name}.png")
        best = done.loc[done["tracking_error"].idxmin()]
        verdict = (
            f"The lowest tracking error is {best['tracking_error'] * 10_000:.0f} basis points a year, by "
            f"{best['method']} in run {best['run']} ({_label(best, swept)}). The best of many settings is flattered "
            "by luck; confirm it on other years."
        )
    subtitle = f"{len(runs)} runs. Each has its own report.html, in the folder with its number."
    write_page(Page("Sweep", subtitle, verdict, {"Runs": [shown], "Trade-offs": plots}), out / "report.html")
    return cells.to_string(index=False)


def _against(table: pd.DataFrame, swept: list[str], metric: str, scale: float, title: str) -> Chart:
    """A line per method along the last setting that was swept, for each value of the others."""
    series, methods, tints = {}, colours(table["method"]), {}
    others = [key for key in swept if key != "methods"][:-1]
    for _, own in table.groupby(["method", *others], sort=False):
        name = f"{own['method'].iloc[0]} {_label(own.iloc[0], others)}".strip()
        series[name] = pd.Series(own["tracking_error"].to_numpy() * 10_000, own[metric] * scale).sort_index()
        tints[name] = methods[own["method"].iloc[0]]
    tints = colours(series) if others else tints
    return Chart(f"Tracking error against {title.split(',')[0]}", title, "basis points a year", series, tints, "points")


def _label(row: pd.Series, keys: list[str]) -> str:
    return ", ".join(f"{key}={row[key]}" for key in keys)
