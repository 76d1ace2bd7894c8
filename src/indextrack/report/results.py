"""A study's results as DataFrames."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from indextrack.fund.mandate import Objective
from indextrack.report.headline import overview, verdict
from indextrack.report.significance import Significance, compare, losses

KEYS = ["method", "window", "seed"]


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

    @property
    def error_unit(self) -> str:
        """The unit in which reports show the error."""
        return "index points" if self.config["objective"]["gap"] == "value" else "basis points a year"

    @property
    def error_scale(self) -> float:
        """From the objective's own unit to `error_unit`."""
        return 1.0 if self.config["objective"]["gap"] == "value" else 10_000 * self.periods_per_year**0.5

    @cached_property
    def methods(self) -> list[str]:
        """Those with all their windows, in the configured order. No mean is taken for the others."""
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
        """Which differences between the errors of `methods` could be luck. At least one must have finished."""
        method_losses = losses(self.by_window("error"), self.daily, Objective(**self.config["objective"]))
        return compare(method_losses, **self.config["significance"])

    def __repr__(self) -> str:
        text = "".join(f"Warning: {alert}\n" for alert in self.alerts)
        text += overview(self.summary, self.config, self.periods_per_year).to_string(index=False)
        if self.methods:
            text += "\n" + verdict(self.significance, self.error_scale, self.error_unit)
        return text

    def _statistics(self, rows: pd.DataFrame) -> dict[str, float]:
        """The summary's figures for one method's rows of `table`."""
        metrics = self.table.columns.drop([*KEYS, "notes"])
        windows = rows.groupby("window")[metrics].mean()
        by_suffix = {"": windows.mean(skipna=False), "_stderr": windows.sem()}
        if self.table["seed"].nunique() > 1:
            seeds = rows.groupby("seed")[metrics].mean()
            by_suffix |= {"_seed_std": seeds.std(), "_seed_ci95": 1.96 * seeds.sem()}
        return {metric + suffix: values[metric] for metric in metrics for suffix, values in by_suffix.items()}
