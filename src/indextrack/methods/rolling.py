"""The convex tracker: minimise w'(G + shrinkage diag G)w, where G is the recent second moment of active returns."""

from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from indextrack.archive import State
from indextrack.fund.mandate import Mandate
from indextrack.fund.metrics import measure
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.fund.simulator import simulate
from indextrack.market.market import OPEN, Market
from indextrack.market.windows import Window
from indextrack.methods.convex import qp
from indextrack.methods.convex.moments import Moments
from indextrack.methods.method import require_history
from indextrack.settings import Count, NonNegative, Positive, settings


@settings
class Rolling:
    deterministic: ClassVar[bool] = True

    every: Count | None
    lookback: Count
    half_life: Positive
    shrinkage: NonNegative
    drift: bool | Literal["auto"]
    trial_days: Count
    trial_every: Count

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, 63)

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> "RollingPolicy":
        if self.drift != "auto":
            return RollingPolicy(self, mandate, bool(self.drift))
        # Drift suits an index that holds shares and hurts one that holds weights; the recent past tells which it is.
        last = len(history) - 1
        trial = Window(0, 0, last - min(history.rows(self.trial_days), last // 2), last)
        quick = replace(self, every=self.trial_every)
        errors = [
            measure(simulate(RollingPolicy(quick, mandate, drift), history, trial, mandate))["rte"]
            for drift in (False, True)
        ]
        return RollingPolicy(self, mandate, errors[1] < errors[0])

    def restore(self, state: State, mandate: Mandate) -> "RollingPolicy":
        return RollingPolicy(self, mandate, state["drift"])


class RollingPolicy(Policy):
    def __init__(self, method: Rolling, mandate: Mandate, drift: bool) -> None:
        self.method, self.mandate, self.drift, self.every = method, mandate, drift, method.every
        self._moments = Moments(method.lookback, method.half_life, drift)
        self._guess = np.zeros(0, np.int8)

    def decide(self, past: Market, account: Account) -> Decision:
        columns = np.flatnonzero(past.status_on(-1) == OPEN)
        risk = self._moments.at(past, columns)
        risk[np.diag_indices_from(risk)] *= 1 + self.method.shrinkage
        if len(self._guess) != len(columns):
            self._guess = np.full(len(columns), qp.FREE, np.int8)
        weights = np.zeros(len(past.assets))
        weights[columns], solved = qp.pivot(risk, 1.0, self._guess)
        if not solved:
            weights[columns] = qp.solve_linear(risk, -np.eye(len(risk)), np.zeros(len(risk)))
        return Decision(weights, figures={"drift": self.drift})

    def state(self) -> State:
        return {"drift": self.drift}
