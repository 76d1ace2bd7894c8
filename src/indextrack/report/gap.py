"""The gap between a taxed account and its index fund, split into tax, the costs of trading, and luck."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from indextrack.report.taxes import WEALTH_COLUMNS

if TYPE_CHECKING:
    from indextrack.report.results import Results

DAYS_A_YEAR = 365.25


class Split(NamedTuple):
    """What each cause added to the account's growth over the fund's, as a logarithm a year. They sum to the gap.

    Attributes:
        tax: The tax alpha, which counts the fund's fee, less any tax on luck.
        costs: The costs of trading, with a minus sign.
        luck: The rest of the account's lead; if it is sold, after the tax on that.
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
        tax_on_luck: The tax that bad luck saves if all is sold, or good luck costs. It is in `sold.luck`.
        has_flows: Whether money came or went. The splits are then weighted by time, and the wealth is not.
    """

    wealth: dict[str, float]
    kept: Split
    sold: Split
    years: float
    tracking_error: float
    tax_on_luck: float
    has_flows: bool

    @property
    def net(self) -> float:
        """What holding the stocks was worth a year without any luck: its tax less its costs, if it is sold."""
        return self.sold.tax + self.sold.costs


def gap_of(results: "Results", method: str) -> Gap:
    """The gap of a method that has all its windows."""
    table, daily, luck = (frame[frame["method"] == method] for frame in (results.table, results.daily, results.luck))
    years = float(ages(results).iloc[-1])
    alphas = table.groupby("seed")[["tax_alpha", "tax_alpha_if_sold"]].sum(skipna=False).mean(skipna=False) / years
    parts = luck.groupby("seed").tail(1).drop(columns="method").mean(skipna=False) / years
    errors = (daily["fund_return"] - daily["index_return"]).groupby(daily["seed"]).std().fillna(0)
    on_luck = parts["tax_on_luck"]
    return Gap(
        wealth=table.groupby("seed").tail(1)[WEALTH_COLUMNS].mean(skipna=False).to_dict(),
        kept=Split(alphas["tax_alpha"], -parts["costs"], parts["luck"]),
        sold=Split(
            alphas["tax_alpha_if_sold"] - on_luck, -parts["costs"] - parts["closing_cost"], parts["luck"] + on_luck
        ),
        years=years,
        tracking_error=errors.mean() * results.periods_per_year**0.5,
        tax_on_luck=on_luck,
        has_flows=bool(daily["cash_flow"].any()),
    )


def ages(results: "Results") -> pd.Series:
    """The account's age in calendar years, by the date of each test day."""
    dates = pd.DatetimeIndex(results.daily["date"].unique()).sort_values()
    # The days leave out the one on which the account opened, which is that of its first weights.
    opened = results.weights["date"].min() if len(results.weights) else dates[0]
    if opened >= dates[0]:
        opened = dates[0] - pd.Timedelta(days=DAYS_A_YEAR // results.periods_per_year)
    return pd.Series((dates - opened).days / DAYS_A_YEAR, dates)
