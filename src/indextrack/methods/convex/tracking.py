"""The tracking problem under limits: min x'Qx over a region."""

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.methods.convex import names, qp
from indextrack.methods.convex.region import Region

_DUST = 1e-7  # what an interior-point solver leaves in place of zero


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
        shares = names.Search(risk, region, shares).from_scratch(held)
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
