"""A study at a glance: the terminal's overview, and the verdict that also opens the page."""

from typing import Any

import pandas as pd

from indextrack.report.formatting import Column, figure, formatted
from indextrack.report.significance import Significance


def overview(summary: pd.DataFrame, config: dict[str, Any], periods_per_year: int) -> pd.DataFrame:
    """A row of text per method, best first."""
    objective = config["objective"]
    ranked_by = "score" if objective["cost_weight"] else "error"
    columns = {"score": Column("score", "{:.1f}")} if objective["cost_weight"] else {}
    columns |= {
        "rte": Column("R-TE", "{:.3e}"),
        "rte_stderr": Column("stderr", "{:.1e}"),
        "yearly": Column("bp a year", "{:.0f}", 10_000 * periods_per_year**0.5),
    }
    if "rte_seed_std" in summary:
        columns["rte_seed_std"] = Column("seed std", "{:.1e}")
    if objective["one_sided"] or objective["cash_price"]:
        columns["error"] = Column("objective", "{:.3e}")
    columns["vte"] = Column("V-TE", "{:.2f}")
    if objective["cash_rule"]:
        columns["vte_no_cash"] = Column("V-TE, no cash rule", "{:.2f}")
        columns["cash_flow"] = Column("cash flow %", "{:.2f}", 100)
    columns["tracking_difference"] = Column("over index bp", "{:+.0f}", 10_000)
    columns["turnover"] = Column("turnover", "{:.0%}")
    columns["cost"] = Column("cost bp", "{:.1f}", 10_000)
    columns |= {kind: Column(f"of it {kind}", "{:.1f}", 10_000) for kind in kinds_of_cost(summary)}
    if config["tax"]["rate"]:
        columns["tax"] = Column("tax bp", "{:.1f}", 10_000)
    columns["assets"] = Column("names", "{:.0f}")
    if "kept_anchor" in summary:
        columns["kept_anchor"] = Column("kept anchor", "{:.0%}")

    # If no method finished, the summary has no metrics at all.
    summary = summary.reindex(columns=["method", "failed", *dict.fromkeys(["error", *columns])])
    summary = summary.assign(yearly=summary["rte"]).sort_values(ranked_by, kind="stable")
    table = summary[["method"]].join(formatted(summary, columns))
    if summary["failed"].any():
        table["failed windows"] = summary["failed"].astype(str)
    return table


def kinds_of_cost(summary: pd.DataFrame) -> list[str]:
    """The parts of `cost`, beside the broker's fees, that some method paid."""
    return [kind for kind in ("spread", "impact") if kind in summary and summary[kind].any()]


def wealth_cells(final_wealth: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "wealth": Column("final wealth, after tax so far", "{:,.0f}"),
        "wealth_if_sold": Column("after selling everything", "{:,.0f}"),
    }
    return final_wealth[["method"]].join(formatted(final_wealth, columns))


def verdict(significance: Significance, ranked_by: str, error_unit: str) -> str:
    """One sentence on what is significant, by the model confidence set."""
    best = significance.errors.iloc[0]
    others = significance.errors.iloc[1:]
    size = f"{figure(best['score'])} {error_unit}"
    if others.empty:
        noun = "an error" if ranked_by == "error" else "a score"
        return f"{best['method']} has {noun} of {size}; there is no other method to compare it with."
    opening = f"{best['method']} has the lowest {ranked_by}, {size}"
    if significance.withheld:
        return f"{opening}, but no verdict can be given on whether that is luck: {significance.withheld}."
    beaten = _joined(others.loc[~others["could_be_best"], "method"])
    tied = _joined(others.loc[others["could_be_best"], "method"])
    claims = []
    if beaten:
        claims.append(f"is significantly better than {beaten}")
    if tied:
        claims.append(f"cannot be told apart from {tied}")
    return f"{opening}; at {100 * significance.confidence:g}% confidence it {', but '.join(claims)}."


def _joined(names: pd.Series) -> str:
    """As in "a, b and c"."""
    return " and ".join(", ".join(names).rsplit(", ", 1))
