"""A study's results as DataFrames."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from indextrack.fund.mandate import Objective
from indextrack.fund.score import cost_term
from indextrack.messages import MAY_CHANGE
from indextrack.report import figures
from indextrack.report.headline import choice, decision, overview, verdict, wealth_cells
from indextrack.report.significance import Significance, compare, losses

KEYS = ["method", "window", "seed"]
_WEAKEST_CASH_RULE = 0.02  # that closes a gap well within a window


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What a tracking study found. Its `repr` is a table of the methods, best first, and the verdict.

    Attributes:
        table: results.csv, with a row per method, window and seed.
        weights: weights.csv, with a row per decision and asset held.
        daily: Each test day's returns, levels, costs and cash flow.
        curves: The learning curves.
        missing: The method, window and seed of whatever failed.
        warnings: What may be wrong with the data.
        config: Every setting of the study.
        periods_per_year: The rows of data in a year, such as 252 for daily data.
        code: The version that made the results.
        alerts: Those of the warnings that change what the results mean.
        active: Each window's last weights beside the `index_weight`, for the methods that estimate the index.
        actions: What a learner changed in the inputs of `adaptive`, at each decision.
    """

    table: pd.DataFrame
    weights: pd.DataFrame
    daily: pd.DataFrame
    curves: pd.DataFrame
    missing: pd.DataFrame
    warnings: tuple[str, ...]
    config: dict[str, Any]
    periods_per_year: int
    code: str
    alerts: tuple[str, ...] = ()
    active: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=KEYS))
    actions: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=KEYS))

    @property
    def error_unit(self) -> str:
        """The unit in which reports show the error."""
        return figures.error_unit(self.config)

    @property
    def error_scale(self) -> float:
        """The factor from the objective's own unit to `error_unit`."""
        return Objective(**self.config["objective"]).scale(self.periods_per_year)

    @property
    def ranked_by(self) -> str:
        """The word for what methods are ranked by: the score, which is the error unless costs have a weight."""
        return "score" if self.config["objective"]["cost_weight"] else "error"

    @cached_property
    def methods(self) -> list[str]:
        """The methods that have all their windows, in the configured order. No mean is taken for the others."""
        failed = set(self.missing["method"])
        return [name for name in dict.fromkeys(self.config["methods"]) if name not in failed]

    def by_window(self, metric: str) -> pd.DataFrame:
        """One metric in each test window, averaged over seeds.

        Args:
            metric: A numeric column of `table`, such as "error" or "cost".

        Returns:
            A row per window, and a column for each of `methods`.
        """
        means = self.table.groupby(["window", "method"])[metric].mean().unstack()
        return means.reindex(columns=self.methods).rename_axis(columns=None)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """summary.csv: a row per configured method, with its counts of `windows`, `seeds` and `failed` fits.

        Each of `methods` also has every metric's mean over windows, and its standard error as `<metric>_stderr`.
        With several seeds, `<metric>_seed_std` and `<metric>_seed_ci95` give their spread.
        """
        rows = []
        for method in dict.fromkeys(self.config["methods"]):
            own = self.table[self.table["method"] == method]
            row = {
                "method": method,
                "windows": own["window"].nunique(),
                "seeds": own["seed"].nunique(),
                "failed": int((self.missing["method"] == method).sum()),
            }
            if method in self.methods:
                row |= self._statistics(own)
            rows.append(row)
        return pd.DataFrame(rows)

    @cached_property
    def significance(self) -> Significance:
        """Which differences between the scores of `methods` could be luck. At least one must have finished."""
        objective, errors = Objective(**self.config["objective"]), self.by_window("error")
        method_losses = losses(errors, self.daily, objective, self._charges(objective))
        if self.config["fund"]["continuous"] and objective.gap == "value" and objective.cash_rule < _WEAKEST_CASH_RULE:
            reason = "one account's gap in value runs on through all windows; set fund.continuous=false"
            method_losses = replace(method_losses, obstacle=reason)
        found = compare(method_losses, **self.config["significance"])
        table = found.errors.assign(error=found.errors["method"].map(errors.mean()))
        return replace(found, errors=table.assign(score=found.errors["error"] * self.error_scale))

    def _charges(self, objective: Objective) -> pd.DataFrame | None:
        """Each day's costs and tax as the score counts them, if it does."""
        if not objective.cost_weight:
            return None
        daily = self.daily
        day_before = daily["index_level"] / (1 + daily["index_return"])
        opening_level = day_before.groupby([daily[key] for key in KEYS]).transform("first")
        charge = cost_term(objective, daily["paid"], self.periods_per_year, opening_level)
        return daily[[*KEYS, "date"]].assign(charge=charge)

    @property
    def final_wealth(self) -> pd.DataFrame:
        """For a continuous fund, each method's `wealth` and `wealth_if_sold` at the last close; otherwise no rows."""
        names = ["wealth", "wealth_if_sold"]
        if "wealth" not in self.table or not self.methods:
            return pd.DataFrame(columns=["method", *names])
        return pd.DataFrame({name: self.by_window(name).iloc[-1] for name in names}).rename_axis("method").reset_index()

    @cached_property
    def drift(self) -> float:
        """What the closest tracker gains on the index in a year, before costs and tax; 0 if that could be luck.

        Dividends that the index lacks, and a universe of survivors, cause it in every fund alike.
        """
        if not self.methods:
            return 0.0
        daily = self.daily[self.daily["method"] == self.by_window("tracking_error").mean().idxmin()]
        stake = daily["wealth"] / (1 + daily["fund_return"])  # the wealth that the day began with, after its cash flow
        opening = (stake / (1 + daily["cash_flow"])).groupby([daily[key] for key in KEYS]).transform("first")
        before_costs = daily["fund_return"] + (daily["cost"] + daily["tax"]) * opening / stake
        gains = (before_costs - daily["index_return"]).groupby(daily["date"]).mean()
        return float(gains.mean() * self.periods_per_year) if abs(gains.mean()) > 2 * gains.sem() + 1e-7 else 0.0

    @cached_property
    def choice(self) -> str:
        """The simplest, and then the cheapest, of the methods that could be best. At least one must have finished."""
        return choice(self.significance, self.summary)

    def __repr__(self) -> str:
        text = "".join(f"Warning: {MAY_CHANGE}{alert}\n" for alert in self.alerts)
        text += overview(self.summary, self.config, self.periods_per_year)
        if self.config["tax"]["rate"] and len(self.final_wealth):
            text += "\n" + wealth_cells(self.final_wealth).to_string(index=False)
        if self.methods:
            text += "\n" + verdict(self.significance, self.ranked_by, self.error_unit)
            text += "\n" + decision(self.significance, self.choice, self.ranked_by)
        return text.rstrip()

    def _statistics(self, rows: pd.DataFrame) -> dict[str, float]:
        """The summary's figures for one method's rows of `table`."""
        metrics = self.table.columns.drop([*KEYS, "notes"])
        windows = rows.groupby("window")[metrics].mean()
        by_suffix = {"": windows.mean(skipna=False), "_stderr": windows.sem()}
        if self.table["seed"].nunique() > 1:
            seeds = rows.groupby("seed")[metrics].mean()
            by_suffix |= {"_seed_std": seeds.std(), "_seed_ci95": 1.96 * seeds.sem()}
        return {metric + suffix: values[metric] for metric in metrics for suffix, values in by_suffix.items()}
