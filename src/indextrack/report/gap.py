"""The gap between a taxed account and its index fund, split into tax, the costs of trading, and luck."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from indextrack.report.taxes import WEALTH_COLUMNS

if TYPE_CHECKING:
    from indextrack.report.results import Results

DAYS_A_YEAR = 365.25


class Split(NamedTuple):
    """What each cause added to the account's growth over the fund's, as a logarithm a year. They sum to the gap.

    Attributes:
        tax: The tax alpha, which counts the fund's fee.
        costs: The costs of trading, with a minus sign.
        luck: The rest of the account's lead before tax.
    """

    tax: float
    costs: float
    luck: float


@dataclass(frozen=True)
class Gap:
    """One method's account beside its index fund at the last close, as means over its seeds.

    Attributes:
        wealth: The money after tax, by the names of the columns of results.csv. The fund's is NaN if it is overdrawn.
        kept: The split if both are kept.
        sold: The split if both are sold.
        years: The account's age.
        tracking_error: That of its whole life, as a fraction a year.
        on_the_lag: The part of the tax alpha if sold that `tax_on_the_lag` puts down to bad luck.
        has_flows: Whether money came or went. The splits are then weighted by time, and the wealth is not.
    """

    wealth: dict[str, float]
    kept: Split
    sold: Split
    years: float
    tracking_error: float
    on_the_lag: float
    has_flows: bool

    @property
    def net(self) -> float:
        """What holding the stocks was worth a year without any luck: the tax alpha if sold, less the costs."""
        return self.sold.tax + self.sold.costs


def gap_of(results: "Results", method: str) -> Gap:
    """The gap of a method that has all its windows."""
    table, daily = (frame[frame["method"] == method] for frame in (results.table, results.daily))
    has_flows, years = bool(daily["cash_flow"].any()), float(ages(results).iloc[-1])
    by_seed = []
    for seed, rows in table.groupby("seed"):
        days, last = daily[daily["seed"] == seed], rows.iloc[-1]
        tax, tax_if_sold = rows[["tax_alpha", "tax_alpha_if_sold"]].sum(skipna=False)
        if has_flows:
            lead, closing_cost = _weighted_by_time(results.before_tax, method, seed)
        else:
            lead = np.log(last["wealth"] / last["index_fund"]) - tax
            closing_cost = lead + tax_if_sold - np.log(last["wealth_if_sold"] / last["index_fund_if_sold"])
        costs = _costs(days, results.config["fund"]["wealth"])
        error = (days["fund_return"] - days["index_return"]).std(ddof=min(len(days) - 1, 1))
        by_seed.append([*last[WEALTH_COLUMNS], tax, tax_if_sold, costs, closing_cost, lead + costs, error])
    *money, tax, tax_if_sold, costs, closing_cost, luck, error = np.mean(by_seed, axis=0).tolist()
    wealth = dict(zip(WEALTH_COLUMNS, money, strict=True))
    return Gap(
        wealth=wealth,
        kept=Split(tax / years, -costs / years, luck / years),
        sold=Split(tax_if_sold / years, -(costs + closing_cost) / years, luck / years),
        years=years,
        tracking_error=error * results.periods_per_year**0.5,
        on_the_lag=tax_on_the_lag(results.config["tax"], luck / years, years, wealth | _untaxed(results, method)),
        has_flows=has_flows,
    )


def tax_on_the_lag(tax: dict[str, Any], luck: float, years: float, end: dict[str, float]) -> float:
    """About how much of a year's tax alpha if sold is only the tax that an account behind the index does not owe.

    It is what the tax alpha would lose if the account made up its bad `luck` on the last day, and that gain were taxed
    beyond the losses that its sale leaves unused. `end` has its wealth, `carried` losses and `unrealised` gains.
    """
    if not (luck < 0 and end["wealth_if_sold"] > 0):
        return 0.0
    rate = (tax["short_rate"] if years <= 1 else tax["long_rate"]) or tax["rate"] or 0.0
    lag = -luck * years
    still_offset = 0.0 if end["carried"] else tax["outside_gains"] + tax["deduction"]
    unused = max(end["carried"] - end["unrealised"] - still_offset, 0.0)
    made_up = end["wealth"] * np.expm1(lag)
    made_up -= rate * max(made_up - unused, 0.0)
    return max(float(lag - np.log1p(made_up / end["wealth_if_sold"])) / years, 0.0)


def ages(results: "Results") -> pd.Series:
    """The account's age in calendar years, by the date of each test day."""
    dates = pd.DatetimeIndex(results.daily["date"].unique()).sort_values()
    # The days leave out the one on which the account opened, which is that of its first weights.
    opened = results.weights["date"].min() if len(results.weights) else dates[0]
    if opened >= dates[0]:
        opened = dates[0] - pd.Timedelta(days=DAYS_A_YEAR // results.periods_per_year)
    return pd.Series((dates - opened).days / DAYS_A_YEAR, dates)


def _untaxed(results: "Results", method: str) -> dict[str, float]:
    """The `carried` losses and the `unrealised` gains at the last close, in money, as means over the seeds."""
    years, lots = (frame[frame["method"] == method] for frame in (results.tax_years, results.lots))
    carried = years.groupby("seed")["carried"].last()
    return {"carried": carried.mean(), "unrealised": (lots["value"] - lots["total_cost"]).sum() / len(carried)}


def _weighted_by_time(before_tax: pd.DataFrame, method: str, seed: object) -> tuple[float, float]:
    """The lead before tax and the cost of selling everything. A study that did not store them has no lead."""
    own = before_tax[(before_tax["method"] == method) & (before_tax["seed"] == seed)]
    return (own["lead"].sum(), own["closing_cost"].iloc[-1]) if len(own) else (np.nan, 0.0)


def _costs(days: pd.DataFrame, deposit: float) -> float:
    """The growth that one account lost to fees, as a logarithm. Each day's are a share of the money then in it."""
    before = days["wealth"].shift(fill_value=deposit)
    opening = before.groupby(days["window"]).transform("first")  # of which the days' amounts are fractions
    stake = before + (days["cash_flow"] - days["tax"]) * opening
    return float(-np.log1p(-days["cost"] * opening / stake).sum())
