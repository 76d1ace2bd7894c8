"""Tables to read: the overview, the ranking, and year-by-year tables like Peng's Tables 4, 5 and 8."""

from collections.abc import Mapping

import pandas as pd

from indextrack.report.blocks import Table, colours
from indextrack.report.results import Results

Columns = Mapping[str, tuple[str, str, float]]
"""By metric: its title, its format, and a factor."""

YEARLY = {
    "error": {"error": "error"},
    "rte": {"rte": "R-TE"},
    "vte": {"vte": "V-TE", "vte_no_cash": "V-TE, no cash rule", "cash_flow": "CF", "cash_flow_interest": "CF-adj"},
    "costs": {"shares": "shares", "cost": "cost", "tax": "tax"},
}
YEARLY_TITLES = {
    "error": "the error, as in the ranking",
    "rte": "R-TE, a period",
    "vte": "V-TE in index points, and cash flows",
    "costs": "shares traded, and costs as fractions of wealth",
}


def figure(value: float) -> str:
    """Three digits, or more where the number is large."""
    return "-" if pd.isna(value) else f"{value:.0f}" if 99.5 <= abs(value) < 1e6 else f"{value:#.3g}"


def formatted(table: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    cells = {
        title: [form.format(value * scale) if pd.notna(value) else "-" for value in table[metric]]
        for metric, (title, form, scale) in columns.items()
    }
    return pd.DataFrame(cells, table.index)


def overview(results: Results) -> pd.DataFrame:
    """A row of text per method, best first."""
    config = results.config
    columns: dict[str, tuple[str, str, float]] = {
        "rte": ("R-TE", "{:.3e}", 1),
        "rte_stderr": ("stderr", "{:.1e}", 1),
        "yearly": ("bp a year", "{:.0f}", 10_000 * results.periods_per_year**0.5),
    }
    if "rte_seed_std" in results.summary:
        columns["rte_seed_std"] = ("seed std", "{:.1e}", 1)
    if config["objective"]["one_sided"] or config["objective"]["cash_price"]:
        columns["error"] = ("objective", "{:.3e}", 1)
    columns["vte"] = ("V-TE", "{:.2f}", 1)
    if config["objective"]["cash_rule"]:
        columns |= {"vte_no_cash": ("V-TE, no cash rule", "{:.2f}", 1), "cash_flow": ("cash flow %", "{:.2f}", 100)}
    columns["cost"] = ("cost bp", "{:.1f}", 10_000)
    if config["tax"]["rate"]:
        columns["tax"] = ("tax bp", "{:.1f}", 10_000)
    columns["assets"] = ("names", "{:.0f}", 1)
    if "kept_anchor" in results.summary:
        columns["kept_anchor"] = ("kept anchor", "{:.0%}", 1)

    summary = results.summary.reindex(columns=["method", "failed", *dict.fromkeys(["error", *columns])])
    summary = summary.assign(yearly=summary["rte"]).sort_values("error", kind="stable")
    table = summary[["method"]].join(formatted(summary, columns))
    if summary["failed"].any():
        table["failed windows"] = summary["failed"].astype(str)
    return table


def ranking(results: Results) -> Table:
    errors, scale = results.significance.errors, results.error_scale
    summary = results.summary.set_index("method").loc[errors["method"]].reset_index()
    cells = errors[["method"]].copy()
    cells[f"error, {results.error_unit}"] = (errors["error"] * scale).map(figure)
    cells[_interval_title(results)] = _intervals(errors, scale)
    if "error_seed_std" in summary:
        cells["deviation over seeds"] = (summary["error_seed_std"] * scale).map(figure)
    cells["could be best"] = errors["could_be_best"].map({True: "yes", False: "no"})
    columns: dict[str, tuple[str, str, float]] = {}
    if results.config["objective"]["gap"] == "value" or results.config["objective"]["one_sided"]:
        columns["tracking_error"] = ("tracking error, basis points a year", "{:.0f}", 10_000)
    if results.config["objective"]["cash_rule"]:
        columns["vte_no_cash"] = ("V-TE without the cash rule", "{:.2f}", 1)
    columns["tracking_difference"] = ("return over the index, bp a window", "{:+.0f}", 10_000)
    columns["cost"] = ("fees, bp a window", "{:.1f}", 10_000)
    if results.config["tax"]["rate"]:
        columns["tax"] = ("tax, bp a window", "{:.1f}", 10_000)
    cells = cells.join(formatted(summary, columns | {"assets": ("names", "{:.0f}", 1)}))
    return Table("ranking", cells, colours(results.config["methods"]))


def differences(results: Results) -> Table:
    pairs, scale = results.significance.differences, results.error_scale
    cells = pairs[["better", "worse"]].copy()
    cells[f"difference, {results.error_unit}"] = (pairs["difference"] * scale).map(figure)
    cells[_interval_title(results)] = _intervals(pairs, scale)
    cells["p-value"] = ["-" if pd.isna(p) else "<0.001" if p < 0.001 else f"{p:.3f}" for p in pairs["p_value"]]
    return Table("differences", cells, colours(results.config["methods"]))


def yearly(results: Results, name: str) -> pd.DataFrame:
    """A row per window, then the mean and its standard error. Columns that would be empty of meaning are left out."""
    metrics = dict(YEARLY[name])
    if not results.config["objective"]["cash_rule"]:
        metrics = {key: title for key, title in metrics.items() if "cash" not in key}
    if not results.config["tax"]["rate"]:
        metrics.pop("tax", None)
    parts = [results.by_window(key).add_suffix(f" {title}" * (len(metrics) > 1)) for key, title in metrics.items()]
    table = pd.concat(parts, axis=1).rename(index=str) * (results.error_scale if name == "error" else 1)
    closing = pd.DataFrame({"mean": table.mean(), "stderr": table.sem()}).T
    return pd.concat([table, closing]).rename_axis("window").reset_index()


def yearly_text(results: Results, name: str) -> Table:
    numbers = yearly(results, name).set_index("window")
    cells = formatted(numbers, {key: (key, "{:.3e}", 1) for key in numbers}) if name == "rte" else numbers.map(figure)
    return Table(name, cells.reset_index())


def _interval_title(results: Results) -> str:
    return f"{100 * results.significance.confidence:g}% interval"


def _intervals(table: pd.DataFrame, scale: float) -> list[str]:
    return [f"{figure(low)} to {figure(high)}" for low, high in table[["low", "high"]].to_numpy(float) * scale]
