"""A study at a glance: the terminal's overview, and the verdict that also opens the page."""

from typing import Any

import pandas as pd

from indextrack.report import figures
from indextrack.report.figures import Figure
from indextrack.report.formatting import Column, figure, formatted
from indextrack.report.significance import Significance

_SIMPLICITY = {"equal": 0, "price": 0, "cap": 0, "mm": 1, "rolling": 1, "adaptive": 1, "skfolio": 1, "smc": 2, "adp": 2}
"""Learners, and methods that we do not know, come after all these."""


def overview(summary: pd.DataFrame, config: dict[str, Any], periods_per_year: int) -> str:
    """A row per method, best first, and the units."""
    shown = figures.figures(summary, config, periods_per_year)
    del shown["tracking_error"]
    shown["rte"] = Figure("R-TE", "", "{:.3e}")
    if "score_seed_std" in summary:
        shown["score_seed_std"] = Figure("deviation over seeds", figures.error_unit(config))
    if "kept_anchor" in summary:
        shown["kept_anchor"] = Figure("kept anchor", "", "{:.0%}")
    if "score" in summary:  # if no method finished, there are no figures at all
        summary = summary.sort_values("score", kind="stable")
    table = summary[["method"]].join(figures.cells(summary, shown, with_units=False))
    if summary["failed"].any():
        table["failed windows"] = summary["failed"].astype(str)
    return f"{table.to_string(index=False)}\n{figures.legend(shown)}"


def choice(significance: Significance, summary: pd.DataFrame) -> str:
    """The simplest, and then the cheapest, method that could be best. Without a verdict, the lowest score decides."""
    ranked = significance.errors
    if significance.withheld:
        return str(ranked["method"].iloc[0])
    paid = summary.set_index("method")[["cost", "tax"]].sum(axis=1)
    return str(
        min(ranked.loc[ranked["could_be_best"], "method"], key=lambda name: (_SIMPLICITY.get(name, 3), paid[name]))
    )


def decision(significance: Significance, chosen: str, ranked_by: str) -> str:
    candidates = significance.errors["could_be_best"].sum()
    if len(significance.errors) == 1:
        return f"Only {chosen} has a result."
    if significance.withheld:
        return f"{chosen} leads, with the lowest {ranked_by}, but that may be luck."
    if candidates == 1:
        return f"Choose {chosen}: no other method could be best."
    return (
        f"Choose {chosen}: of the {candidates} methods that could be best, it is the simplest, and then the cheapest."
    )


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
    """The names as a phrase, such as "a, b and c"."""
    return " and ".join(", ".join(names).rsplit(", ", 1))
