"""The runs of a sweep, side by side."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from indextrack.report import figures, taxes
from indextrack.report.accounts import SHARED_HOLDINGS
from indextrack.report.blocks import INK, Block, Chart, Page, Table, method_colours
from indextrack.report.figures import Figure
from indextrack.report.formats.export import write_exports
from indextrack.report.formats.html import write_page
from indextrack.report.formats.png import write_png
from indextrack.report.formats.spreadsheet import write_csv
from indextrack.report.results import Results
from indextrack.report.significance import windows_ahead

Run = tuple[dict[str, str], Results | None]
"""The settings that tell a run from the others, and its results unless it failed."""


_FRONTIER = "the frontier"
_PLOTS = "error_against_cost", "error_against_names"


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
    """Write comparison.csv, the plots and a page, and return the table as text."""
    runs = [({_apart(key): value for key, value in settings.items()}, results) for settings, results in runs]
    table = side_by_side([(settings, None if results is None else results.summary) for settings, results in runs])
    write_csv(table, out / "comparison.csv")
    first_settings, _ = runs[0]
    swept = list(first_settings)
    finished = [results for _, results in runs if results is not None and results.methods]
    shown = _figures(finished, table)
    table = table.reindex(columns=list(dict.fromkeys([*table, "method", *shown])))
    if "error" in shown:  # each run's own scale
        scales = {number: results.error_scale for number, (_, results) in enumerate(runs) if results is not None}
        table["error"] *= table["run"].map(scales)
    links = {str(number): f"{number}/report.html" for number, (_, results) in enumerate(runs) if results is not None}
    cells = Table("comparison", _cells(table, swept, shown, with_units=True), links=links)
    write_exports(cells, out)

    for name in _PLOTS:
        (out / "plots" / f"{name}.png").unlink(missing_ok=True)  # an earlier sweep's must not pass for this one's
    plots: list[Block] = []
    verdict, caveats = "No run finished.", []
    if finished:
        error = "error" if "error" in shown else "tracking_error"
        done = table.dropna(subset=error).assign(y=lambda rows: rows[error] * shown[error].factor)
        charts = _against_cost(done, shown[error]), _against_names(done, swept, shown[error])
        for name, chart in zip(_PLOTS, charts, strict=True):
            write_png(chart, out / "plots" / f"{name}.png")
        plots += charts
        ranked_by = "score" if "score" in shown else error
        caveats = _tax_still_owed(finished, done, swept, shown, ranked_by)
        if "score_if_sold" in shown and all(figures.ranks_as_sold(each.summary, each.config) for each in finished):
            ranked_by, caveats = "score_if_sold", []
        verdict = _verdict(done, swept, shown, ranked_by)
        if len(done) > 1 and any(results.config["fund"]["continuous"] for results in finished):
            caveats.append(_lead(runs, done, shown[ranked_by], ranked_by))
    subtitle = f"{len(runs)} runs. A run's number leads to its own report."
    sections: dict[str, list[Block]] = {"Runs": [cells], "Trade-offs": plots}
    write_page(Page("Sweep", subtitle, "\n".join([verdict, *caveats]), sections), out / "report.html")
    text = _cells(table, swept, shown, with_units=False).to_string(index=False)
    return "\n".join([text, figures.legend(shown), *caveats])


def _apart(setting: str) -> str:
    """The name of a swept setting's column, kept apart from a column of results such as `tax`."""
    return "tax_setting" if setting == "tax" else setting


def _figures(finished: list[Results], table: pd.DataFrame) -> dict[str, Figure]:
    """The figures of any run. An error or a score that means different things in different runs is left out."""
    shown: dict[str, Figure] = {}
    for results in finished:
        shown |= figures.figures(results.summary, results.config, results.periods_per_year)
    objectives = [results.config["objective"] for results in finished]
    if any(each != objectives[0] for each in objectives):
        shown.pop("score", None)
        shown.pop("score_if_sold", None)
    if len({(each["gap"], each["one_sided"], each["q"], each["cash_price"]) for each in objectives}) > 1:
        shown.pop("error")
    elif finished:
        shown["error"] = replace(shown["error"], factor=1)
    if "score_seed_ci95" in table and finished:
        if any(results.config["fund"]["continuous"] for results in finished):  # an account has no interval
            shown["score_seed_std"] = Figure("deviation over seeds", finished[0].error_unit)
        else:
            shown["score_seed_ci95"] = Figure("± over seeds", finished[0].error_unit)
    last = {"assets": shown.pop("assets")} if finished else {}
    return shown | last | {"retention": Figure("retention", "", "{:.0%}")}


def _cells(table: pd.DataFrame, swept: list[str], shown: dict[str, Figure], with_units: bool) -> pd.DataFrame:
    labels = table[["run", *swept, "method"]].astype(object).fillna("-").astype(str)
    apart = {key: f"{key} " for key in swept}  # `costs` names both a setting and a figure
    cells = labels.join(figures.cells(table, shown, with_units).rename(columns=apart))
    if table["failed"].any():
        cells["failed"] = table["failed"].map({0: ""}).fillna("yes")
    return cells


def _verdict(done: pd.DataFrame, swept: list[str], shown: dict[str, Figure], column: str) -> str:
    return (
        f"The lowest {_lowest(done, swept, shown, column)}. The best of many settings is flattered by luck; "
        "confirm it on other years."
    )


def _lowest(done: pd.DataFrame, swept: list[str], shown: dict[str, Figure], column: str) -> str:
    best, lowest = done.loc[done[column].idxmin()], shown[column]
    return (
        f"{lowest.name} is {lowest.text(best[column])} {lowest.unit}, by {best['method']} in run "
        f"{best['run']} ({_label(best, swept)})"
    )


def _tax_still_owed(
    finished: list[Results], done: pd.DataFrame, swept: list[str], shown: dict[str, Figure], ranked_by: str
) -> list[str]:
    """What the ranking leaves out where some runs are taxed, and the ranking that counts it if there is one."""
    caveats = []
    if any(taxes.is_taxed(results.config) for results in finished):
        caveats.append(f"The {shown[ranked_by].name} leaves out the tax that is still owed.")
    if "score_if_sold" in shown:
        sold = done.dropna(subset="score_if_sold")
        is_same = sold["score"].round(6).rank().equals(sold["score_if_sold"].round(6).rank())
        order = "is the same" if is_same else "changes"
        caveats.append(
            f"If the taxed accounts are sold at the end, their order over all runs {order}, "
            f"and the lowest {_lowest(sold, swept, shown, 'score_if_sold')}."
        )
    return caveats


def _lead(runs: Sequence[Run], done: pd.DataFrame, shown: Figure, column: str) -> str:
    """How far the best of a sweep of accounts is ahead of the next; in each run, if they cover different days."""
    finished = {number: results for number, (_, results) in enumerate(runs) if results is not None}
    spans = {(results.daily["date"].min(), results.daily["date"].max()) for results in finished.values()}
    lines = [] if len(spans) == 1 else ["The runs cover different days, so compare the methods only within a run."]
    for rows in [done] if len(spans) == 1 else [rows for _, rows in done.groupby("run") if len(rows) > 1]:
        best, second = (row for _, row in rows.nsmallest(2, column).iterrows())
        ours, theirs = (finished[row["run"]].by_window(column)[row["method"]] for row in (best, second))
        held = "but over other years"
        if ours.index.equals(theirs.index):
            windows = "windows" if len(ours) > 1 else "window"
            held = f"and lower in {windows_ahead(ours, theirs)} of {len(ours)} {windows}"
        lines.append(
            f"The {shown.name} of {best['method']} in run {best['run']} is {shown.text(second[column] - best[column])} "
            f"below that of {second['method']} in run {second['run']}, {held}."
        )
    return " ".join([*lines, f"No verdict can be given on whether any difference is luck: {SHARED_HOLDINGS}."])


def _against_cost(done: pd.DataFrame, error: Figure) -> Chart:
    """Every run of every method, and the line through those that no other beats on both."""
    done = done.assign(x=10_000 * (done["cost"] + done["tax"])).sort_values(["x", "y"])
    frontier = done[done["y"] < done["y"].cummin().shift(fill_value=float("inf"))]
    series = {method: pd.Series(own["y"].to_numpy(), own["x"]) for method, own in done.groupby("method", sort=False)}
    return Chart(
        f"{error.name.capitalize()} against cost",
        f"costs and tax, {figures.A_WINDOW}",
        error.title,
        {_FRONTIER: pd.Series(frontier["y"].to_numpy(), frontier["x"])} | series,
        method_colours(done["method"]) | {_FRONTIER: INK},
        "points",
        dashed=[_FRONTIER],
        unjoined=list(series),
    )


def _against_names(done: pd.DataFrame, swept: list[str], error: Figure) -> Chart:
    """A line per method along the last setting that was swept, for each value of the others."""
    others = [key for key in swept if key != "methods"][:-1]
    series, palette = {}, {}
    for _, line in done.groupby(["method", *others], sort=False):
        first = line.iloc[0]
        name = f"{first['method']} {_label(first, others)}".strip()
        series[name] = pd.Series(line["y"].to_numpy(), line["assets"]).sort_index()
        palette[name] = method_colours(done["method"])[first["method"]]
    return Chart(f"{error.name.capitalize()} against names", "most names held", error.title, series, palette, "points")


def _label(row: pd.Series, keys: list[str]) -> str:
    return ", ".join(f"{key}={row[key]}" for key in keys)
