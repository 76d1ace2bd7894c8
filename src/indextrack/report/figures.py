"""The figures that sum up a method. The terminal, the report and a sweep all take their names and units from here."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from indextrack.fund.mandate import Objective
from indextrack.report import taxes
from indextrack.report.formatting import Column, figure, joined

A_YEAR = "basis points a year"
ORDER = (
    *("score", "score_if_sold", "tracking_error", "tracking_difference", "cost", "impact"),
    *("tax", "tax_alpha", "tax_alpha_if_sold", "turnover", "assets", "cash_flow", "vte_no_cash"),
)
"""The order of `figures`, which a sweep restores after it has joined those of its runs."""
_PHRASES = {"a year": "in percent of the fund a year", "a period": "a fraction a period"}


@dataclass(frozen=True)
class Figure:
    """How a column of `rates.summary` is shown: its name, its unit, and the factor that leads to that unit."""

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


def measure(objective: Objective) -> str:
    """The name of the objective's measure of the gap, such as "root mean square gap"."""
    gap = ("shortfall" if objective.one_sided else "gap") + " in value" * (objective.gap == "value")
    if objective.q == 1:
        name = f"mean {gap}" if objective.one_sided else f"mean absolute {gap}"
    else:
        name = f"root mean square {gap}" if objective.q == 2 else f"power mean (q = {objective.q:g}) of the {gap}"
    return name + " with the price of cash" * bool(objective.cash_rule and objective.cash_price)


def before_costs(config: dict[str, Any], periods_per_year: int) -> Figure:
    """The column `error`, which is the score itself unless costs have a weight."""
    objective = Objective(**config["objective"])
    name = measure(objective) if objective.cost_weight else "score"
    return Figure(name, error_unit(config), factor=objective.scale(periods_per_year))


def about_the_score(config: dict[str, Any]) -> str:
    """The sentence that says what the score is under this objective."""
    objective = Objective(**config["objective"])
    between = "the fund and the index" if objective.gap == "value" else "the fund's returns and the index's"
    said = f"The score is the {measure(objective)} between {between}"
    if objective.cost_weight:
        times = "" if objective.cost_weight == 1 else f"{objective.cost_weight:g} times "
        said += f", plus {times}a year's costs{' and tax' * taxes.is_taxed(config)}"
    return f"{said}; lower is better."


def figures(summary: pd.DataFrame, config: dict[str, Any]) -> dict[str, Figure]:
    """The figures that say something under this config, by their column."""
    unit = error_unit(config)
    found = {"score": Figure("score", unit)}
    if "score_if_sold" in summary:
        found["score_if_sold"] = Figure("score if sold", unit)
    found["tracking_error"] = Figure("tracking error", A_YEAR, factor=10_000)
    found["tracking_difference"] = Figure("tracking difference", A_YEAR, "{:+z.1f}", 10_000)
    found["cost"] = Figure("costs", A_YEAR, "{:.1f}", 10_000)
    if "impact" in summary and summary["impact"].any():
        found["impact"] = Figure("of which impact", A_YEAR, "{:.1f}", 10_000)
    if taxes.is_taxed(config):
        found["tax"] = Figure("tax", A_YEAR, "{:z.1f}", 10_000)
        for column, name in (("tax_alpha", "tax alpha"), ("tax_alpha_if_sold", "tax alpha if sold")):
            if column in summary:
                found[column] = Figure(name, A_YEAR, "{:+z.1f}", 10_000)
    found["turnover"] = Figure("turnover", "a year", "{:.0%}")
    found["assets"] = Figure("names", "", "{:.0f}")
    if config["objective"]["cash_rule"]:
        found["cash_flow"] = Figure("cash paid in", "a year", "{:+z.2%}")
        if config["objective"]["gap"] == "value":
            found["vte_no_cash"] = Figure("gap without the cash rule", unit)
    return found


def is_beside_the_papers(config: dict[str, Any]) -> bool:
    """Whether the study has the papers' agent, whose results a reader compares with their R-TE and V-TE."""
    return "ppo_paper" in config["methods"]


def cells(summary: pd.DataFrame, shown: dict[str, Figure], with_units: bool) -> pd.DataFrame:
    """The figures as text, with a dash for a method that did not finish."""
    summary = summary.reindex(columns=list(shown))
    texts = {each.title if with_units else each.name: summary[column].map(each.text) for column, each in shown.items()}
    return pd.DataFrame(texts, summary.index)


def legend(shown: dict[str, Figure]) -> str:
    """The units of a table that leaves them out."""
    names: dict[str, list[str]] = {}
    for each in shown.values():
        if each.unit:
            names.setdefault(each.unit, []).append(each.name)
    names.pop(A_YEAR, None)
    others = [
        f"{joined(own)} {'are' if len(own) > 1 else 'is'} {_PHRASES.get(unit, f'in {unit}')}"
        for unit, own in names.items()
    ]
    return "; ".join([f"Figures are in {A_YEAR}", *others]) + "." if shown else ""
