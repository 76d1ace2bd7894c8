"""What a trade costs. One formula covers every fee model; each model sets the terms that it lacks to zero."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from indextrack.arrays import Floats
from indextrack.errors import UserError
from indextrack.settings import BelowOne, NonNegative, Whole, settings

PerAsset = NonNegative | dict[str, NonNegative]
"""One rate, or rates by asset with the key `default` for the others."""

_NO_CAP = 1e30  # not infinity, which would turn a trade of nothing into NaN


class Fees(NamedTuple):
    """The rates of `Costs`, one per asset. Impact changes by the day, and is on the tape."""

    per_share: Floats
    minimum: Floats
    max_fraction: Floats
    proportional: Floats
    sale_fraction: Floats
    sale_per_share: Floats
    sale_per_share_cap: Floats
    per_asset: Floats
    per_rebalance: float

    @property
    def is_one_commission(self) -> bool:
        """Whether an order pays nothing but a commission, on the same terms for every asset."""
        alike = not (np.ptp(self.per_share) or np.ptp(self.minimum) or np.ptp(self.max_fraction))
        return alike and not (self.proportional.any() or self.sale_fraction.any() or self.sale_per_share.any())

    @property
    def contraction(self) -> float:
        """Without a fee per share sold, the slope has a bound L at any price, and L / (1 - L) is below 2L."""
        if self.sale_per_share.any():
            return 1.0
        at_any_price = np.array(1e30)
        return min(2 * float(self.slope(at_any_price).max()), 1.0)

    def on_trades(self, bought: Any, per_money: Any, xp: Any = np) -> Any:
        """The fee on each order of value `bought` (negative for a sale), without the two fixed fees.

        `per_money` is 1 / price. `xp` is NumPy or torch, whichever holds the arrays.
        """
        value = abs(bought)
        sold = (value - bought) / 2
        broker = xp.minimum(xp.maximum(self.per_share * per_money * value, self.minimum), self.max_fraction * value)
        on_shares_sold = xp.minimum(self.sale_per_share * per_money * sold, self.sale_per_share_cap)
        return broker + self.proportional * value + self.sale_fraction * sold + on_shares_sold

    def slope(self, per_money: Floats) -> Floats:
        """The most that a fee can grow per unit of money traded."""
        broker = np.where(
            self.minimum > 0, self.max_fraction, np.minimum(self.per_share * per_money, self.max_fraction)
        )
        return broker + self.proportional + self.sale_fraction + self.sale_per_share * per_money


@settings
class Costs:
    """fee = min(max(per_share * shares, minimum), max_fraction * value)     Peng eq. 16, Vay eq. 3.1
    + sale_fraction * value sold + sale_per_share * shares sold, capped    Peng eq. 44
    + proportional * value + per_asset for each asset held or targeted     Peng eq. 52
    + per_rebalance                                                        Vay eq. 3.1
    + impact * volatility * value * sqrt(value / usual traded value)       the square-root law
    """

    per_share: PerAsset
    minimum: PerAsset
    max_fraction: PerAsset | None
    proportional: PerAsset
    sale_fraction: PerAsset
    sale_per_share: PerAsset
    sale_per_share_cap: PerAsset | None
    per_asset: PerAsset
    per_rebalance: NonNegative
    impact: NonNegative

    def __post_init__(self) -> None:
        if self.minimum and self.max_fraction is None:
            raise UserError(
                "costs.minimum needs costs.max_fraction (0.005 is usual): a fee that jumps at the smallest trade "
                "leaves the rebalancing equation without a solution."
            )

    @classmethod
    def free(cls) -> "Costs":
        rates: dict[str, Any] = {field.name: 0.0 for field in fields(cls)}
        return cls(**rates)

    def for_assets(self, assets: Sequence[str]) -> Fees:
        rates = {name: _for_assets(name, rate, assets) for name, rate in self._by_asset.items()}
        return Fees(**rates, per_rebalance=float(self.per_rebalance))

    def check(self, assets: Sequence[str]) -> None:
        """Refuse a rate for an asset that the data lacks: it is most likely misspelt."""
        for name, rate in self._by_asset.items():
            if isinstance(rate, dict) and (unknown := sorted(set(rate) - {*assets, "default"})):
                raise UserError(f"costs.{name} names {', '.join(unknown)}, which the data lacks; check the spelling.")
        for name in ("proportional", "sale_fraction"):
            if _for_assets(name, self._by_asset[name], assets).max() >= 1:
                raise UserError(f"costs.{name} is a fraction of the trade and must be below 1; 10 bp is 0.001.")

    @property
    def _by_asset(self) -> dict[str, PerAsset | None]:
        """The settings that may differ by asset."""
        return {name: rate for name, rate in vars(self).items() if name not in ("per_rebalance", "impact")}


def impact_of(bought: Any, coefficients: Any) -> Any:
    """What each order of value `bought` loses by moving the price; `coefficients` are b σ / √V. NumPy or torch."""
    return coefficients * abs(bought) ** 1.5


def _for_assets(name: str, rate: PerAsset | None, assets: Sequence[str]) -> Floats:
    if not isinstance(rate, dict):
        return np.full(len(assets), _NO_CAP if rate is None else float(rate))
    if "default" not in rate and (missing := [asset for asset in assets if asset not in rate]):
        raise UserError(f"costs.{name} has no rate for {missing[0]}; add it, or a rate under the key `default`.")
    return np.array([rate.get(asset, rate.get("default")) for asset in assets], float)


@settings
class Tax:
    """Tax on realised gains over average cost (Vay eq. 3.9).

    A realised loss offsets gains, oldest loss first, in its own calendar year and the `carry_years` after it.
    """

    rate: BelowOne
    carry_years: Whole
