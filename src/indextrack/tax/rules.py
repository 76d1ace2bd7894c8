"""A country's tax, as a choice among rules: which lots a sale takes, buying back, and how a year is netted."""

from datetime import date
from typing import Literal

import numpy as np
from pydantic import ValidationInfo, field_validator

from indextrack.arrays import Floats
from indextrack.errors import UserError
from indextrack.settings import BelowOne, NonNegative, Whole, settings
from indextrack.tax.quote import TaxQuote

Matching = Literal["fifo", "lifo", "highest_cost", "least_tax", "average"]

_FOR_EVER = 100  # years
_READ_BY = {
    "short_rate": ("by_term",),
    "long_rate": ("by_term",),
    "deduction": ("by_term",),
    "allowance": ("by_source",),
    "outside_gains": ("by_term", "by_source"),
    "gains_budget": ("by_term", "by_source"),
    "due": ("by_term", "by_source"),
    "carry_years": ("running",),
}
"""The settings that only some ways of netting read. Under the others they must be null or zero."""


@settings
class Tax:
    """The tax on an account's gains and dividends; conf/tax/none.yaml explains each setting.

    The kernel knows only `rate` on gains over average cost, paid at the trade (Vay eq. 3.9), with losses that last
    `loss_years`. The engine of shares applies all the rest.
    """

    short_rate: BelowOne | None
    long_rate: BelowOne | None
    rate: BelowOne
    carry_years: Whole | None
    matching: Matching
    buy_back: Literal["allowed", "wash_sale"]
    netting: Literal["running", "by_term", "by_source"]
    due: str | None
    outside_gains: NonNegative
    deduction: NonNegative
    allowance: NonNegative
    gains_budget: NonNegative | None
    fees_in_gain: bool
    on_dividends: bool
    fund_exempt: BelowOne
    fund_prepaid: BelowOne

    @field_validator("rate", mode="before")
    @classmethod
    def _or_the_long_rate(cls, rate: float | None, known: ValidationInfo) -> float | None:
        return known.data.get("long_rate", 0.0) if rate is None else rate

    def __post_init__(self) -> None:
        for name, nettings in _READ_BY.items():
            value = getattr(self, name)
            is_given = value is not None if name.endswith(("_rate", "_years", "_budget")) else bool(value)
            if is_given and self.netting not in nettings:
                raise UserError(
                    f"tax.{name}={value} is not read under tax.netting={self.netting}. Remove it, or choose a country "
                    f"whose netting is {' or '.join(nettings)}: us has by_term, germany by_source and italy running."
                )
        if self.netting == "by_term" and (self.short_rate is None or self.rate != self.long_rate):
            raise UserError("tax.netting=by_term has two rates; set tax.short_rate and tax.long_rate, not tax.rate.")
        if self.netting == "running" and self.buy_back == "wash_sale":
            raise UserError("tax.buy_back=wash_sale changes past sales, so it needs a yearly netting, as in tax=us.")
        if self.netting != "running":
            self.due_for(2000)

    @property
    def is_levied(self) -> bool:
        """Whether any gain is taxed."""
        return bool(self.rate or self.short_rate)

    @property
    def needs_lots(self) -> bool:
        """Whether it takes a ledger of lots, and so the engine of shares."""
        return self.matching != "average" or self.netting != "running"

    @property
    def is_paid_at_the_trade(self) -> bool:
        """Whether a sale's tax comes out of its proceeds, and not out of a later year's cash."""
        return self.netting == "running"

    @property
    def loss_years(self) -> int:
        """The calendar years after its own in which a loss offsets gains."""
        return _FOR_EVER if self.carry_years is None else self.carry_years

    def rate_on(self, is_long: bool) -> float:
        """The rate on a long-term gain, or on a short-term one."""
        return self.rate if is_long or self.short_rate is None else self.short_rate

    def due_for(self, year: int) -> date:
        """The day on which this year's tax is paid, under a yearly netting."""
        try:
            return date.fromisoformat(f"{year + 1}-{self.due}")
        except ValueError:
            raise UserError(f'tax.due={self.due} must be a month and a day of the next year, as in "04-15".') from None

    def quote(self, holdings: Floats, basis: Floats | None, losses: float) -> TaxQuote:
        """The tax on selling from these holdings, which cost `basis`, with these carried losses; all in money."""
        gains = np.zeros(len(holdings))
        if self.rate and basis is not None:
            np.divide(holdings - basis, holdings, out=gains, where=holdings > 0)
        return TaxQuote(self.rate, gains, losses)
