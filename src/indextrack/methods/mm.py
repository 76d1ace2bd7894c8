"""Sparse index tracking by majorisation-minimisation (Benidis, Feng and Palomar, 2018)."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from indextrack.arrays import Floats
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import OPEN, Market
from indextrack.methods.convex.qp import project
from indextrack.methods.method import require_history
from indextrack.settings import Count, NonNegative, Positive, Share, settings

_SHARPNESS = np.geomspace(1e-1, 1e-7, 11)
_ITERATIONS = 1000
_DUST = 1e-9


@settings
class MM:
    """Minimise mean loss(e) + sparsity Σ ln(1 + w/p) / ln(1 + u/p), where e is the index's return less the fund's.

    The loss is e² (ete), its positive part squared (dr), or the Huber form of either (hete, hdr). u is `max_weight`.
    """

    deterministic: ClassVar[bool] = True

    every: Count | None
    lookback: Count
    measure: Literal["ete", "dr", "hete", "hdr"]
    sparsity: NonNegative
    huber: Positive
    max_weight: Share

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, min(self.lookback, 63))

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        return MMPolicy(self, self.every)

    def solve(self, returns: Floats, index: Floats, sparsity: float, cap: float) -> Floats:
        """Weights for these returns, a row per day."""
        problem = _Problem(self, returns, index, sparsity, cap)
        weights = np.full(returns.shape[1], 1 / returns.shape[1])
        for p in _SHARPNESS:
            weights = problem.descend(weights, p)
        weights[weights <= _DUST] = 0
        return weights / weights.sum()


@dataclass
class MMPolicy(Policy):
    method: MM
    every: int | None

    def decide(self, past: Market, account: Account) -> Decision:
        columns = np.flatnonzero(past.status_on(-1) == OPEN)
        recent = past.tail(past.rows(self.method.lookback))
        returns = recent.active_returns.take(columns, axis=1) + recent.index_returns[:, None]
        cap = max(self.method.max_weight, 1 / len(columns))
        weights = np.zeros(len(past.assets))
        weights[columns] = self.method.solve(returns, recent.index_returns, self.method.sparsity, cap)
        return Decision(weights)


class _Problem:
    def __init__(self, method: MM, returns: Floats, index: Floats, sparsity: float, cap: float) -> None:
        self.returns, self.index, self.sparsity, self.cap = returns, index, sparsity, cap
        self.floor = 0 if method.measure.endswith("dr") else -np.inf
        self.huber = method.huber if method.measure.startswith("h") else np.inf
        # No row weight exceeds one, so this bounds the curvature of every measure.
        self.curvature = max(float(np.linalg.norm(returns, 2)) ** 2 / len(returns), 1e-300)
        self.bounds = np.zeros(returns.shape[1]), np.full(returns.shape[1], cap)

    def descend(self, weights: Floats, p: float) -> Floats:
        """MM steps, accelerated by SQUAREM with backtracking."""
        loss = self._loss(weights, p)
        for _ in range(_ITERATIONS):
            once = self._step(weights, p)
            twice = self._step(once, p)
            move, bend = once - weights, twice - 2 * once + weights
            reach = max(float(move @ move / (bend @ bend + 1e-300)) ** 0.5, 1.0)
            while True:
                leap = project(weights + 2 * reach * move + reach**2 * bend, *self.bounds, 1.0) if reach > 1 else twice
                new_loss = self._loss(leap, p)
                if new_loss <= loss or reach == 1:
                    break
                reach = (reach + 1) / 2 if reach > 1.001 else 1.0
            weights, gain, loss = leap, loss - new_loss, new_loss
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
        clipped = self._errors(weights)[1]
        slope = clipped @ self.returns / len(clipped) - self.sparsity / (2 * (p + weights) * np.log1p(self.cap / p))
        return project(weights + slope / self.curvature, *self.bounds, 1.0)
