"""The runs of a sweep, side by side."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from indextrack.fund.mandate import Objective
from indextrack.report import figures, rates, taxes
from indextrack.report.accounts import SHARED_HOLDINGS
from indextrack.report.blocks import INK, Block, Chart, Page, Table, method_colours
from indextrack.report.figures import Figure
from indextrack.report.formats.export import write_exports
from indextrack.report.formats.html import write_page
from indextrack.report.formats.png import write_png
from indextrack.report.formats.spreadsheet import write_csv
from indextrack.report.formatting import as_text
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
    runs = [({_column_of(key): value for key, value in settings.items()}, results) for settings, results in runs]
    write_csv(side_by_side([(settings, each and each.summary) for settings, each in runs]), out / "comparison.csv")
    table = side_by_side([(settings, each and rates.summary(each)) for settings, each in runs])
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
        error = next(name for name in ("error", "score", "tracking_error") if name in shown)
        done = table.dropna(subset=error).assign(y=lambda rows: rows[error] * shown[error].factor)
        charts = _against_cost(done, shown[error]), _against_names(done, swept, shown[error])
        for name, chart in zip(_PLOTS, charts, strict=True):
            write_png(chart, out / "plots" / f"{name}.png")
        plots += charts
        ranked_by: str = "score" if "score" in shown else error
        caveats = _tax_still_owed(finished, done, swept, shown, ranked_by)
        if "score_if_sold" in shown and all(figures.ranks_as_sold(each.summary, each.config) for each in finished):
            ranked_by, caveats = "score_if_sold", []
        verdict = _verdict(done, swept, shown, ranked_by)
        if len(done) > 1 and any(results.config["fund"]["continuous"] for results in finished):
            caveats.append(_lead(runs, done, shown[ranked_by], ranked_by))
    subtitle = f"{len(runs)} runs. A run's number leads to its own report."
    about = _about_the_scores(runs) if "score" in shown else []
    sections: dict[str, list[Block]] = {"Runs": [cells, *about], "Trade-offs": plots}
    write_page(Page("Sweep", subtitle, "\n".join([verdict, *caveats]), sections), out / "report.html")
    text = as_text(_cells(table, swept, shown, with_units=False))
    return "\n".join([text, figures.legend(shown), *about, verdict, *caveats])


def _about_the_scores(runs: Sequence[Run]) -> list[str]:
    """What the score is; for each kind of run, if that differs, as it does between taxed and untaxed runs."""
    numbers: dict[str, list[str]] = {}
    for number, (_, results) in enumerate(runs):
        if results is not None:
            numbers.setdefault(figures.about_the_score(results.config), []).append(str(number))
    if len(numbers) == 1:
        return list(numbers)
    return [f"Run {', '.join(each)}: {sentence}" for sentence, each in numbers.items()]


def _column_of(setting: str) -> str:
    """The name of a swept setting's column, kept apart from a column of results such as `tax`."""
    return "tax_setting" if setting == "tax" else setting


def _figures(finished: list[Results], table: pd.DataFrame) -> dict[str, Figure]:
    """The figures of any run, but for those that mean different things in different runs."""
    if not finished:
        return {}
    shown: dict[str, Figure] = {}
    for results in finished:
        shown |= figures.figures(results.summary, results.config)
    shown = {name: shown[name] for name in sorted(shown, key=figures.ORDER.index)}
    objectives = [Objective(**results.config["objective"]) for results in finished]
    first, unit = objectives[0], finished[0].error_unit
    is_the_score = len(set(objectives)) == 1 and not first.cost_weight
    if len({(each.gap, each.one_sided, each.q, each.cash_price) for each in objectives}) == 1 and not is_the_score:
        shown = {"error": Figure(figures.measure(first), unit)} | shown
    if any("smc" in results.methods for results in finished):  # Hamilton-Russell et al. compare by it
        shown["retention"] = Figure("retention", "", "{:.0%}")
    scores = {name: shown.pop(name) for name in ("score", "score_if_sold") if name in shown}
    if len(set(objectives)) > 1:
        return shown
    shown = scores | shown
    if "score_seed_ci95" in table:
        if any(results.config["fund"]["continuous"] for results in finished):  # an account has no interval
            shown["score_seed_std"] = Figure("score's deviation over seeds", unit)
        else:
            shown["score_seed_ci95"] = Figure("score ± over seeds", unit)
    return shown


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
    paid = "costs and tax" if done["tax"].any() else "costs"
    return Chart(
        f"{error.name.capitalize()} against {paid}",
        f"{paid}, {figures.A_YEAR}",
        error.unit,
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
    return Chart(f"{error.name.capitalize()} against names", "most names held", error.unit, series, palette, "points")


def _label(row: pd.Series, keys: list[str]) -> str:
    return ", ".join(f"{key}={row[key]}" for key in keys)
