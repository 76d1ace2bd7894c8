"""The weights that a learner starts from, and what it sees of each day beside them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Floats, Ints
from indextrack.fund.instruction import decide
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Policy
from indextrack.market.market import OPEN, Market
from indextrack.methods.anchored.tilting.features import ASSET_FEATURES, MARKET_FEATURES, describe
from indextrack.methods.baselines import BaselinePolicy
from indextrack.methods.rolling import Rolling, RollingPolicy
from indextrack.settings import NonNegative, Positive, settings


@settings
class Variant:
    """Another way for `rolling` to estimate, which the policy may lean towards or away from."""

    half_life: Positive
    shrinkage: NonNegative
    flip_drift: bool


class Observation(NamedTuple):
    """A day as the tilting network sees it; with a leading axis, many days."""

    candidates: Floats
    """The anchor's weights, then each estimator's."""
    assets: Floats
    market: Floats


@dataclass
class Anchor:
    """The policy whose weights are tilted, followed by the variants of it that the network may lean towards."""

    policies: list[Policy]
    mandate: Mandate

    @classmethod
    def equal(cls, mandate: Mandate) -> "Anchor":
        return cls([BaselinePolicy("equal", mandate.limits, None)], mandate)

    @classmethod
    def rolling(
        cls, method: Rolling, estimators: tuple[Variant, ...], holds_shares: bool, mandate: Mandate
    ) -> "Anchor":
        policies: list[Policy] = [RollingPolicy(method, mandate, holds_shares)]
        for estimator in estimators:
            variant = replace(method, half_life=estimator.half_life, shrinkage=estimator.shrinkage)
            policies.append(RollingPolicy(variant, mandate, not holds_shares if estimator.flip_drift else holds_shares))
        return cls(policies, mandate)

    def observe(self, past: Market, account: Account) -> Observation:
        candidates = np.array([decide(policy, past, account, self.mandate).weights for policy in self.policies])
        asset_features, market_features = describe(past, candidates[0])
        return Observation(candidates, asset_features, market_features)

    def observe_days(self, history: Market, days: Ints) -> State:
        """The fields of an `Observation` on each of these days, for a fund that has followed the anchor."""
        count = len(history.assets)
        observations = Observation(
            np.zeros((len(days), len(self.policies), count), np.float32),
            np.zeros((len(days), count, ASSET_FEATURES), np.float32),
            np.zeros((len(days), MARKET_FEATURES), np.float32),
        )
        held = np.zeros(count)
        for row, day in enumerate(days):
            past = history.until(day)
            known = len(past.assets)
            is_open = past.status_on(-1) == OPEN
            if not is_open.any():
                continue
            holdings = held[:known] * is_open
            today = self.observe(past, Account(holdings, cash=max(1 - holdings.sum(), 0), goal=1.0))
            observations.candidates[row, :, :known] = today.candidates
            observations.assets[row, :known] = today.assets
            observations.market[row] = today.market
            held[:known] = today.candidates[0]
        return observations._asdict()
