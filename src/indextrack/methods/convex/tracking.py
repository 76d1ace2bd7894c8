"""The tracking problem under limits: min x'Qx over a feasible set."""

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.methods.convex import names, qp
from indextrack.methods.convex.feasible import FeasibleSet

_DUST = 1e-7  # what an interior-point solver leaves in place of zero


def risk_of(moment: Floats, feasible: FeasibleSet) -> Floats:
    """Q, from the second moment of the active returns of the feasible set's assets and, last, of cash."""
    cash = 1 - feasible.budget - feasible.frozen.sum()
    if cash < 1e-12:
        return moment[:-1, :-1] * feasible.budget**2
    linear = feasible.budget * cash * moment[:-1, -1] + cash**2 * moment[-1, -1] / 2
    return moment[:-1, :-1] * feasible.budget**2 + linear + linear[:, None]


def with_penalty(risk: Floats, feasible: FeasibleSet, held: Floats, penalty: float) -> Floats:
    """The risk plus penalty |w - held|², over all names, those that leave included. A first purchase is free of it."""
    if not penalty or not held.any():
        return risk
    moving = held - feasible.frozen
    linear = moving @ moving / 2 - feasible.budget * held[feasible.columns]
    return risk + penalty * (feasible.budget**2 * np.eye(len(risk)) + linear + linear[:, None])


def minimise(risk: Floats, feasible: FeasibleSet, held: Floats, guess: Ints | None = None) -> Floats:
    """The feasible fractions of least risk. A search for names also starts from today's weights, `held`."""
    if not len(risk):
        return np.zeros(0)
    fractions = _convex(risk, feasible, 0.0, guess)
    if not feasible.is_sparse:
        return fractions
    if np.count_nonzero(fractions) > feasible.names:
        fractions = names.Search(risk, feasible, fractions).from_scratch(held)
    return on_support(risk, feasible, fractions)


def on_support(risk: Floats, feasible: FeasibleSet, fractions: Floats) -> Floats:
    """The best allowed weights on the names of `fractions`."""
    support = feasible.support(fractions)
    best = np.zeros(len(risk))
    best[support] = _convex(risk[np.ix_(support, support)], feasible.within(support), feasible.lower)
    return best


def _convex(risk: Floats, feasible: FeasibleSet, lower: float, guess: Ints | None = None) -> Floats:
    """The fractions of least risk, by pivoting; by the general solver if that breaks a limit other than a cap."""
    if guess is None:
        guess = np.full(len(risk), qp.FREE, np.int8)
    fractions, solved = qp.pivot(risk, feasible.upper, guess)
    by_group = np.bincount(feasible.groups, fractions, len(feasible.group_caps))
    if solved and fractions.min() >= lower and (by_group <= feasible.group_caps + 1e-12).all():
        return fractions
    relaxed = feasible.with_lower(lower)
    fractions = qp.solve_linear(risk, *relaxed.rows())
    return relaxed.nearest(np.where(fractions > _DUST, fractions, 0))
