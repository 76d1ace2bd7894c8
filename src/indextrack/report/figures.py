"""The figures that sum up a method. The terminal, the report and a sweep all take their names and units from here."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from indextrack.fund.mandate import Objective
from indextrack.report import taxes
from indextrack.report.formatting import Column, figure

A_YEAR, A_WINDOW = "basis points a year", "basis points a window"


@dataclass(frozen=True)
class Figure:
    """How a column of summary.csv is shown: its name, its unit, and the factor that leads to that unit."""

    name: str
    unit: str
    template: str = ""
    """The format of a value; an empty one gives three digits."""
    factor: float = 1

    @property
    def title(self) -> str:
        return ", ".join(filter(None, [self.name, self.unit]))

    def text(self, value: float) -> str:
        return Column("", self.template, self.factor).text(value) if self.template else figure(value * self.factor)


def error_unit(config: dict[str, Any]) -> str:
    return "index points" if config["objective"]["gap"] == "value" else A_YEAR


def ranks_as_sold(summary: pd.DataFrame, config: dict[str, Any]) -> bool:
    return config["fund"]["sold_at_end"] and "score_if_sold" in summary


def figures(summary: pd.DataFrame, config: dict[str, Any], periods_per_year: int) -> dict[str, Figure]:
    """The figures that say something under this config, by their column."""
    objective, unit = Objective(**config["objective"]), error_unit(config)
    found = {"score": Figure("score", unit)} if objective.cost_weight else {}
    if "score_if_sold" in summary:
        found["score_if_sold"] = Figure("score if sold", unit)
    found["error"] = Figure("error", unit, factor=objective.scale(periods_per_year))
    found["tracking_error"] = Figure("gap without drift", A_YEAR, factor=10_000)
    if objective.cash_rule:
        found["vte_no_cash"] = Figure("error without the cash rule", "index points")
        found["cash_flow"] = Figure("cash flow", "a window", "{:+.2%}")
    found["tracking_difference"] = Figure("over the index", A_WINDOW, "{:+.0f}", 10_000)
    found["turnover"] = Figure("turnover", "a window", "{:.0%}")
    found["cost"] = Figure("costs", A_WINDOW, "{:.1f}", 10_000)
    for kind in ("spread", "impact"):
        if kind in summary and summary[kind].any():
            found[kind] = Figure(f"of which {kind}", A_WINDOW, "{:.1f}", 10_000)
    if taxes.is_taxed(config):
        found["tax"] = Figure("tax", A_WINDOW, "{:.1f}", 10_000)
        for column, name in (("tax_alpha", "tax alpha"), ("tax_alpha_if_sold", "tax alpha if sold")):
            if column in summary:
                found[column] = Figure(name, A_WINDOW, "{:+.0f}", 10_000)
    found["assets"] = Figure("names", "", "{:.0f}")
    return found


def cells(summary: pd.DataFrame, shown: dict[str, Figure], with_units: bool) -> pd.DataFrame:
    """The figures as text, with a dash for a method that did not finish."""
    summary = summary.reindex(columns=list(shown))
    texts = {each.title if with_units else each.name: summary[column].map(each.text) for column, each in shown.items()}
    return pd.DataFrame(texts, summary.index)


def legend(shown: dict[str, Figure]) -> str:
    """The units of a table that leaves them out."""
    names: dict[str, list[str]] = {}
    for each in shown.values():
        if each.unit.startswith(("basis", "index")):
            names.setdefault(each.unit, []).append(each.name)
    return " ".join(f"In {unit}: {', '.join(own)}." for unit, own in names.items())
