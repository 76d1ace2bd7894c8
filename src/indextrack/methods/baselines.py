"""Weights that need no estimation: equal, or in proportion to price or market cap, as indexes themselves are."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from indextrack.arrays import Floats
from indextrack.errors import UserError
from indextrack.fund.limits import Limits
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import Market
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.settings import Count, settings

Weighting = Literal["equal", "price", "cap"]


@settings
class Baseline:
    """The method whose weights are equal, or in proportion to price or market cap, chosen anew every `every` days."""

    deterministic: ClassVar[bool] = True
    meets: ClassVar[tuple[str, ...]] = ("max_weight", "max_group", "max_invested", "exclude")

    weighting: Weighting
    every: Count | None

    def check(self, history: Market, mandate: Mandate) -> None:
        if self.weighting == "cap" and (history.caps is None or not (history.caps[-1] > 0).any()):
            raise UserError(f"needs market caps by {history.dates[-1]}; give data.caps, or start later.")

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        return BaselinePolicy(self.weighting, mandate.limits, self.every)


@dataclass
class BaselinePolicy(Policy):
    """Holds the allowed weights that are nearest to the stocks' sizes under its `weighting`."""

    weighting: Weighting
    limits: Limits
    every: int | None

    def decide(self, past: Market, account: Account) -> Decision:
        feasible = FeasibleSet.of(past, account.weights, self.limits)
        sizes = self._sizes(past)
        decision = feasible.allowed(np.nan_to_num(sizes))
        if np.isnan(sizes[feasible.columns]).any():
            return replace(decision, note="left out stocks that have no market cap")
        return decision

    def _sizes(self, past: Market) -> Floats:
        if self.weighting == "price":
            return past.prices[-1]
        if self.weighting == "cap" and past.caps is not None:
            return past.caps[-1]
        return np.ones(len(past.assets))
