"""The tracking problem under limits: min x'Qx over a region, with at most K names by selection and swaps."""

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.methods.convex import qp
from indextrack.methods.convex.region import Region

_TRIED_SWAPS = 24
_LEAST_GAIN = 1e-9  # the share of the risk that a swap must save
_DUST = 1e-7  # what an interior-point solver leaves in place of zero
_GROUP_PENALTY, _RIDGE = 10, 1e-9  # in units of the mean variance


def risk_of(moment: Floats, region: Region) -> Floats:
    """Q, from the second moment of the active returns of the region's assets and, last, of cash."""
    cash = 1 - region.budget - region.frozen.sum()
    if cash < 1e-12:
        return moment[:-1, :-1] * region.budget**2
    linear = region.budget * cash * moment[:-1, -1] + cash**2 * moment[-1, -1] / 2
    return moment[:-1, :-1] * region.budget**2 + linear + linear[:, None]


def with_penalty(risk: Floats, region: Region, held: Floats, penalty: float) -> Floats:
    """Plus penalty |w - held|², over all names, those that leave included. The first purchase is free of it."""
    if not penalty or not held.any():
        return risk
    moving = held - region.frozen
    linear = moving @ moving / 2 - region.budget * held[region.columns]
    return risk + penalty * (region.budget**2 * np.eye(len(risk)) + linear + linear[:, None])


def minimise(risk: Floats, region: Region, held: Floats, guess: Ints | None = None) -> Floats:
    """`held` are today's weights in the region's assets, where a search for names also starts."""
    if not len(risk):
        return np.zeros(0)
    shares = _convex(risk, region, 0.0, guess)
    if not region.is_sparse:
        return shares
    if np.count_nonzero(shares) > region.names:
        steered = _steered(risk, region, shares)
        greedy = _greedy_scores(steered, region.names)
        starts = [region.support(scores) for scores in (shares, greedy, held) if scores.any()]
        found = [_swap(steered, region, start) for start in starts]
        _, shares = min(found, key=lambda risk_and_shares: risk_and_shares[0])
    return on_support(risk, region, shares)


def on_support(risk: Floats, region: Region, shares: Floats) -> Floats:
    """The best allowed weights on the names of `shares`."""
    support = region.support(shares)
    best = np.zeros(len(risk))
    best[support] = _convex(risk[np.ix_(support, support)], region.within(support), region.lower)
    return best


def _convex(risk: Floats, region: Region, lower: float, guess: Ints | None = None) -> Floats:
    """By pivoting, which knows only the caps on weights; by the general solver if that breaks another limit."""
    if guess is None:
        guess = np.full(len(risk), qp.FREE, np.int8)
    shares, solved = qp.pivot(risk, region.upper, guess)
    by_group = np.bincount(region.groups, shares, len(region.group_caps))
    if solved and shares.min() >= lower and (by_group <= region.group_caps + 1e-12).all():
        return shares
    relaxed = region.with_lower(lower)
    shares = qp.solve_linear(risk, *relaxed.rows())
    return relaxed.nearest(np.where(shares > _DUST, shares, 0))


def _steered(risk: Floats, region: Region, dense: Floats) -> Floats:
    """The search knows nothing of groups, so those whose cap binds are held there by a penalty."""
    by_group = np.bincount(region.groups, dense, len(region.group_caps))
    bound = np.flatnonzero((by_group > region.group_caps - 1e-6) & (region.group_caps < 1 - 1e-9))
    rows = (region.groups == bound[:, None]) - region.group_caps[bound, None]
    scale = np.trace(risk) / len(risk)
    return risk + _GROUP_PENALTY * scale * rows.T @ rows + (_RIDGE * scale + 1e-300) * np.eye(len(risk))


def _precisions(risk: Floats, support: Ints) -> Floats:
    """1 / least risk, with free signs, if name j replaces the i-th; in the last row, if it is added.

    Zero where j would be sold short. All follow from one inverse, by rank-one updates.
    """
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


def _greedy_scores(risk: Floats, names: int) -> Floats:
    """Scores that rank the names in the order in which greedy selection takes them."""
    support = [int(np.diag(risk).argmin())]
    while len(support) < names:
        added = _precisions(risk, np.array(support))[-1]
        if not added.any():
            break
        support.append(int(added.argmax()))
    scores = np.zeros(len(risk))
    scores[support] = np.linspace(2, 1, len(support))
    return scores


def _swap(risk: Floats, region: Region, support: Ints) -> tuple[float, Floats]:
    """Take the most promising exchange that helps once signs and caps count, until none does."""

    def solve(support: Ints) -> tuple[float, Floats]:
        block = risk[np.ix_(support, support)]
        shares = np.zeros(len(risk))
        if region.capacity(support) < 1 - 1e-12:
            return np.inf, shares
        own, _ = qp.pivot(block, region.upper[support], np.full(len(support), qp.FREE, np.int8))
        shares[support] = own
        return float(own @ block @ own), shares

    least, shares = solve(support)
    while True:
        support = np.flatnonzero(shares)
        precisions = _precisions(risk, support)
        if len(support) >= region.names:  # no room to add a name
            precisions = precisions[:-1]
        precisions = precisions.ravel()
        hopeful = np.flatnonzero(precisions * least > 1 + _LEAST_GAIN)
        for move in hopeful[np.argsort(-precisions[hopeful])[:_TRIED_SWAPS]]:
            out, into = divmod(move, len(risk))
            staying = support[np.arange(len(support)) != out]
            new_risk, new_shares = solve(np.append(staying, into))
            if new_risk < least * (1 - _LEAST_GAIN):
                least, shares = new_risk, new_shares
                break
        else:
            return least, shares
