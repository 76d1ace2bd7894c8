"""Choosing at most K names for min x'Qx: greedy selection, swaps, and random kicks out of a local minimum."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.methods.convex import qp
from indextrack.methods.convex.region import Region

_TRIED_SWAPS = 24
_LEAST_GAIN = 1e-9  # the share of the risk that a swap must save
_GROUP_PENALTY, _RIDGE = 10, 1e-9  # in units of the mean variance
_FEWEST_KICKED, _MOST_KICKED = 2, 6


@dataclass(frozen=True)
class Search:
    """Its results are shares of the region's budget. It knows caps on weights; `Region.support` mends the rest."""

    risk: Floats
    region: Region
    dense: Floats
    """The solution without a limit on names."""
    lower: float = 0.0
    """The least share of each name chosen."""
    keeping: Floats | None = None
    """What holding each name is worth, in units of risk: what it would cost to replace it."""

    def from_scratch(self, held: Floats) -> Floats:
        """The best of three starts: the largest weights of the dense solution, greedy selection, and `held`."""
        starts = [self.region.support(scores) for scores in (self.dense, self._greedy_scores(), held) if scores.any()]
        return min(map(self.swapped, starts), key=self._loss)

    def kicked(self, shares: Floats, kicks: int, rng: np.random.Generator) -> Floats:
        """Replace a few names at random and swap again, `kicks` times, keeping the best."""
        for _ in range(kicks):
            inside, outside = np.flatnonzero(shares), np.flatnonzero(shares == 0)
            count = min(int(rng.integers(_FEWEST_KICKED, _MOST_KICKED + 1)), len(inside), len(outside))
            scores = shares.copy()
            scores[rng.choice(outside, count, replace=False)] = shares.max()
            scores[rng.choice(inside, count, replace=False)] = 0
            shares = min(shares, self.swapped(self.region.support(scores)), key=self._loss)
        return shares

    def swapped(self, support: Ints) -> Floats:
        """Take the most promising exchange that helps once signs and caps count, until none does."""
        least, shares = self.solve(support)
        while shares.any():
            support = np.flatnonzero(shares)
            precisions = self._precisions(support)
            if self.keeping is not None:
                forgone = np.append(self.keeping[support], 0)[:, None] - self.keeping
                precisions = precisions / np.maximum(1 + precisions * forgone, 1e-9)
            if len(support) >= self.region.names:  # no room to add a name
                precisions = precisions[:-1]
            precisions = precisions.ravel()
            hopeful = np.flatnonzero(precisions * least > 1 + _LEAST_GAIN)
            for move in hopeful[np.argsort(-precisions[hopeful])[:_TRIED_SWAPS]]:
                out, into = divmod(move, len(self.risk))
                new_risk, new_shares = self.solve(np.append(support[np.arange(len(support)) != out], into))
                # Both sides are rounded alike, or a risk near zero would let the same names win for ever.
                if new_risk - self._kept(new_shares) < least - self._kept(shares) - _LEAST_GAIN * abs(least):
                    least, shares = new_risk, new_shares
                    break
            else:
                break
        return shares

    def solve(self, support: Ints) -> tuple[float, Floats]:
        """The least risk on these names, and their shares; infinity if they cannot hold the budget."""
        shares, spare = np.zeros(len(self.risk)), 1 - self.lower * len(support)
        if self.region.capacity(support) < 1 - 1e-12 or spare < -1e-12:
            return np.inf, shares
        block, upper = self._steered[np.ix_(support, support)], self.region.upper[support]
        guess = np.full(len(support), qp.FREE, np.int8)
        if self.lower:  # x = lower + spare v, where v sums to one
            mixing = self.lower + max(spare, 1e-12) * np.eye(len(support))
            room = (upper - self.lower) / max(spare, 1e-12)
            shares[support] = mixing @ qp.pivot(mixing @ block @ mixing, room, guess)[0]
        else:
            shares[support] = qp.pivot(block, upper, guess)[0]
        return float(shares[support] @ block @ shares[support]), shares

    def _kept(self, shares: Floats) -> float:
        return 0.0 if self.keeping is None else float(self.keeping @ (shares > 0))

    def _loss(self, shares: Floats) -> float:
        support = np.flatnonzero(shares)
        risk = shares[support] @ self._steered[np.ix_(support, support)] @ shares[support]
        return float(risk - self._kept(shares)) if len(support) else np.inf

    @cached_property
    def _steered(self) -> Floats:
        """The search knows nothing of groups, so those whose cap binds are held there by a penalty."""
        region, risk = self.region, self.risk
        by_group = np.bincount(region.groups, self.dense, len(region.group_caps))
        bound = np.flatnonzero((by_group > region.group_caps - 1e-6) & (region.group_caps < 1 - 1e-9))
        rows = (region.groups == bound[:, None]) - region.group_caps[bound, None]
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
        while len(support) < self.region.names:
            added = self._precisions(np.array(support))[-1]
            if not added.any():
                break
            support.append(int(added.argmax()))
        scores = np.zeros(len(self.risk))
        scores[support] = np.linspace(2, 1, len(support))
        return scores
