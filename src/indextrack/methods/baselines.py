"""Weights that need no estimation: equal, or in proportion to price or market cap, as indexes themselves are."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from indextrack.errors import UserError
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import OPEN, Market
from indextrack.settings import Count, settings

Weighting = Literal["equal", "price", "cap"]


@settings
class Baseline:
    deterministic: ClassVar[bool] = True

    weighting: Weighting
    every: Count | None

    def check(self, history: Market, mandate: Mandate) -> None:
        if self.weighting == "cap" and (history.caps is None or not (history.caps[-1] > 0).any()):
            raise UserError(f"needs market caps by {history.dates[-1]}; give data.caps, or start later.")

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        return BaselinePolicy(self.weighting, self.every)


@dataclass
class BaselinePolicy(Policy):
    weighting: Weighting
    every: int | None

    def decide(self, past: Market, account: Account) -> Decision:
        is_open, panel = past.status_on(-1) == OPEN, {"price": past.prices, "cap": past.caps}.get(self.weighting)
        sizes = np.where(is_open, 1.0 if panel is None else panel[-1], 0)
        note = "left out stocks that have no market cap" if np.isnan(sizes).any() else ""
        return Decision(np.nan_to_num(sizes) / max(np.nansum(sizes), 1e-300), note=note)
