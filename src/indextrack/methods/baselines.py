"""Weights that need no estimation."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import OPEN, Market
from indextrack.settings import Count, settings


@settings
class Equal:
    deterministic: ClassVar[bool] = True

    every: Count | None

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        return EqualPolicy(self.every)


@dataclass
class EqualPolicy(Policy):
    every: int | None

    def decide(self, past: Market, account: Account) -> Decision:
        is_open = past.status_on(-1) == OPEN
        return Decision(is_open / max(is_open.sum(), 1))
