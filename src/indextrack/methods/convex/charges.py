"""What a trade would cost an account today, as fractions of its wealth. The simulator charges the same."""

from dataclasses import dataclass

import numpy as np

from indextrack.arrays import Floats
from indextrack.fund.costs import Fees, impact_of
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account
from indextrack.fund.tape import impact_coefficients
from indextrack.market.market import Market

_AMPLE_LOSSES = 0.02  # of the wealth; the more are carried, the likelier that a further one expires unused


@dataclass(frozen=True)
class Charges:
    """Arrays have an entry for each asset of the past, and trades are changes in weight."""

    fees: Fees
    wealth: float
    per_money: Floats
    impact: Floats
    """A trade x costs this times |x|^1.5."""
    held: Floats
    gains: Floats
    """The share of each holding that a sale would realise as a gain."""
    losses: float
    tax_rate: float
    loss_value: float
    """What a carried loss is worth, as a share of the tax that it could save."""

    @classmethod
    def of(cls, past: Market, account: Account, mandate: Mandate, loss_value: float) -> "Charges":
        impact, gains = np.zeros(len(past.assets)), np.zeros(len(past.assets))
        if mandate.costs.impact:
            impact = impact_coefficients(past, len(past) - 1, mandate.costs.impact)[0] * np.sqrt(account.wealth)
        if mandate.tax.rate and account.basis is not None:
            np.divide(account.holdings - account.basis, account.holdings, out=gains, where=account.holdings > 0)
        return cls(
            fees=mandate.costs.for_assets(past.assets),
            wealth=account.wealth,
            per_money=np.nan_to_num(1 / past.prices[-1]),
            impact=impact,
            held=account.weights,
            gains=gains,
            losses=account.losses / account.wealth,
            tax_rate=mandate.tax.rate,
            loss_value=loss_value / (1 + max(account.losses, 0) / account.wealth / _AMPLE_LOSSES),
        )

    @property
    def buying(self) -> Floats:
        """The fee on each further unit of a large purchase."""
        return np.minimum(self.fees.per_share * self.per_money, self.fees.max_fraction) + self.fees.proportional

    @property
    def selling(self) -> Floats:
        uncapped = self.fees.sale_per_share * self.per_money
        whole_position = self.fees.sale_per_share_cap / np.maximum(self.held * self.wealth, 1.0)
        return self.buying + self.fees.sale_fraction + np.minimum(uncapped, whole_position)

    def on_orders(self, trades: Floats) -> Floats:
        """Each order's fee and impact."""
        return self.fees.on_trades(trades * self.wealth, self.per_money) / self.wealth + impact_of(trades, self.impact)

    def below_minimum(self, trades: Floats) -> Floats:
        """What the minimum fee adds to each order."""
        size = np.abs(trades) * self.wealth
        by_share = self.fees.per_share * self.per_money * size
        return np.maximum(np.minimum(self.fees.minimum, self.fees.max_fraction * size) - by_share, 0) / self.wealth

    def realised(self, trades: Floats) -> float:
        return float(np.maximum(-trades, 0) @ self.gains)

    def tax_price(self, realised: float) -> float:
        """Of a further unit of gain, once so much is realised."""
        return self.tax_rate * (1.0 if realised > self.losses else self.loss_value)

    def rates(self, trades: Floats) -> Floats:
        """The slope of fees and tax in each trade that is made, without impact and minimum fees."""
        selling = self.selling + self.tax_price(self.realised(trades)) * self.gains
        return np.where(trades > 0, self.buying, -selling) * (trades != 0)

    def total(self, trades: Floats) -> float:
        """All fees, impact and tax, and the worth of the carried losses that are used up or, if negative, added."""
        if not trades.any():
            return 0.0
        fixed = self.fees.per_rebalance + self.fees.per_asset @ ((self.held > 0) | (trades > 0))
        gain = self.realised(trades)
        taxed = max(gain - self.losses, 0) + self.loss_value * min(gain, self.losses)
        return float(self.on_orders(trades).sum() + fixed / self.wealth + self.tax_rate * taxed)
