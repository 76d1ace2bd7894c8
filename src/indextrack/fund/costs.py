"""What a trade costs, for the optimiser and for orders alike. The kernel has a compiled copy of the formula.

One formula covers every fee model; each model sets the terms that it lacks to zero.
"""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from indextrack.arrays import Floats
from indextrack.errors import UserError
from indextrack.market import spelling
from indextrack.market.liquidity import liquidity, require_volume
from indextrack.market.market import Market
from indextrack.settings import NonNegative, settings

PerAsset = NonNegative | dict[str, NonNegative]
"""One rate, or rates by asset with the key `default` for the others."""

_NO_CAP = 1e30  # not infinity, which would turn a trade of nothing into NaN
_COMMISSION = ("per_share", "minimum", "max_fraction")
_NO_FEE_ON_AN_ORDER = ("sale_per_share_cap", "per_asset", "per_rebalance")


class Fees(NamedTuple):
    """The rates of `Costs` with an entry for each asset, and the fees in money that follow from them.

    `bought` is the value of each order, negative for a sale, and `per_money` is 1 / price. Impact changes by the day,
    and is left to `impact_of`.
    """

    per_share: Floats
    minimum: Floats
    max_fraction: Floats
    proportional: Floats
    purchase_fraction: Floats
    sale_fraction: Floats
    sale_per_share: Floats
    sale_per_share_cap: Floats
    per_asset: Floats
    per_rebalance: float

    @property
    def is_one_commission(self) -> bool:
        """Whether an order pays nothing but a commission, on the same terms for every asset."""
        rates = self._asdict()
        others = rates.keys() - {*_COMMISSION, *_NO_FEE_ON_AN_ORDER}
        return not any(np.ptp(rates[name]) for name in _COMMISSION) and not any(rates[name].any() for name in others)

    @property
    def contraction(self) -> float:
        """The most that remains as error after a step of the rebalancing equation, as a share of that step.

        Where the fees' slope has a bound L at any price, that share is L / (1 - L), which is below 2L.
        """
        at_any_price = np.array(1e30)
        return min(2 * float(self.steepest(at_any_price).max()), 1.0)

    def on_orders(self, bought: Any, per_money: Any, xp: Any = np) -> Any:
        """The fee on each order, without the fixed fees. `xp` is NumPy or torch, whichever holds the arrays."""
        value = abs(bought)
        sold = (value - bought) / 2
        broker = xp.minimum(xp.maximum(self.per_share * per_money * value, self.minimum), self.max_fraction * value)
        on_shares_sold = xp.minimum(self.sale_per_share * per_money * sold, self.sale_per_share_cap)
        by_side = self.sale_fraction * sold + self.purchase_fraction * (value - sold)
        return broker + self.proportional * value + by_side + on_shares_sold

    def fixed(self, held: Any, wanted: Any) -> Any:
        """The fixed fees of a rebalance, which are due on every asset that is held or wanted. NumPy or torch."""
        return self.per_rebalance + (self.per_asset * ((held > 0) | (wanted > 0))).sum(-1)

    def below_minimum(self, bought: Floats, per_money: Floats) -> Floats:
        """What the minimum commission adds to each order."""
        value = np.abs(bought)
        return np.maximum(np.minimum(self.minimum, self.max_fraction * value) - self.per_share * per_money * value, 0)

    def kinks(self, per_money: Floats) -> Floats:
        """A row for each size of order, in money, at which the slope of some asset's fee changes; infinite for none."""
        tops = np.array([self.minimum, self.minimum, self.sale_per_share_cap])
        slopes = np.array([self.max_fraction, self.per_share * per_money, self.sale_per_share * per_money])
        is_kink = (tops > 0) & (tops < _NO_CAP) & (slopes > 0)
        return np.divide(tops, slopes, out=np.full(tops.shape, np.inf), where=is_kink)[is_kink.any(axis=1)]

    def marginal(self, per_money: Floats, held: Floats) -> tuple[Floats, Floats]:
        """The fee on each further unit of a large purchase, and of a large sale, by which the optimiser trades.

        Where a sale's fee per share is capped, the cap is spread over the money `held`.
        """
        return self._slopes(per_money, 0.0, self.sale_per_share_cap / np.maximum(held, 1.0))

    def steepest(self, per_money: Floats) -> Floats:
        """The most that a fee can grow per unit of money traded, in an order of any size."""
        on_the_smallest_order = np.where(self.minimum > 0, self.max_fraction, 0.0)
        return np.maximum(*self._slopes(per_money, on_the_smallest_order, np.inf))

    def _slopes(
        self, per_money: Floats, least_commission: Floats | float, most_on_shares_sold: Floats | float
    ) -> tuple[Floats, Floats]:
        """The slope of `on_orders` in a purchase and in a sale, as a fraction of the money traded.

        The slopes of the commission and of the fee on shares sold depend on an order's size, so the caller bounds them.
        """
        commission = np.maximum(np.minimum(self.per_share * per_money, self.max_fraction), least_commission)
        on_shares_sold = np.minimum(self.sale_per_share * per_money, most_on_shares_sold)
        either_way = commission + self.proportional
        return either_way + self.purchase_fraction, either_way + self.sale_fraction + on_shares_sold


@settings
class Costs:
    """The fee model, whose terms give the cost of an order and of a rebalance, in money:

    order = min(max(per_share * shares, minimum), max_fraction * value)          Peng eq. 16, Vay eq. 3.1
          + sale_fraction * value sold + sale_per_share * shares sold, capped    Peng eq. 44
          + proportional * value                                                 Peng eq. 52
          + purchase_fraction * value bought
          + impact * volatility * value * sqrt(value / usual traded value)       the square-root law
    rebalance = its orders + per_asset * assets held or targeted                 Peng eq. 52
              + per_rebalance                                                    Vay eq. 3.1
    """

    per_share: PerAsset
    minimum: PerAsset
    max_fraction: PerAsset | None
    proportional: PerAsset
    purchase_fraction: PerAsset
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
                raise spelling.unknown(f"costs.{name}", unknown, assets)
        for name in ("proportional", "purchase_fraction", "sale_fraction"):
            if _for_assets(name, self._by_asset[name], assets).max() >= 1:
                raise UserError(f"costs.{name} is a fraction of the trade and must be below 1; 10 bp is 0.001.")

    @property
    def _by_asset(self) -> dict[str, PerAsset | None]:
        """The settings that may differ by asset."""
        return {name: rate for name, rate in vars(self).items() if name not in ("per_rebalance", "impact")}


def impact_of(bought: Any, coefficients: Any) -> Any:
    """What each order of value `bought` loses by moving the price; `coefficients` are b σ / √V. NumPy or torch."""
    return coefficients * abs(bought) ** 1.5


def impact_coefficients(market: Market, start: int, strength: float) -> Floats:
    """b σ / √V for each asset on each row from `start` on, where b is `strength`; no columns if that is zero."""
    if not strength:
        return np.zeros((len(market) - start, 0))
    coefficients = liquidity(market, start).impact
    if np.isnan(coefficients).any():
        require_volume(market.take(slice(start + 1)))
    return strength * np.nan_to_num(coefficients)  # what remains unknown is the volatility before the third day


def _for_assets(name: str, rate: PerAsset | None, assets: Sequence[str]) -> Floats:
    if not isinstance(rate, dict):
        return np.full(len(assets), _NO_CAP if rate is None else float(rate))
    if "default" not in rate and (missing := [asset for asset in assets if asset not in rate]):
        raise UserError(f"costs.{name} has no rate for {missing[0]}; add it, or a rate under the key `default`.")
    return np.array([rate.get(asset, rate.get("default")) for asset in assets], float)
