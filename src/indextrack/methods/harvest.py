"""`harvest`, the plain rule: follow the index's weights, and sell each lot that is far enough down."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import Market
from indextrack.methods.convex import published
from indextrack.methods.convex.estimate import Estimation, Estimator, Stocks
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.method import LEAST_HISTORY, require_history
from indextrack.settings import Count, Fraction, Positive, settings
from indextrack.tax.lot_quote import LotQuote

_DUST = 1e-12


@settings
class Harvest:
    """The baseline for a taxed account. It weighs neither risk nor costs, and sells a gain only if it must.

    conf/method/harvest.yaml explains each setting.
    """

    deterministic: ClassVar[bool] = True
    meets: ClassVar[tuple[str, ...]] = ("max_weight", "max_group", "max_invested", "exclude")

    every: Count
    threshold: Fraction
    half_life: Positive
    shrinkage: Positive

    def check(self, history: Market, mandate: Mandate) -> None:
        if not published.has_weights(history):
            require_history(history, LEAST_HISTORY)

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> "HarvestPolicy":
        estimation = Estimation(holds_shares=True, sized=True, half_life=self.half_life, shrinkage=self.shrinkage)
        return HarvestPolicy(self.threshold, Estimator(estimation, passes=2, calm_days=True), mandate, self.every)


@dataclass
class HarvestPolicy(Policy):
    """Sells the lots that are down by `threshold`, and puts the cash into the stocks that are furthest under weight.

    It raises cash from those that are furthest over it, and meets a cap by selling down to it.
    """

    threshold: float
    estimator: Estimator = field(repr=False)
    mandate: Mandate
    every: int | None
    decides_on_flows = True
    sees_lots = True

    def decide(self, past: Market, account: Account) -> Decision:
        limits, held, quote = self.mandate.limits, account.weights, account.quote
        feasible = FeasibleSet.of(past, held, limits)
        if not feasible.names:
            return feasible.decision(np.zeros(0))
        index = self._index_weights(past)
        is_open = np.isin(np.arange(len(held)), feasible.columns)
        may_buy = quote.may_buy if quote else True
        harvested = self._harvested(account) / account.wealth * is_open

        weights = np.where(is_open, np.minimum(held - harvested, limits.weight_caps(past)), feasible.frozen)
        weights[weights < _DUST] = 0
        unsafe = held - quote.free_to_sell / account.wealth if quote else 0 * held
        may_close = quote.may_close if quote else is_open
        if quote:
            weights[quote.may_wash((held - weights) * account.wealth) & may_close] = 0
        groups, caps = limits.group_caps(past)
        everything = np.ones(len(held), bool), feasible.budget + feasible.frozen.sum()
        for members, cap in [*((groups == group, cap) for group, cap in enumerate(caps) if cap < 1), everything]:
            weights = _lowered(weights, index, members, cap, unsafe, is_open)
            for column in np.argsort(index - weights, kind="stable"):  # a position that goes whole washes nothing
                if weights[members].sum() > cap + _DUST and members[column] and is_open[column] and may_close[column]:
                    weights[column] = 0
            if quote and (excess := weights[members].sum() - cap) > _DUST:
                weights = _lowered_by_washing(weights, account, quote, members & is_open, excess)

        buys = is_open & may_buy & (weights == held) & (index > 0)
        room = (limits.weight_caps(past) - weights).clip(min=0) * buys
        for group, cap in enumerate(caps):
            members = groups == group
            if cap < 1:
                room[members] = _levelled(cap - weights[members].sum(), weights, room * members, index)[members]
        weights += _levelled(everything[1] - weights.sum(), weights, room, index)
        untraded = np.abs(weights - held) < _DUST
        weights = np.where(untraded, held, weights)
        keep, no_trade = untraded & (held > 0), bool(untraded.all())
        return Decision(weights, hold=True, keep=keep, no_trade=no_trade, index_weights=index)

    def _index_weights(self, past: Market) -> Floats:
        """The published weights of the stocks that can be held, or else an estimate."""
        weights = np.zeros(len(past.assets))
        if past.weights is not None:
            weights = np.nan_to_num(past.weights[-1]) * (past.tradable | past.halted)
        return weights / weights.sum() if weights.any() else self.estimator(past, Stocks.of(past))

    def _harvested(self, account: Account) -> Floats:
        """The money to sell of each asset for its losses."""
        if not self.mandate.tax.is_levied:
            return 0 * account.holdings
        if account.quote:
            return _best_sales(account.quote, self.threshold)
        gains = self.mandate.tax.quote(account.holdings, account.basis, 0.0).gains
        return account.holdings * (gains < 1 - 1 / max(1 - self.threshold, _DUST))


def _best_sales(quote: LotQuote, threshold: float) -> Floats:
    """The sales that wash nothing, and whose losses most exceed the threshold.

    The broker's order may put other lots before one that is down. Smaller losses go with it; gains do so only if it is
    down by enough for them too.
    """
    beyond = (1 - quote.gains) * (1 - threshold) - 1
    excess = (quote.sizes * np.where(quote.gains > 0, beyond, beyond.clip(min=0))).cumsum(axis=0)
    excess[quote.may_wash(quote.ends) | ~quote.may_sell] = 0
    return np.where(excess.max(axis=0) > 0, np.take_along_axis(quote.ends, excess.argmax(axis=0)[None], 0)[0], 0)


def _lowered_by_washing(weights: Floats, account: Account, quote: LotQuote, among: Bools, amount: float) -> Floats:
    """The weights, after this much more is sold of the holdings that wash the least by it."""
    sold, wealth = (account.weights - weights) * account.wealth, account.wealth
    most = sold + weights * wealth * (among & quote.may_sell)
    lowered = weights - (quote.least_washing(sold, most, amount * wealth) - sold) / wealth
    return lowered * (lowered > _DUST)


def _lowered(weights: Floats, index: Floats, members: Bools, cap: float, floors: Floats, is_open: Bools) -> Floats:
    """The weights, after the members that are furthest over the index's are sold towards the cap and their floors."""
    room = (weights - floors).clip(min=0) * (members & is_open)
    return weights - _levelled(weights[members].sum() - cap, index - weights, room, np.ones(len(weights)))


def _levelled(amount: float, levels: Floats, room: Floats, sizes: Floats) -> Floats:
    """The amount, shared so that the lowest `levels` for their `sizes` rise together, each by at most its `room`."""
    if amount <= _DUST or room.sum() <= amount:
        return room * (amount > _DUST)
    low, high = -2.0, float(((levels + room)[room > 0] / sizes[room > 0]).max())
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (low, middle) if np.clip(middle * sizes - levels, 0, room).sum() > amount else (middle, high)
    return np.clip(low * sizes - levels, 0, room)
