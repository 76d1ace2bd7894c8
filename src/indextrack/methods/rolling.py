"""The convex tracker: minimise w'(G + shrinkage diag G)w, where G is the recent second moment of active returns."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from indextrack.archive import State
from indextrack.fund.limits import EVERY_LIMIT
from indextrack.fund.mandate import Mandate
from indextrack.fund.metrics import measure
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.fund.simulator import simulate
from indextrack.market.market import Market
from indextrack.market.windows import Window
from indextrack.methods.convex import qp, tracking
from indextrack.methods.convex.moments import Moments
from indextrack.methods.convex.region import Region
from indextrack.methods.method import LEAST_HISTORY, require_history
from indextrack.settings import Count, NonNegative, Positive, settings


@settings
class Rolling:
    deterministic: ClassVar[bool] = True
    meets: ClassVar[tuple[str, ...]] = EVERY_LIMIT

    every: Count | None
    lookback: Count
    half_life: Positive
    shrinkage: NonNegative
    drift: bool | Literal["auto"]
    trial_days: Count
    trial_every: Count
    turnover_penalty: NonNegative
    band: NonNegative

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, LEAST_HISTORY)

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> "RollingPolicy":
        if self.drift != "auto":
            return RollingPolicy(self, mandate, bool(self.drift))
        # Drift suits an index that holds shares and hurts one that holds weights; the recent past tells which it is.
        last = len(history) - 1
        start = max(last - min(history.rows(self.trial_days), last // 2), history.first_open_row)
        if start >= last:
            return RollingPolicy(self, mandate, drift=True)
        trial = Window(0, 0, start, last)
        quick = replace(self, every=self.trial_every)

        def trial_error(drift: bool) -> float:
            return measure(simulate(RollingPolicy(quick, mandate, drift), history, trial, mandate.for_training()))[
                "rte"
            ]

        without_drift, with_drift = trial_error(False), trial_error(True)
        return RollingPolicy(self, mandate, with_drift < without_drift)

    def restore(self, state: State, mandate: Mandate) -> "RollingPolicy":
        return RollingPolicy(self, mandate, state["drift"])


class RollingPolicy(Policy):
    def __init__(self, method: Rolling, mandate: Mandate, drift: bool) -> None:
        self.method = method
        self.mandate = mandate
        self.drift = drift
        self.every = method.every
        self._moments = Moments(method.lookback, method.half_life, drift)
        self._guess = np.zeros(0, np.int8)

    def decide(self, past: Market, account: Account) -> Decision:
        method = self.method
        region = Region.of(past, account.weights, self.mandate.limits)
        held = account.weights[region.columns]
        moment = self._moments.at(past, region.columns)
        diagonal = np.einsum("ii->i", moment)[:-1]  # a view, so that the next line shrinks `moment`
        diagonal *= 1 + method.shrinkage
        risk = tracking.risk_of(moment, region)
        if len(self._guess) != len(risk):
            self._guess = np.full(len(risk), qp.FREE, np.int8)
        penalty = method.turnover_penalty * diagonal.sum() / max(len(risk), 1)
        penalised = tracking.with_penalty(risk, region, account.weights, penalty)
        shares = tracking.minimise(penalised, region, held, self._guess)
        if method.band and held.any():
            kept = region.nearest(held / held.sum())
            if kept @ risk @ kept <= (1 + method.band) ** 2 * (shares @ risk @ shares):
                shares = kept
        return region.decision(shares, figures={"drift": self.drift})

    def state(self) -> State:
        return {"drift": self.drift}
