"""A study's results as DataFrames."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from indextrack.fund.mandate import Objective
from indextrack.fund.score import cost_term
from indextrack.messages import MAY_CHANGE
from indextrack.report import accounts, answer, figures, headline, rates, start_years, taxes
from indextrack.report.formatting import as_text
from indextrack.report.significance import Losses, Significance, compare, losses, windows_ahead

KEYS = ["method", "window", "seed"]
STATEMENTS = {
    "trades": ["date", "asset", "shares", "price", "fee"],
    "tax_years": ["year", "short", "long", "disallowed", "dividends", "tax", "carried"],
    "lots": ["asset", "acquired", "held_since", "shares", "total_cost", "value"],
}
"""The tables of the engine of shares, with their columns after the method and the seed."""


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What a tracking study found. Its `repr` is a table of the methods, best first, and the verdict.

    Attributes:
        table: results.csv, with a row per method, window and seed.
        weights: weights.csv, with a row per decision and asset held.
        daily: Each test day's returns, levels, costs and cash flow. The engine of shares adds the `stake`, which is
            the window's first wealth as flows have scaled it.
        curves: The learning curves.
        missing: The method, window and seed of whatever failed.
        warnings: What may be wrong with the data.
        config: Every setting of the study.
        periods_per_year: The rows of data in a year, such as 252 for daily data.
        code: The version that made the results.
        alerts: Those of the warnings that change what the results mean.
        active: Each window's last weights beside the `index_weight`, for the methods that estimate the index.
        actions: What a learner changed in the inputs of `adaptive`, at each decision.
        responses: For the stock-by-stock agents, each `feature` and the `response` of the action to it.
        trades: trades.csv, from the engine of shares: a row per order, in the order made.
        tax_years: tax_years.csv, from that engine: each year's gains, dividends and tax.
        lots: lots.csv, from that engine: the lots at the last close.
        luck: For a taxed account at each window's end, as logarithms since it opened: the `luck` of tracking, the
            `costs` of trading, the `closing_cost` of selling everything, and the `tax_on_luck` if it is sold.
        starts: tables/starts.csv, for a taxed account: the plain rule from each `start`, for an owner with these
            `outside_gains`, up to the end of each `window`, when it is `years` old. Its `net_losses` and those that
            were `washed` are fractions of the deposit. The `tracking_error`, `luck`, `tax_on_luck` and both tax alphas
            are fractions a year, and the wealth is as in `table`.
        failed_starts: Those of these side accounts that have no result, each with the reason.
        panel: For a taxed account, the counts of `stocks` in the test years, of those that `ended`, and of `dividends`.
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
    responses: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=KEYS))
    trades: pd.DataFrame = field(default_factory=pd.DataFrame)
    tax_years: pd.DataFrame = field(default_factory=pd.DataFrame)
    lots: pd.DataFrame = field(default_factory=pd.DataFrame)
    luck: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=KEYS))
    starts: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=start_years.COLUMNS))
    failed_starts: tuple[str, ...] = ()
    panel: dict[str, int] = field(default_factory=dict)

    @property
    def error_unit(self) -> str:
        """The unit of the score."""
        return figures.error_unit(self.config)

    @property
    def error_scale(self) -> float:
        """The factor from the objective's own unit to `error_unit`."""
        return Objective(**self.config["objective"]).scale(self.periods_per_year)

    @property
    def ranked_by(self) -> str:
        """The column of `table` that ranks the methods: the score, which is the error unless costs have a weight."""
        return "score" if self.config["objective"]["cost_weight"] else "error"

    @property
    def counts_shares(self) -> bool:
        """Whether the engine of shares made the results."""
        return "tax_alpha" in self.table

    @property
    def is_a_taxed_account(self) -> bool:
        """Whether one account paid tax through all the windows, beside an index fund that did too."""
        return not self.luck.empty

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
        With several seeds, `<metric>_seed_std` and `<metric>_seed_ci95` give their spread. For a continuous fund the
        standard errors and intervals are NaN, and under a tax that the score counts there is a `score_if_sold`.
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
                row |= self._statistics(own) | self._if_sold(own)
            rows.append(row)
        return pd.DataFrame(rows)

    @cached_property
    def years(self) -> pd.Series:
        """The length of each test window in calendar years."""
        return rates.years(self)

    @cached_property
    def significance(self) -> Significance:
        """Which differences between the scores of `methods` could be luck. At least one must have finished."""
        objective, errors = Objective(**self.config["objective"]), self.by_window("error")
        scores = self.by_window("score") / self.error_scale if objective.cost_weight else errors
        kept, ranks_as_sold = scores.mean(), figures.ranks_as_sold(self.summary, self.config)
        if ranks_as_sold:  # selling counts in the last window
            sold = self.summary.set_index("method").loc[scores.columns, "score_if_sold"] / self.error_scale
            scores = scores.copy()
            scores.iloc[-1] += len(scores) * (sold - kept).to_numpy()
        if self.config["fund"]["continuous"]:
            method_losses = Losses(scores, obstacle=accounts.SHARED_HOLDINGS)
        else:
            method_losses = losses(errors, self.daily, objective, self._charges(objective))
        found = compare(method_losses, **self.config["significance"])
        ranked, pairs = found.errors, found.differences
        table = ranked.assign(error=ranked["method"].map(errors.mean()), score=ranked["error"] * self.error_scale)
        if "score_if_sold" in self.summary:
            if_sold = self.summary.set_index("method")["score_if_sold"]
            table = table.assign(score_if_sold=ranked["method"].map(if_sold))
            apart = if_sold[pairs["worse"]].to_numpy() - if_sold[pairs["better"]].to_numpy()
            pairs = pairs.assign(difference_if_sold=apart / self.error_scale)
        if ranks_as_sold:  # the other columns still leave the sale out
            table["score"] = ranked["method"].map(kept) * self.error_scale
            pairs["difference"] = kept[pairs["worse"]].to_numpy() - kept[pairs["better"]].to_numpy()
        ahead = [windows_ahead(scores[pair.better], scores[pair.worse]) for pair in pairs.itertuples()]
        return replace(found, errors=table, differences=pairs.assign(windows_ahead=np.array(ahead, int)))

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
        """For a continuous fund, each method's `wealth` and `wealth_if_sold` at the last close; otherwise no rows.

        The engine of shares adds `index_fund` and `index_fund_if_sold`.
        """
        if "wealth" not in self.table or not self.methods:
            return pd.DataFrame(columns=["method", "wealth", "wealth_if_sold"])
        names = [name for name in taxes.WEALTH_COLUMNS if name in self.table]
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
        paid = daily["cost"] if self.counts_shares else daily["cost"] + daily["tax"]  # as far as it is in the return
        before_costs = daily["fund_return"] + paid * opening / stake
        gains = (before_costs - daily["index_return"]).groupby(daily["date"]).mean()
        return float(gains.mean() * self.periods_per_year) if abs(gains.mean()) > 2 * gains.sem() + 1e-7 else 0.0

    @cached_property
    def choice(self) -> str:
        """The method that the report names first. At least one must have finished.

        It is the cheapest that could be best, without training if one can; with no verdict, it has the lowest score.
        """
        return headline.choice(self.significance, self.summary, set(self.curves["method"]))

    def __repr__(self) -> str:
        text = "".join(f"Warning: {MAY_CHANGE}{alert}\n" for alert in self.alerts)
        text += headline.overview(rates.summary(self), self.config)
        if taxes.is_taxed(self.config) and len(self.final_wealth):
            text += "\n" + as_text(taxes.wealth_cells(self.final_wealth))
        if self.methods:
            text += "\n" + "\n".join([*findings(self), decision(self)])
        if self.config["fund"]["continuous"] and len(self.methods) > 1:
            openings = accounts.other_openings(self.daily, self.config, self.periods_per_year)
            text += f"\n{accounts.SEE_THE_LUCK}:\n    {openings}"
        if self.methods and self.is_a_taxed_account:
            text += "\n\n" + answer.in_the_terminal(self)
        return text.rstrip()

    def _if_sold(self, rows: pd.DataFrame) -> dict[str, float]:
        """The `score_if_sold` of one method's rows of `table`, where the score counts a tax that an account defers."""
        objective = Objective(**self.config["objective"])
        if not (taxes.is_taxed(self.config) and objective.cost_weight and "wealth_if_sold" in rows):
            return {}
        charges = []
        for _, last in rows[rows["window"] == rows["window"].max()].iterrows():
            days = self.daily[(self.daily["method"] == last["method"]) & (self.daily["seed"] == last["seed"])]
            charges.append(accounts.closing_charge(last, days, objective, self.periods_per_year))
        return {"score_if_sold": rows["score"].mean() + np.mean(charges) / rows["window"].nunique()}

    def _statistics(self, rows: pd.DataFrame) -> dict[str, float]:
        """The summary's figures for one method's rows of `table`."""
        metrics = self.table.columns.drop([*KEYS, "notes"])
        windows = rows.groupby("window")[metrics].mean()
        by_suffix = {"": windows.mean(skipna=False), "_stderr": windows.sem()}
        if self.table["seed"].nunique() > 1:
            seeds = rows.groupby("seed")[metrics].mean()
            by_suffix |= {"_seed_std": seeds.std(), "_seed_ci95": 1.96 * seeds.sem()}
        if self.config["fund"]["continuous"]:  # neither its windows nor its seeds show the luck of an account's path
            by_suffix |= {name: by_suffix[name] * np.nan for name in by_suffix.keys() & {"_stderr", "_seed_ci95"}}
        return {metric + suffix: values[metric] for metric in metrics for suffix, values in by_suffix.items()}


def findings(results: Results) -> list[str]:
    """What the terminal and the page both say of the ranking: the verdict, and what it leaves out."""
    significance, config = results.significance, results.config
    windows = len(results.by_window("error"))
    if figures.ranks_as_sold(results.summary, config):
        sold = replace(significance, errors=significance.errors.assign(score=significance.errors["score_if_sold"]))
        return [headline.verdict(sold, "score if sold", results.error_unit, windows), headline.if_kept(significance)]
    said = [headline.verdict(significance, "score", results.error_unit, windows)]
    if taxes.is_taxed(config):
        said.append(headline.tax_still_owed(significance, config))
    return said


def decision(results: Results) -> str:
    """The line that names `results.choice`, and says why."""
    ranked_by = "score if sold" if figures.ranks_as_sold(results.summary, results.config) else "score"
    return headline.decision(results.significance, results.choice, ranked_by, set(results.curves["method"]))
