"""Tables to read: the ranking, the differences, and year-by-year tables like Peng's Tables 4, 5, 8 and 9."""

import pandas as pd

from indextrack.report import figures, rates, taxes
from indextrack.report.blocks import Table, method_colours
from indextrack.report.formatting import Column, figure
from indextrack.report.results import Results

YEARLY = {
    "error": {"error": "error"},
    "rte": {"rte": "R-TE"},
    "vte": {"vte": "V-TE", "vte_no_cash": "V-TE, no cash rule", "cash_flow": "CF", "cash_flow_interest": "CF-adj"},
    "costs": {"shares": "shares", "turnover": "turnover", "cost": "cost", "impact": "impact", "tax": "tax"},
    "costs_no_cash": {"shares_no_cash": "shares", "cost_no_cash": "cost"},
}
_OF_THE_PAPERS = {
    "rte": "the papers' R-TE, a period",
    "vte": "the papers' V-TE in index points, and cash flows",
    "costs": "shares traded, turnover and costs",
    "costs_no_cash": "shares traded and costs, without the cash rule",
}
_PAID = "cost", "impact", "tax", "cost_no_cash"


def ranking(results: Results) -> Table:
    errors = results.significance.errors
    scale = results.error_scale
    summary = rates.summary(results).set_index("method").loc[errors["method"]].reset_index()
    shown = figures.figures(summary, results.config)
    cells = errors[["method"]].join(figures.cells(summary, shown, with_units=True))
    if "score_seed_std" in summary:
        cells["score's deviation over seeds"] = summary["score_seed_std"].map(figure)
    if not results.significance.withheld:
        cells[f"score's {_interval_title(results)}"] = _intervals(errors, scale)
        cells["could be best"] = errors["could_be_best"].map({True: "yes", False: "no"})
    return _of_methods("ranking", cells, results)


def differences(results: Results) -> Table:
    pairs = results.significance.differences
    scale = results.error_scale
    cells = pairs[["better", "worse"]].copy()
    if results.significance.withheld:
        cells = cells.rename(columns={"better": "ahead", "worse": "behind"})
    cells[f"difference in score, {results.error_unit}"] = (pairs["difference"] * scale).map(figure)
    if "difference_if_sold" in pairs:
        cells["difference if sold"] = (pairs["difference_if_sold"] * scale).map(figure)
    windows = len(results.by_window("error"))
    cells["windows ahead"] = [f"{count} of {windows}" for count in pairs["windows_ahead"]]
    if not results.significance.withheld:
        cells[_interval_title(results)] = _intervals(pairs, scale)
        cells["p-value"] = [_p_value(value) for value in pairs["p_value"]]
    return _of_methods("differences", cells, results)


def yearly_names(results: Results) -> list[str]:
    """The year-by-year tables that a study has. Only one with the cash rule has the costs without it."""
    return [name for name in YEARLY if name != "costs_no_cash" or "cost_no_cash" in results.table]


def yearly(results: Results, name: str) -> pd.DataFrame:
    """A row per window, then the mean and its standard error, in the units of results.csv; `error` in the score's."""
    metrics = _yearly_metrics(results, name)
    scale = results.error_scale if name == "error" else 1
    parts = {title: results.by_window(metric) * scale for metric, title in metrics.items()}
    return _with_mean(results, parts, [mean for part in parts.values() for mean in part.mean()])


def yearly_text(results: Results, name: str) -> Table:
    """The same table to be read, with its units. Turnover and what was paid are rates a year."""
    if name == "error":
        return _by_window(results, "error", figures.before_costs(results.config, results.periods_per_year), name)
    parts, means = {}, []
    for metric, title in _yearly_metrics(results, name).items():
        if metric in (*_PAID, "turnover"):
            unit, factor = ("% a year", 100) if metric == "turnover" else (figures.A_YEAR, 10_000)
            parts[f"{title}, {unit}"] = factor * rates.by_window(results, metric)
            means.extend(factor * rates.mean(results, metric))  # the ranking's
        else:
            parts[title] = results.by_window(metric)
            means.extend(parts[title].mean())
    numbers = _with_mean(results, parts, means).set_index("window")
    cells = numbers.map(Column("", "{:.3e}").text if name == "rte" else figure)
    return Table(name, cells.reset_index())


def year_by_year(results: Results) -> dict[str, Table]:
    """The report's tables by window: one for each figure of the ranking, and the papers' own beside their agent."""
    shown = figures.figures(results.summary, results.config)
    found = {
        each.title: _by_window(results, metric, each, f"{metric}_by_window")
        for metric, each in shown.items()
        if metric in results.table
    }
    if figures.is_beside_the_papers(results.config):
        found |= {_OF_THE_PAPERS[name]: yearly_text(results, name) for name in yearly_names(results) if name != "error"}
    return found


def _by_window(results: Results, metric: str, shown: figures.Figure, name: str) -> Table:
    values = rates.by_window(results, metric).rename(index=str)
    compounds = metric == "tracking_difference" and results.config["fund"]["continuous"]
    values.loc["all years" if compounds else "mean"] = rates.mean(results, metric)  # the ranking's
    cells = values.map(shown.text)
    if len(values) > 2 and not results.config["fund"]["continuous"]:
        cells.loc["standard error"] = values.iloc[:-1].sem().map(shown.text).str.lstrip("+")
    return Table(name, cells.rename_axis(shown.title).reset_index())


def _yearly_metrics(results: Results, name: str) -> dict[str, str]:
    """The metrics of a table, with their titles. Those that would be empty of meaning are left out."""
    metrics = dict(YEARLY[name])
    if not results.config["objective"]["cash_rule"]:
        metrics = {key: title for key, title in metrics.items() if "cash" not in key}
    if not taxes.is_taxed(results.config):
        metrics.pop("tax", None)
    if not results.config["costs"]["impact"]:
        metrics.pop("impact", None)
    return metrics


def _with_mean(results: Results, parts: dict[str, pd.DataFrame], means: list[float]) -> pd.DataFrame:
    titled = [part.add_suffix(f" {title}") if len(parts) > 1 else part for title, part in parts.items()]
    table = pd.concat(titled, axis=1).rename(index=str)
    stderr = float("nan") if results.config["fund"]["continuous"] else table.sem()  # it needs independent windows
    closing = pd.DataFrame({"mean": means, "stderr": stderr}, table.columns).T
    return pd.concat([table, closing]).rename_axis("window").reset_index()


def _of_methods(name: str, cells: pd.DataFrame, results: Results) -> Table:
    reason = results.significance.withheld
    remarks = {"why no verdict": reason} if reason else {}
    return Table(name, cells, method_colours(results.config["methods"]), remarks=remarks)


def _p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def _interval_title(results: Results) -> str:
    return f"{100 * results.significance.confidence:g}% interval"


def _intervals(table: pd.DataFrame, scale: float) -> list[str]:
    return [f"{figure(low)} to {figure(high)}" for low, high in table[["low", "high"]].to_numpy(float) * scale]
