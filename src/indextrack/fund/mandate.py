"""The fund's terms, which every method works under."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from pydantic import Field

from indextrack.fund.costs import Costs, Tax
from indextrack.fund.limits import Limits
from indextrack.settings import BelowOne, Count, Fraction, NonNegative, Positive, Rate, settings


@settings
class Objective:
    """The power mean of the gap in returns (Peng eq. 1) or in value (eq. 8), or of its shortfall only (2.5)."""

    gap: Literal["return", "value"]
    one_sided: bool
    q: Annotated[float, Field(ge=0.1, le=100)]
    cash_rule: Fraction
    cash_price: NonNegative
    cost_weight: NonNegative

    def scale(self, periods_per_year: int) -> float:
        """From the error's own unit to that of reports: basis points a year, or for a gap in value index points."""
        return 1.0 if self.gap == "value" else 10_000 * periods_per_year**0.5

    def mean_gap(self, gaps: Any, days: Any, one_sided: bool = False) -> Any:
        """Over the last axis, of which `days` entries count and the others are zero. For NumPy or torch."""
        # The offset keeps gradients finite at a gap of zero, and the scale keeps high powers from overflowing.
        size = ((abs(gaps) - gaps) / 2 if one_sided else abs(gaps)) + 1e-150
        scale = size.sum(-1)
        return scale * (((size / scale[..., None]) ** self.q).sum(-1) / days) ** (1 / self.q)


@settings
class Fund:
    wealth: Positive
    continuous: bool
    in_kind: bool
    flows: Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)] | None
    rebalance_days: Count | None
    max_withdrawal: BelowOne
    cash_rate: Rate
    delist_return: Annotated[float, Field(ge=-1, le=1)]


@dataclass(frozen=True)
class Mandate:
    """The terms that a method works under. Each part has the keys of the config group of its name.

    Attributes:
        objective: The error to keep low, and the cash rule.
        costs: The fees.
        tax: The tax on realised gains.
        fund: The fund's size, and how often it trades.
        limits: What it may hold.
    """

    objective: Objective
    costs: Costs
    tax: Tax
    fund: Fund
    limits: Limits

    def for_training(self) -> "Mandate":
        """An episode or a trial stands for a stretch of a continuous fund's life, which has no opening purchase."""
        return replace(self, fund=replace(self.fund, in_kind=True)) if self.fund.continuous else self
