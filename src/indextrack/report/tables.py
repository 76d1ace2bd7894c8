"""Tables to read: the ranking, the differences, and year-by-year tables like Peng's Tables 4, 5, 8 and 9."""

import pandas as pd

from indextrack.report import figures, taxes
from indextrack.report.blocks import Table, method_colours
from indextrack.report.formatting import Column, figure, formatted
from indextrack.report.results import Results

YEARLY = {
    "error": {"error": "error"},
    "rte": {"rte": "R-TE"},
    "vte": {"vte": "V-TE", "vte_no_cash": "V-TE, no cash rule", "cash_flow": "CF", "cash_flow_interest": "CF-adj"},
    "costs": {"shares": "shares", "turnover": "turnover", "cost": "cost", "impact": "impact", "tax": "tax"},
    "costs_no_cash": {"shares_no_cash": "shares", "cost_no_cash": "cost"},
}
YEARLY_TITLES = {
    "error": "the error",
    "rte": "R-TE, a period",
    "vte": "V-TE in index points, and cash flows",
    "costs": "shares traded, and turnover and costs as fractions of wealth",
    "costs_no_cash": "shares traded, and costs, without the cash rule",
}
_NO_VERDICT = "no verdict"


def ranking(results: Results) -> Table:
    errors = results.significance.errors
    scale = results.error_scale
    summary = results.summary.set_index("method").loc[errors["method"]].reset_index()
    cells = errors[["method"]].copy()
    cells[f"{results.ranked_by}, {results.error_unit}"] = errors["score"].map(figure)
    shown = figures.figures(results.summary, results.config, results.periods_per_year)
    del shown[results.ranked_by]
    if if_sold := shown.pop("score_if_sold", None):
        cells[if_sold.title] = errors["score_if_sold"].map(if_sold.text)
    cells[_interval_title(results)] = _intervals(errors, scale)
    if "score_seed_std" in summary:
        cells["deviation over seeds"] = summary["score_seed_std"].map(figure)
    cells["could be best"] = errors["could_be_best"].map({True: "yes", False: "no"})
    if results.significance.withheld:
        cells["could be best"] = _NO_VERDICT
    cells = cells.join(figures.cells(summary, shown, with_units=True))
    return Table("ranking", _with_reason(cells, results), method_colours(results.config["methods"]))


def differences(results: Results) -> Table:
    pairs = results.significance.differences
    scale = results.error_scale
    cells = pairs[["better", "worse"]].copy()
    if results.significance.withheld:
        cells = cells.rename(columns={"better": "ahead", "worse": "behind"})
    cells[f"difference, {results.error_unit}"] = (pairs["difference"] * scale).map(figure)
    if "difference_if_sold" in pairs:
        cells["difference if sold"] = (pairs["difference_if_sold"] * scale).map(figure)
    windows = len(results.by_window("error"))
    cells["windows ahead"] = [f"{count} of {windows}" for count in pairs["windows_ahead"]]
    cells[_interval_title(results)] = _intervals(pairs, scale)
    cells["p-value"] = [_p_value(value) for value in pairs["p_value"]]
    return Table("differences", _with_reason(cells, results), method_colours(results.config["methods"]))


def yearly_names(results: Results) -> list[str]:
    """The year-by-year tables that a study has. Only one with the cash rule has the costs without it."""
    return [name for name in YEARLY if name != "costs_no_cash" or "cost_no_cash" in results.table]


def yearly(results: Results, name: str) -> pd.DataFrame:
    """A row per window, then the mean and its standard error. Columns that would be empty of meaning are left out."""
    metrics = dict(YEARLY[name])
    if not results.config["objective"]["cash_rule"]:
        metrics = {key: title for key, title in metrics.items() if "cash" not in key}
    if not taxes.is_taxed(results.config):
        metrics.pop("tax", None)
    if not results.config["costs"]["impact"]:
        metrics.pop("impact", None)
    parts = []
    for metric, title in metrics.items():
        part = results.by_window(metric)
        parts.append(part.add_suffix(f" {title}") if len(metrics) > 1 else part)
    table = pd.concat(parts, axis=1).rename(index=str)
    if name == "error":
        table = table * results.error_scale
    stderr = float("nan") if results.config["fund"]["continuous"] else table.sem()  # it needs independent windows
    closing = pd.DataFrame({"mean": table.mean(), "stderr": stderr}).T
    return pd.concat([table, closing]).rename_axis("window").reset_index()


def yearly_text(results: Results, name: str) -> Table:
    numbers = yearly(results, name).set_index("window")
    if name == "rte":
        cells = formatted(numbers, {title: Column(title, "{:.3e}") for title in numbers})
    else:
        cells = numbers.map(figure)
    return Table(name, cells.reset_index())


def _with_reason(cells: pd.DataFrame, results: Results) -> pd.DataFrame:
    """An exported table is read without its page, so its first row says why there is no verdict."""
    reason = results.significance.withheld
    if not reason or cells.empty:
        return cells
    return cells.assign(**{"why no verdict": [reason] + [""] * (len(cells) - 1)})


def _p_value(value: float) -> str:
    if pd.isna(value):
        return "-"
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _interval_title(results: Results) -> str:
    return f"{100 * results.significance.confidence:g}% interval"


def _intervals(table: pd.DataFrame, scale: float) -> list[str]:
    if table["high"].isna().all():
        return [_NO_VERDICT] * len(table)
    return [f"{figure(low)} to {figure(high)}" for low, high in table[["low", "high"]].to_numpy(float) * scale]
