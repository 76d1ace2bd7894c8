"""Sparse index tracking by majorisation-minimisation (Benidis, Feng and Palomar, 2018)."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from indextrack.arrays import Floats
from indextrack.fund.limits import EVERY_LIMIT, Limits
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import Market
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.method import LEAST_HISTORY, require_history
from indextrack.settings import Count, NonNegative, Positive, Share, settings

_SHARPNESS = np.geomspace(1e-1, 1e-7, 11)  # p: each value counts names more exactly, and starts from the last's weights
_ITERATIONS = 1000
_BISECTIONS = 12
_SPARSITY_RANGE = 1e-7  # the least sparsity that is tried, as a share of the greatest
_SHORTEST_LEAP = 1.001  # from which backtracking falls to two plain steps
_DUST = 1e-9


@settings
class MM:
    """Sparse tracking by majorisation-minimisation: min mean loss(e) + sparsity Σ ln(1 + w/p) / ln(1 + u/p).

    e is the index's return less the fund's, and u is `max_weight`, or the largest cap that `limits` allow if that is
    lower. The loss is e² (ete), its positive part squared (dr), or the Huber form of either (hete, hdr).
    """

    deterministic: ClassVar[bool] = True
    meets: ClassVar[tuple[str, ...]] = EVERY_LIMIT

    every: Count | None
    lookback: Count
    measure: Literal["ete", "dr", "hete", "hdr"]
    sparsity: NonNegative
    huber: Positive
    max_weight: Share

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, min(self.lookback, LEAST_HISTORY))

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        return MMPolicy(self, mandate.limits, self.every)

    def solve(self, returns: Floats, index: Floats, sparsity: float, feasible: FeasibleSet) -> Floats:
        """Weights for these returns, a row per day, within the feasible set's bounds."""
        problem = _Problem(self, returns, index, sparsity, feasible)
        weights = feasible.project(np.full(returns.shape[1], 1 / returns.shape[1]))
        for p in _SHARPNESS:
            weights = problem.descend(weights, p)
        return feasible.nearest(np.where(weights > _DUST, weights, 0))

    def sparse(self, returns: Floats, index: Floats, feasible: FeasibleSet) -> Floats:
        """Find the least sparsity that leaves few enough names, and fit those again without it."""
        convex = feasible.with_lower(0)
        weights = self.solve(returns, index, self.sparsity, convex)
        if np.count_nonzero(weights) > feasible.names:
            weights = self._bisect(returns, index, convex, feasible.names, weights)
        support = feasible.support(weights)
        refitted = np.zeros(len(weights))
        refitted[support] = self.solve(returns[:, support], index, 0, feasible.within(support))
        return refitted

    def _bisect(self, returns: Floats, index: Floats, convex: FeasibleSet, names: int, dense: Floats) -> Floats:
        """The weights whose count of names comes nearest to `names`, by bisection on the log of the sparsity."""
        high = float(index @ index) / len(index)
        low = _SPARSITY_RANGE * high
        tried = [dense]
        for _ in range(_BISECTIONS):
            middle = (low * high) ** 0.5
            weights = self.solve(returns, index, middle, convex)
            tried.append(weights)
            count = np.count_nonzero(weights)
            if count == names:
                break
            if count > names:
                low = middle
            else:
                high = middle
        return min(tried, key=lambda each: abs(np.count_nonzero(each) - names - 0.1))  # a tie goes to more names


@dataclass
class MMPolicy(Policy):
    """Solves `MM`'s problem at each decision, on the returns of the last `lookback` days."""

    method: MM
    limits: Limits
    every: int | None

    def decide(self, past: Market, account: Account) -> Decision:
        method = self.method
        feasible = FeasibleSet.of(past, account.weights, self.limits)
        if not feasible.names:
            return feasible.decision(np.zeros(0))
        recent = past.tail(past.rows(method.lookback))
        feasible = feasible.capped(method.max_weight)
        index = recent.index_returns
        returns = feasible.budget * (recent.active_returns.take(feasible.columns, axis=1) + index[:, None])
        index = index * (1 - feasible.frozen.sum())  # what is halted is taken to follow the index
        if feasible.is_sparse:
            return feasible.decision(method.sparse(returns, index, feasible))
        return feasible.decision(method.solve(returns, index, method.sparsity, feasible))


class _Problem:
    """`MM`'s loss on one set of returns, and the steps that lower it."""

    def __init__(self, method: MM, returns: Floats, index: Floats, sparsity: float, feasible: FeasibleSet) -> None:
        self.returns = returns
        self.index = index
        self.sparsity = sparsity
        self.cap = feasible.upper.max()
        self.project = feasible.project
        self.floor = 0 if method.measure in ("dr", "hdr") else -np.inf
        self.huber = method.huber if method.measure in ("hete", "hdr") else np.inf
        # No row weight exceeds one, so this bounds the curvature of every measure.
        self.curvature = max(float(np.linalg.norm(returns, 2)) ** 2 / len(returns), 1e-300)

    def descend(self, weights: Floats, p: float) -> Floats:
        """MM steps, accelerated by SQUAREM with backtracking."""
        loss = self._loss(weights, p)
        for _ in range(_ITERATIONS):
            once = self._step(weights, p)
            twice = self._step(once, p)
            move = once - weights
            bend = twice - 2 * once + weights
            reach = max(float(move @ move / (bend @ bend + 1e-300)) ** 0.5, 1.0)
            while True:
                leap = self.project(weights + 2 * reach * move + reach**2 * bend) if reach > 1 else twice
                new_loss = self._loss(leap, p)
                if new_loss <= loss or reach == 1:
                    break
                reach = (reach + 1) / 2 if reach > _SHORTEST_LEAP else 1.0
            gain = loss - new_loss
            weights, loss = leap, new_loss
            if gain <= min(p / 10, 1e-3) * max(loss, 1e-6 * self.curvature):
                break
        return weights

    def _errors(self, weights: Floats) -> tuple[Floats, Floats]:
        errors = np.maximum(self.index - self.returns @ weights, self.floor)
        return errors, np.minimum(np.maximum(errors, -self.huber), self.huber)

    def _loss(self, weights: Floats, p: float) -> float:
        errors, clipped = self._errors(weights)
        count = np.log1p(weights / p).sum() / np.log1p(self.cap / p)
        return float(clipped @ (2 * errors - clipped) / len(errors) + self.sparsity * count)

    def _step(self, weights: Floats, p: float) -> Floats:
        _, clipped = self._errors(weights)
        slope = clipped @ self.returns / len(clipped) - self.sparsity / (2 * (p + weights) * np.log1p(self.cap / p))
        return self.project(weights + slope / self.curvature)
