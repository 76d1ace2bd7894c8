"""The weights that a learner starts from, and what it sees of each day beside them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Floats, Ints
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Policy
from indextrack.fund.simulator import decide
from indextrack.market.market import OPEN, Market
from indextrack.methods.baselines import BaselinePolicy
from indextrack.methods.learning.features import ASSET_FEATURES, MARKET_FEATURES, describe
from indextrack.methods.rolling import Rolling, RollingPolicy
from indextrack.settings import NonNegative, Positive, settings


@settings
class Estimator:
    """Another way for `rolling` to estimate, which the policy may lean towards or away from."""

    half_life: Positive
    shrinkage: NonNegative
    flip_drift: bool


class Sight(NamedTuple):
    """A day as the policy sees it; with a leading axis, many days."""

    candidates: Floats
    """The anchor's weights, then each estimator's."""
    assets: Floats
    market: Floats


@dataclass
class Anchor:
    policies: list[Policy]
    mandate: Mandate

    @classmethod
    def equal(cls, mandate: Mandate) -> "Anchor":
        return cls([BaselinePolicy("equal", mandate.limits, None)], mandate)

    @classmethod
    def rolling(cls, method: Rolling, estimators: tuple[Estimator, ...], drift: bool, mandate: Mandate) -> "Anchor":
        others = [
            RollingPolicy(
                replace(method, half_life=other.half_life, shrinkage=other.shrinkage),
                mandate,
                drift != other.flip_drift,
            )
            for other in estimators
        ]
        return cls([RollingPolicy(method, mandate, drift), *others], mandate)

    def look(self, past: Market, account: Account) -> Sight:
        candidates = np.array([decide(policy, past, account, self.mandate).weights for policy in self.policies])
        return Sight(candidates, *describe(past, candidates[0]))

    def survey(self, history: Market, days: Ints) -> State:
        """`look` on each of these days, for a fund that has followed the anchor, as the fields of a `Sight`."""
        count = len(history.assets)
        sights = Sight(
            np.zeros((len(days), len(self.policies), count), np.float32),
            np.zeros((len(days), count, ASSET_FEATURES), np.float32),
            np.zeros((len(days), MARKET_FEATURES), np.float32),
        )
        held = np.zeros(count)
        for row, day in enumerate(days):
            past = history.until(day)
            known, is_open = len(past.assets), past.status_on(-1) == OPEN
            if not is_open.any():
                continue
            holdings = held[:known] * is_open
            sight = self.look(past, Account(holdings, max(1 - holdings.sum(), 0), 1.0))
            sights.candidates[row, :, :known], sights.assets[row, :known], sights.market[row] = sight
            held[:known] = sight.candidates[0]
        return sights._asdict()
