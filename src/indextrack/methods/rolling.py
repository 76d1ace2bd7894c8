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
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.convex.moments import Moments
from indextrack.methods.method import LEAST_HISTORY, require_history
from indextrack.settings import Count, NonNegative, Positive, settings


@settings
class Rolling:
    """The plain convex tracker: min w'(G + shrinkage diag G)w, where G is the recent second moment of active returns.

    `turnover_penalty` adds a charge on the squared change in the weights.
    conf/method/rolling.yaml explains each setting; periods are in trading days.
    """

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
        # The recent past tells whether the index holds shares or weights.
        last = len(history) - 1
        start = max(last - min(history.rows(self.trial_days), last // 2), history.first_open_row)
        if start >= last:
            return RollingPolicy(self, mandate, holds_shares=True)
        trial = Window(0, 0, start, last)
        quick = replace(self, every=self.trial_every)

        def trial_error(holds_shares: bool) -> float:
            policy = RollingPolicy(quick, mandate, holds_shares)
            return measure(simulate(policy, history, trial, mandate.for_training()))["rte"]

        return RollingPolicy(self, mandate, holds_shares=trial_error(True) < trial_error(False))

    def restore(self, state: State, mandate: Mandate) -> "RollingPolicy":
        return RollingPolicy(self, mandate, state["drift"])


class RollingPolicy(Policy):
    """Solves `Rolling`'s problem at each decision, for an index that holds shares or else weights."""

    def __init__(self, method: Rolling, mandate: Mandate, holds_shares: bool) -> None:
        self.method = method
        self.mandate = mandate
        self.holds_shares = holds_shares
        self.every = method.every
        self._moments = Moments(method.lookback, method.half_life, holds_shares)
        self._guess = np.zeros(0, np.int8)

    def decide(self, past: Market, account: Account) -> Decision:
        method = self.method
        feasible = FeasibleSet.of(past, account.weights, self.mandate.limits)
        held = account.weights[feasible.columns]
        moment = self._moments.at(past, feasible.columns)
        diagonal = np.einsum("ii->i", moment)[:-1]  # a view, so that the next line shrinks `moment`
        diagonal *= 1 + method.shrinkage
        risk = tracking.risk_of(moment, feasible)
        if len(self._guess) != len(risk):
            self._guess = np.full(len(risk), qp.FREE, np.int8)
        penalty = method.turnover_penalty * diagonal.sum() / max(len(risk), 1)
        penalised = tracking.with_penalty(risk, feasible, account.weights, penalty)
        fractions = tracking.minimise(penalised, feasible, held, self._guess)
        if method.band and held.any():
            kept = feasible.nearest(held / held.sum())
            if kept @ risk @ kept <= (1 + method.band) ** 2 * (fractions @ risk @ fractions):
                fractions = kept
        return feasible.decision(fractions, figures={"drift": self.holds_shares})

    def state(self) -> State:
        return {"drift": self.holds_shares}
