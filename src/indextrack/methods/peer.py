"""Any estimator in skfolio's style as a method: fit(X, y) on returns, and then `weights_`."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from indextrack.errors import UserError
from indextrack.fund.limits import Limits
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import Market
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.method import LEAST_HISTORY, require_history
from indextrack.settings import Count, settings

_DUST = 1e-6  # what an interior-point solver leaves in place of zero
_FULLY_INVESTED = 1e-4  # weights whose sum is this near to one were meant to sum to one


@settings
class Peer:
    """The method that refits an outside `estimator` every `every` days, on the returns of the last `lookback` days."""

    deterministic: ClassVar[bool] = True
    meets: ClassVar[tuple[str, ...]] = ("max_invested", "exclude")

    estimator: Any
    every: Count | None
    lookback: Count

    def __post_init__(self) -> None:
        if not hasattr(self.estimator, "fit"):
            raise UserError("`estimator` needs a `_target_` that names a class with fit(X, y) and weights_.")

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, min(self.lookback, LEAST_HISTORY))

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        return PeerPolicy(self, mandate.limits, self.every)


@dataclass
class PeerPolicy(Policy):
    """Holds the weights that a `Peer`'s estimator finds at each decision."""

    method: Peer
    limits: Limits
    every: int | None

    def decide(self, past: Market, account: Account) -> Decision:
        feasible = FeasibleSet.of(past, account.weights, self.limits)
        recent = past.tail(past.rows(self.method.lookback))
        index = pd.Series(recent.index_returns, pd.DatetimeIndex(recent.dates[1:]))
        returns = recent.active_returns[:, feasible.columns] + recent.index_returns[:, None]
        names = [past.assets[column] for column in feasible.columns]
        self.method.estimator.fit(pd.DataFrame(returns, index.index, names), index)
        fractions = np.asarray(self.method.estimator.weights_, float)
        kept = np.where(np.abs(fractions) > _DUST, fractions, 0)
        if abs(fractions.sum() - 1) < _FULLY_INVESTED:
            kept = kept / kept.sum()
        return feasible.decision(kept)
