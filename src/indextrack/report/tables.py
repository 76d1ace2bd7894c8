"""Tables to read: the overview, and year-by-year tables like Peng's Tables 4, 5 and 8."""

import pandas as pd

from indextrack.report.results import Results

YEARLY = {
    "rte": {"rte": "R-TE"},
    "vte": {"vte": "V-TE", "vte_no_cash": "V-TE, no cash rule", "cash_flow": "CF", "cash_flow_interest": "CF-adj"},
    "costs": {"shares": "shares", "cost": "cost", "tax": "tax"},
}


def overview(results: Results) -> pd.DataFrame:
    """A row of text per method, best first."""
    config = results.config
    columns = {"rte": ("R-TE", "{:.3e}", 1), "rte_stderr": ("stderr", "{:.1e}", 1)}
    if "rte_seed_std" in results.summary:
        columns["rte_seed_std"] = ("seed std", "{:.1e}", 1)
    if config["objective"]["one_sided"] or config["objective"]["cash_price"]:
        columns["error"] = ("objective", "{:.3e}", 1)
    columns |= {"tracking_error": ("TE bp/yr", "{:.0f}", 10_000), "vte": ("V-TE", "{:.2f}", 1)}
    if config["objective"]["cash_rule"]:
        columns |= {"vte_no_cash": ("V-TE, no cash rule", "{:.2f}", 1), "cash_flow": ("cash flow %", "{:.2f}", 100)}
    columns["cost"] = ("cost bp", "{:.1f}", 10_000)
    if config["tax"]["rate"]:
        columns["tax"] = ("tax bp", "{:.1f}", 10_000)
    columns["assets"] = ("names", "{:.0f}", 1)
    if "kept_anchor" in results.summary:
        columns["kept_anchor"] = ("kept anchor", "{:.0%}", 1)

    summary = results.summary.reindex(columns=["method", "failed", *dict.fromkeys(["error", *columns])])
    summary = summary.sort_values("error", kind="stable")
    table = summary[["method"]].copy()
    for metric, (title, form, scale) in columns.items():
        table[title] = [form.format(value * scale) if pd.notna(value) else "-" for value in summary[metric]]
    if summary["failed"].any():
        table["failed windows"] = summary["failed"].astype(str)
    return table


def yearly(results: Results, name: str) -> pd.DataFrame:
    """A row per window, then the mean and its standard error. Columns that would be empty of meaning are left out."""
    metrics = dict(YEARLY[name])
    if not results.config["objective"]["cash_rule"]:
        metrics = {key: title for key, title in metrics.items() if "cash" not in key}
    if not results.config["tax"]["rate"]:
        metrics.pop("tax", None)
    parts = [results.by_window(key).add_suffix(f" {title}" * (len(metrics) > 1)) for key, title in metrics.items()]
    table = pd.concat(parts, axis=1).rename(index=str)
    closing = pd.DataFrame({"mean": table.mean(), "stderr": table.sem()}).T
    return pd.concat([table, closing]).rename_axis("window").reset_index()
