"""Choosing p stocks by sequential Monte Carlo (Hamilton-Russell, O'Callaghan, Savin and Schlögl, 2024)."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy.special import softmax

from indextrack.arrays import Floats, Ints
from indextrack.fund.limits import EVERY_LIMIT, Limits
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import Market
from indextrack.methods.convex import qp, tracking
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.method import LEAST_HISTORY, require_history
from indextrack.settings import Count, Fraction, NonNegative, Positive, Share, Whole, settings

_LEAST_SCORE = 1e-6  # of the mean score; the proposal must reach every set
_LEAST_GROWTH = 1e-6  # a total loss would leave no price to divide by


@settings
class SMC:
    """The method that chooses a few stocks by sequential Monte Carlo, in which a particle is an ordered set of them.

    A set's loss is the least |r - Xw|² + penalty |w - held|² on it (eq. 18). Particles are drawn from a proposal I, and
    tempered through I^(1 - γ) T^γ to the target T = exp(-loss / τ).
    """

    meets: ClassVar[tuple[str, ...]] = EVERY_LIMIT

    every: Count | None
    lookback: Count
    names: Count | None
    explained: Share
    particles: Count
    proposal: Literal["regression", "prices", "r2"]
    step: Share
    resample_below: Fraction
    temperature: Positive | None
    moves: Whole
    from_counts: Fraction
    elitist: bool
    turnover_penalty: NonNegative

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, min(self.lookback, LEAST_HISTORY))

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        return SMCPolicy(self, mandate.limits, int(rng.integers(2**63)), self.every)

    def chances(self, returns: Floats, index: Floats) -> Floats:
        """Each stock's chance of being drawn first."""
        if self.proposal == "regression":
            scores = np.abs(np.linalg.lstsq(returns, index)[0])  # of least norm, where stocks outnumber days
        elif self.proposal == "prices":
            scores = np.abs(np.linalg.lstsq(_levels(returns), _levels(index))[0])
        else:
            centred = returns - returns.mean(axis=0)
            scores = (index @ centred) ** 2 / np.maximum((centred**2).sum(axis=0), 1e-300)
        scores = scores + _LEAST_SCORE * scores.mean() + 1e-300
        return scores / scores.sum()

    def components(self, returns: Floats) -> int:
        """How many principal components it takes to explain the share `explained` of the variance."""
        variances = np.linalg.svd(returns - returns.mean(axis=0), compute_uv=False) ** 2
        return int((variances.cumsum() < (self.explained - 1e-12) * variances.sum()).sum()) + 1

    def sample(
        self,
        risk: Floats,
        upper: Floats,
        chances: Floats,
        size: int,
        rng: np.random.Generator,
        start: Ints | None = None,
    ) -> tuple[Ints, Ints]:
        """The chosen set, and the final particles. `start` is a set that is considered beside them."""
        keys = np.log(chances) + rng.gumbel(size=(self.particles, len(chances)))  # draws without replacement (eq. 9)
        sets = np.ascontiguousarray(np.argsort(-keys, axis=1)[:, :size])
        losses = qp.least_risks(risk, upper, sets)
        seen = [(losses.min(), sets[losses.argmin()].copy())]
        if start is not None:
            seen.append((qp.least_risks(risk, upper, start[None])[0], start))
        tau = 1.0 if self.temperature is None else self.temperature * max(float(np.median(losses)), 1e-300)

        moves = self.moves if size < len(chances) else 0  # a set of every stock has no neighbour
        log_weights = np.zeros(self.particles)
        gamma = 0.0
        while gamma < 1:
            previous = gamma
            gamma = min(round(gamma + self.step, 12), 1.0)
            log_weights += (gamma - previous) * (-losses / tau - _log_proposal(chances, sets))
            weights = softmax(log_weights)
            effective_size = 1 / (weights @ weights)
            if gamma < 1 and effective_size >= self.resample_below * self.particles:
                continue
            survivors = systematic(weights, rng)
            log_weights = np.zeros(self.particles)
            sets, losses = sets[survivors], losses[survivors]
            for _ in range(moves):
                proposed, log_ratio = self._neighbours(sets, chances, rng)
                new_losses = qp.least_risks(risk, upper, proposed)
                seen.append((new_losses.min(), proposed[new_losses.argmin()]))
                log_ratio += (1 - gamma) * (_log_proposal(chances, proposed) - _log_proposal(chances, sets))
                accepted = np.log(rng.random(self.particles)) < log_ratio + gamma * (losses - new_losses) / tau
                sets[accepted] = proposed[accepted]
                losses[accepted] = new_losses[accepted]
        if self.elitist:
            _, best = min(seen, key=lambda loss_and_set: loss_and_set[0])
            return best, sets
        return sets[losses.argmin()], sets

    def _neighbours(self, sets: Ints, chances: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Each set with one stock replaced, and the log of Hastings' ratio of proposals."""
        counts = np.bincount(sets.ravel(), minlength=len(chances)) / sets.size
        mix = self.from_counts * counts + (1 - self.from_counts) * chances + 1e-12
        rows = np.arange(len(sets))
        places = rng.integers(sets.shape[1], size=len(sets))
        outside = np.tile(mix, (len(sets), 1))
        outside[rows[:, None], sets] = 0
        totals = outside.cumsum(axis=1)
        draws = rng.random((len(sets), 1)) * totals[:, -1:]
        new = (totals > draws).argmax(axis=1)
        old = sets[rows, places]
        others = sets.copy()
        others[rows, places] = new
        total_back = np.maximum(totals[:, -1] - mix[new], 0) + mix[old]
        return others, np.log(mix[old] / total_back) - np.log(mix[new] / totals[:, -1])


def systematic(weights: Floats, rng: np.random.Generator) -> Ints:
    """Systematic resampling: the particles that survive, each about as often as its weight says."""
    points = (np.arange(len(weights)) + rng.random()) / len(weights)
    return np.minimum(np.searchsorted(weights.cumsum(), points, side="right"), len(weights) - 1)


def _levels(returns: Floats) -> Floats:
    """Prices that end at 1, so that a coefficient is a weight today, whatever a share costs or was adjusted by."""
    growth = np.maximum(1 + returns, _LEAST_GROWTH)
    levels = np.cumprod(np.insert(growth, 0, 1, axis=0), axis=0)
    return levels / levels[-1]


def _log_proposal(chances: Floats, sets: Ints) -> Floats:
    """The log chance of drawing each ordered set without replacement."""
    own = chances[sets]
    return np.log(own / np.maximum(1 - own.cumsum(axis=1) + own, own)).sum(axis=1)


@dataclass
class SMCPolicy(Policy):
    """Runs `SMC`'s sampler at each decision, seeded by the day, and holds the best weights on the chosen stocks."""

    method: SMC
    limits: Limits
    seed: int
    every: int | None

    def decide(self, past: Market, account: Account) -> Decision:
        method = self.method
        feasible = FeasibleSet.of(past, account.weights, self.limits)
        if not feasible.names:
            return feasible.decision(np.zeros(0))
        recent = past.tail(max(past.rows(method.lookback), 2))
        index = recent.index_returns
        held = account.weights[feasible.columns]
        active = np.column_stack([recent.active_returns[:, feasible.columns], -index])
        risk = tracking.risk_of(active.T @ active, feasible)
        risk = tracking.with_penalty(risk, feasible, account.weights, method.turnover_penalty)

        returns = active[:, :-1] + index[:, None]
        wanted = method.names or self.limits.max_assets or method.components(returns)
        needed = len(feasible.support(np.zeros(len(held))))  # to invest the budget under the caps
        size = max(min(wanted, feasible.names), needed)
        start = np.argsort(-held, kind="stable")[:size] if held.any() else None
        day = int(past.dates[-1].astype(int)) % 2**32  # a seed cannot be negative, as days before 1970 are
        rng = np.random.default_rng([self.seed, day])
        chosen, _ = method.sample(risk, feasible.upper, method.chances(returns, index), size, rng, start)
        is_chosen = np.isin(np.arange(len(held)), chosen)
        return feasible.decision(tracking.on_support(risk, feasible, is_chosen.astype(float)))
