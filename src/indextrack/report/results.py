"""A study's results as DataFrames."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from indextrack.fund.mandate import Objective
from indextrack.report.significance import Significance, compare, losses

KEYS = ["method", "window", "seed"]


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    table: pd.DataFrame
    """results.csv: a row per method, window and seed."""
    weights: pd.DataFrame
    """weights.csv: a row per decision and asset held."""
    daily: pd.DataFrame
    """Each test day's returns, levels, costs and cash flow."""
    curves: pd.DataFrame
    """The learning curves."""
    missing: pd.DataFrame
    """The method, window and seed of whatever failed."""
    warnings: tuple[str, ...]
    config: dict[str, Any]
    periods_per_year: int
    code: str
    """The version that made them."""

    @property
    def error_unit(self) -> str:
        return "index points" if self.config["objective"]["gap"] == "value" else "basis points a year"

    @property
    def error_scale(self) -> float:
        """From the objective's own unit to `error_unit`."""
        return 1.0 if self.config["objective"]["gap"] == "value" else 10_000 * self.periods_per_year**0.5

    @cached_property
    def methods(self) -> list[str]:
        """Those with all their windows, in the configured order. No mean is taken for the others."""
        return [name for name in dict.fromkeys(self.config["methods"]) if name not in set(self.missing["method"])]

    def by_window(self, metric: str) -> pd.DataFrame:
        """A row per window and a column per method, averaged over seeds."""
        means = self.table.groupby(["window", "method"])[metric].mean().unstack()
        return means.reindex(columns=self.methods).rename_axis(columns=None)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """summary.csv: each metric's mean over windows and its standard error; with several seeds, their spread."""
        metrics = self.table.columns.drop([*KEYS, "notes"])
        repeated = self.table["seed"].nunique() > 1
        rows = []
        for method in dict.fromkeys(self.config["methods"]):
            own = self.table[self.table["method"] == method]
            row = {"method": method, "windows": own["window"].nunique(), "seeds": own["seed"].nunique()}
            row["failed"] = int((self.missing["method"] == method).sum())
            if method in self.methods:
                windows, seeds = own.groupby("window")[metrics].mean(), own.groupby("seed")[metrics].mean()
                figures = {"": windows.mean(skipna=False), "_stderr": windows.sem()}
                if repeated:
                    figures |= {"_seed_std": seeds.std(), "_seed_ci95": 1.96 * seeds.sem()}
                row |= {metric + kind: values[metric] for metric in metrics for kind, values in figures.items()}
            rows.append(row)
        return pd.DataFrame(rows)

    @cached_property
    def significance(self) -> Significance:
        resampled = losses(self.by_window("error"), self.daily, Objective(**self.config["objective"]))
        return compare(resampled, **self.config["significance"])

    def __repr__(self) -> str:
        from indextrack.report.study_page import verdict
        from indextrack.report.tables import overview

        return overview(self).to_string(index=False) + (f"\n{verdict(self)}" if self.methods else "")
