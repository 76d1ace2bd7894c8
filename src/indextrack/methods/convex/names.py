"""Choosing at most K names for min x'Qx: greedy selection, swaps, and random kicks out of a local minimum."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.methods.convex import qp
from indextrack.methods.convex.feasible import FeasibleSet

_TRIED_SWAPS = 24
_LEAST_GAIN = 1e-9  # the share of the risk that a swap must save
_GROUP_PENALTY, _RIDGE = 10, 1e-9  # in units of the mean variance
_FEWEST_KICKED, _MOST_KICKED = 2, 6


@dataclass(frozen=True)
class Search:
    """The search for the best few names under min x'Qx, where x are fractions of the feasible set's budget.

    It knows the caps on weights, and `FeasibleSet.support` mends the other limits.
    """

    risk: Floats
    feasible: FeasibleSet
    dense: Floats
    """The solution without a limit on names."""
    lower: float = 0.0
    """The least fraction of each name chosen."""
    keeping: Floats | None = None
    """What holding each name is worth, in units of risk: what it would cost to replace it."""

    def from_scratch(self, held: Floats) -> Floats:
        """The best of three starts: the largest weights of the dense solution, greedy selection, and `held`."""
        starts = [self.feasible.support(scores) for scores in (self.dense, self._greedy_scores(), held) if scores.any()]
        return min(map(self.swapped, starts), key=self._loss)

    def kicked(self, fractions: Floats, kicks: int, rng: np.random.Generator) -> Floats:
        """Replace a few names at random and swap again, `kicks` times, keeping the best."""
        for _ in range(kicks):
            inside, outside = np.flatnonzero(fractions), np.flatnonzero(fractions == 0)
            count = min(int(rng.integers(_FEWEST_KICKED, _MOST_KICKED + 1)), len(inside), len(outside))
            scores = fractions.copy()
            scores[rng.choice(outside, count, replace=False)] = fractions.max()
            scores[rng.choice(inside, count, replace=False)] = 0
            fractions = min(fractions, self.swapped(self.feasible.support(scores)), key=self._loss)
        return fractions

    def swapped(self, support: Ints) -> Floats:
        """Take the most promising exchange that helps once signs and caps count, until none does."""
        least, fractions = self.solve(support)
        while fractions.any():
            support = np.flatnonzero(fractions)
            precisions = self._precisions(support)
            if self.keeping is not None:
                forgone = np.append(self.keeping[support], 0)[:, None] - self.keeping
                precisions = precisions / np.maximum(1 + precisions * forgone, 1e-9)
            if len(support) >= self.feasible.names:  # no room to add a name
                precisions = precisions[:-1]
            precisions = precisions.ravel()
            hopeful = np.flatnonzero(precisions * least > 1 + _LEAST_GAIN)
            for move in hopeful[np.argsort(-precisions[hopeful])[:_TRIED_SWAPS]]:
                out, into = divmod(move, len(self.risk))
                new_risk, new_fractions = self.solve(np.append(support[np.arange(len(support)) != out], into))
                # Both sides are rounded alike, or a risk near zero would let the same names win for ever.
                if new_risk - self._kept(new_fractions) < least - self._kept(fractions) - _LEAST_GAIN * abs(least):
                    least, fractions = new_risk, new_fractions
                    break
            else:
                break
        return fractions

    def solve(self, support: Ints) -> tuple[float, Floats]:
        """The least risk on these names, and their fractions; infinity if they cannot hold the budget."""
        fractions, spare = np.zeros(len(self.risk)), 1 - self.lower * len(support)
        if self.feasible.capacity(support) < 1 - 1e-12 or spare < -1e-12:
            return np.inf, fractions
        block, upper = self._steered[np.ix_(support, support)], self.feasible.upper[support]
        guess = np.full(len(support), qp.FREE, np.int8)
        if self.lower:  # x = lower + spare v, where v sums to one
            mixing = self.lower + max(spare, 1e-12) * np.eye(len(support))
            room = (upper - self.lower) / max(spare, 1e-12)
            fractions[support] = mixing @ qp.pivot(mixing @ block @ mixing, room, guess)[0]
        else:
            fractions[support] = qp.pivot(block, upper, guess)[0]
        return float(fractions[support] @ block @ fractions[support]), fractions

    def _kept(self, fractions: Floats) -> float:
        return 0.0 if self.keeping is None else float(self.keeping @ (fractions > 0))

    def _loss(self, fractions: Floats) -> float:
        support = np.flatnonzero(fractions)
        risk = fractions[support] @ self._steered[np.ix_(support, support)] @ fractions[support]
        return float(risk - self._kept(fractions)) if len(support) else np.inf

    @cached_property
    def _steered(self) -> Floats:
        """The risk, plus a penalty that holds each binding group at its cap, since the search knows no groups."""
        feasible, risk = self.feasible, self.risk
        by_group = np.bincount(feasible.groups, self.dense, len(feasible.group_caps))
        bound = np.flatnonzero((by_group > feasible.group_caps - 1e-6) & (feasible.group_caps < 1 - 1e-9))
        rows = (feasible.groups == bound[:, None]) - feasible.group_caps[bound, None]
        scale = np.trace(risk) / len(risk)
        return risk + _GROUP_PENALTY * scale * rows.T @ rows + (_RIDGE * scale + 1e-300) * np.eye(len(risk))

    def _precisions(self, support: Ints) -> Floats:
        """1 / least risk, with free signs, if name j replaces the i-th; in the last row, if it is added.

        Zero where j would be sold short. All follow from one inverse, by rank-one updates.
        """
        risk = self._steered
        inverse = np.linalg.inv(risk[np.ix_(support, support)])
        loadings = inverse @ risk[support]
        weights = inverse.sum(axis=1)
        own = np.diag(inverse)[:, None]
        residual = np.diag(risk) - (loadings * risk[support]).sum(axis=0)
        gain = 1 - loadings.sum(axis=0)
        residuals = np.vstack([residual + loadings**2 / own, residual])
        gains = np.vstack([gain + loadings * weights[:, None] / own, gain])
        kept = weights.sum() - np.vstack([weights[:, None] ** 2 / own, [0]])
        precisions = np.where(gains > 0, kept + gains**2 / np.maximum(residuals, 1e-300), 0)
        precisions[:, support] = 0
        return precisions

    def _greedy_scores(self) -> Floats:
        """Scores that rank the names in the order in which greedy selection takes them."""
        support = [int(np.diag(self._steered).argmin())]
        while len(support) < self.feasible.names:
            added = self._precisions(np.array(support))[-1]
            if not added.any():
                break
            support.append(int(added.argmax()))
        scores = np.zeros(len(self.risk))
        scores[support] = np.linspace(2, 1, len(support))
        return scores
