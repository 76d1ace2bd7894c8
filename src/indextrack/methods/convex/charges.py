"""What a trade would cost an account today, as fractions of its wealth. The simulator charges the same."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.fund.costs import Fees, impact_coefficients, impact_of
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account
from indextrack.market.market import Market
from indextrack.methods.convex.lot_tax import LotTax
from indextrack.tax.quote import TaxQuote

_AMPLE_LOSSES = 0.02  # of the wealth; the more are carried, the likelier that a further one expires unused


@dataclass(frozen=True)
class Charges:
    """The fees, impact and tax of a trade, as fractions of an account's wealth. Trades are changes in weight.

    Arrays have an entry for each asset of the past.

    Attributes:
        fees: The fee model, which works in money.
        wealth: The account's wealth in money.
        per_money: The shares that one unit of money buys.
        impact: A trade x costs this times |x|^1.5.
        held: The account's weights.
        tax: The tax on sales, for amounts that are fractions of the wealth.
        by_lot: The same by lot, which takes the place of `tax` where the account has a quote of its lots.
    """

    fees: Fees
    wealth: float
    per_money: Floats
    impact: Floats
    held: Floats
    tax: TaxQuote
    by_lot: LotTax | None = None

    @classmethod
    def of(cls, past: Market, account: Account, mandate: Mandate, loss_value: float) -> "Charges":
        """`loss_value` is what a first carried loss is worth, as a share of the tax that it could save."""
        impact = np.zeros(len(past.assets))
        if mandate.costs.impact:
            impact = impact_coefficients(past, len(past) - 1, mandate.costs.impact)[0] * np.sqrt(account.wealth)
        tax = mandate.tax.quote(account.holdings, account.basis, account.losses).per(account.wealth)
        return cls(
            fees=mandate.costs.for_assets(past.assets),
            wealth=account.wealth,
            per_money=np.nan_to_num(1 / past.prices[-1]),
            impact=impact,
            held=account.weights,
            tax=replace(tax, loss_value=loss_value / (1 + max(tax.losses, 0) / _AMPLE_LOSSES)),
        )

    @cached_property
    def marginal_fees(self) -> tuple[Floats, Floats]:
        """The fee on each further unit of a large purchase, and of a large sale."""
        return self.fees.marginal(self.per_money, self.held * self.wealth)

    def untraded(self, weights: Floats) -> Bools:
        """The assets that a solution leaves alone. Its trades are exactly zero there, and never dust."""
        return weights == self.held

    def on_orders(self, trades: Floats) -> Floats:
        """Each order's fee and impact."""
        return self.fees.on_orders(trades * self.wealth, self.per_money) / self.wealth + impact_of(trades, self.impact)

    def below_minimum(self, trades: Floats) -> Floats:
        """What the minimum fee adds to each order."""
        return self.fees.below_minimum(trades * self.wealth, self.per_money) / self.wealth

    def taxed_share(self, trades: Floats) -> float:
        """The share of the rate of tax that one more unit of gain costs, after these trades."""
        return float(self.tax.taxed_share(self.tax.realised(sold(trades))))

    def rates(self, trades: Floats) -> Floats:
        """The slope of fees and tax in each trade that is made, without impact and minimum fees."""
        buying, selling = self.marginal_fees
        return np.where(trades > 0, buying, -(selling + self.tax.marginal(self.taxed_share(trades)))) * (trades != 0)

    def total(self, trades: Floats) -> float:
        """All fees, impact and tax, and the worth of the carried losses that are used up or, if negative, added."""
        if not trades.any():
            return 0.0
        fixed = self.fees.fixed(self.held, trades) / self.wealth
        return float(self.on_orders(trades).sum() + fixed + (self.by_lot or self.tax).cost(sold(trades)))


def sold(trades: Floats) -> Floats:
    """The size of each sale among these trades."""
    return np.maximum(-trades, 0)
