"""The fund's terms, which every method works under."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from indextrack.arrays import Floats
from indextrack.errors import UserError
from indextrack.fund.costs import Costs
from indextrack.fund.limits import Limits
from indextrack.market.market import Market
from indextrack.settings import BelowOne, Count, Fraction, NonNegative, Positive, Rate, settings
from indextrack.tax.rules import Tax


@settings
class Objective:
    """What a method is to keep low: error = (mean |gap|^q)^(1/q), and with `cost_weight` its costs and tax too.

    The gap is in returns, as a fraction a period (Peng eq. 1), or in value, in index points (eq. 8). With `one_sided`,
    only a shortfall counts (2.5). Under a cash rule the error adds `cash_price` × the cash that it moves in a year.
    """

    gap: Literal["return", "value"]
    one_sided: bool
    q: Annotated[float, Field(ge=0.1, le=100)]
    cash_rule: Fraction
    cash_price: NonNegative
    cost_weight: NonNegative

    def scale(self, periods_per_year: int) -> float:
        """The factor from the error's own unit to that of reports: basis points a year, or index points."""
        return 1.0 if self.gap == "value" else 10_000 * periods_per_year**0.5

    def mean_gap(self, gaps: Any, days: Any, one_sided: bool = False) -> Any:
        """The power mean over the last axis, in which `days` entries count and the rest are zero. NumPy or torch."""
        # The offset keeps gradients finite at a gap of zero, and the scale keeps high powers from overflowing.
        size = ((abs(gaps) - gaps) / 2 if one_sided else abs(gaps)) + 1e-150
        scale = size.sum(-1)
        return scale * (((size / scale[..., None]) ** self.q).sum(-1) / days) ** (1 / self.q)


@settings
class Fund:
    """The fund's size in money, and when it trades and moves cash; conf/config.yaml explains each setting."""

    wealth: Positive
    continuous: bool
    in_kind: bool
    flows: Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)] | None
    rebalance_days: Count | None
    max_withdrawal: BelowOne
    cash_rate: Rate
    delist_return: Annotated[float, Field(ge=-1, le=1)]
    whole_shares: bool
    dividends: Literal["cash", "reinvested"] | None
    index_fund_fee: BelowOne
    sold_at_end: bool
    other_starts: bool

    def __post_init__(self) -> None:
        if self.whole_shares and self.dividends == "reinvested":
            raise UserError(
                "fund.dividends=reinvested buys fractions of a share; set fund.whole_shares=false, or cash."
            )

    def rebalance_rows(self, market: Market) -> int | None:
        """`rebalance_days` in the market's rows."""
        return market.rows(self.rebalance_days) if self.rebalance_days else None

    def cash_growth(self, market: Market) -> Floats:
        """The growth of cash into each row, at the rate known on the row before; at `cash_rate` where none is."""
        usual = self.cash_rate
        rate = np.full(len(market), usual) if market.rate is None else np.nan_to_num(market.rate, nan=usual)
        return 1 + np.concatenate([[0], rate[:-1]]) / market.periods_per_year


@dataclass(frozen=True)
class Mandate:
    """The terms that a method works under. Each part has the keys of the config group of its name.

    Attributes:
        objective: The error to keep low, and the cash rule.
        costs: The fees.
        tax: The tax on gains and dividends.
        fund: The fund's size, and how often it trades.
        limits: What it may hold.
    """

    objective: Objective
    costs: Costs
    tax: Tax
    fund: Fund
    limits: Limits

    @property
    def counts_shares(self) -> bool:
        """Whether a backtest needs the engine of shares."""
        return self.fund.whole_shares or self.fund.dividends is not None or self.tax.needs_lots

    @property
    def leaves_dividends_in_the_gain(self) -> bool:
        """Whether that engine treats dividends as adjusted prices do: reinvested, and taxed only at a sale."""
        return self.fund.dividends == "reinvested" and not self.tax.on_dividends

    def for_training(self) -> "Mandate":
        """The terms of an episode or a trial, which in a continuous fund has no opening purchase to pay for."""
        return replace(self, fund=replace(self.fund, in_kind=True)) if self.fund.continuous else self
