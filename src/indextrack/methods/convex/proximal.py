"""The convex core of a trade, solved through its dual by Newton's method.

Given a price for each factor, for the budget and for each group, every stock's trade has a closed form. So the search
is over a few dozen prices, however many stocks there are.
"""

from dataclasses import dataclass

import numpy as np

from indextrack.arrays import Floats, Ints

_TOLERANCE = 1e-12
_ITERATIONS = 200
_HALVINGS = 60
_NEAR_MISS = 30  # tolerances; rounding can stall the last steps
_DAMPING = 1e-7  # gives the dual a curvature where no stock trades


@dataclass(frozen=True)
class Problem:
    """min |exposure + loadings'x|² + Σ own (deviation + x)² + buying x⁺ + selling x⁻ + impact |x|^1.5

    over least <= x <= most, Σ x = total, and each group's Σ x <= room. It needs buying + selling >= 0.
    """

    loadings: Floats
    exposure: Floats
    own: Floats
    deviation: Floats
    buying: Floats
    selling: Floats
    impact: Floats
    least: Floats
    most: Floats
    total: float
    groups: Ints
    room: Floats

    @property
    def is_feasible(self) -> bool:
        least, most = (np.bincount(self.groups, bound, len(self.room)) for bound in (self.least, self.most))
        fits = (self.least <= self.most + _TOLERANCE).all() and (least <= self.room + _TOLERANCE).all()
        return bool(fits and least.sum() - _TOLERANCE <= self.total <= np.minimum(most, self.room).sum() + _TOLERANCE)

    @property
    def groups_that_can_fill(self) -> Ints:
        """Any other's cap is idle, and its price would only repeat the budget's."""
        least, most = (np.bincount(self.groups, bound, len(self.room)) for bound in (self.least, self.most))
        left_by_others = self.total - (least.sum() - least)
        return np.flatnonzero(np.minimum(most, left_by_others) > self.room + _TOLERANCE)

    def respond(self, charge: Floats) -> tuple[Floats, Floats, float]:
        """Each stock's best trade if it paid `charge` a unit; how fast that falls with the charge; the total cost."""
        pull = -2 * self.own * self.deviation - charge
        side = np.where(pull > self.buying, 1.0, -1.0)
        excess = np.maximum(np.maximum(pull - self.buying, -pull - self.selling), 0)
        root = 2 * excess / (1.5 * self.impact + np.sqrt(2.25 * self.impact**2 + 8 * self.own * excess) + 1e-300)
        free = side * root**2
        trades = np.clip(free, self.least, self.most)
        slopes = (trades == free) * root / (2 * self.own * root + 0.75 * self.impact + 1e-300)
        size = np.abs(trades)
        costs = size * (np.where(trades > 0, self.buying, self.selling) + self.impact * np.sqrt(size))
        return trades, slopes, float((self.own * trades - pull) @ trades + costs.sum())


def solve(problem: Problem) -> Floats:
    """The trades x of a feasible problem."""
    factors = problem.loadings.shape[1]
    capped = problem.groups_that_can_fill
    design = np.column_stack([2 * problem.loadings, np.ones(len(problem.own)), problem.groups[:, None] == capped])
    constant = np.concatenate([2 * problem.exposure, [-problem.total], -problem.room[capped]])
    is_factor, is_group = np.arange(len(constant)) < factors, np.arange(len(constant)) > factors
    stiffest = (design**2).T @ (0.5 / problem.own) + 2 * is_factor
    tolerance = np.where(is_factor, 1e-9 * np.sqrt(problem.own.mean()), 10 * _TOLERANCE)

    def at(prices: Floats) -> tuple[Floats, Floats, float, Floats]:
        trades, slopes, cost = problem.respond(design @ prices)
        gradient = trades @ design + constant - 2 * prices * is_factor
        gradient[is_group & (prices <= 0) & (gradient < 0)] = 0  # a group with room has no price
        return trades, slopes, cost + constant @ prices - prices[:factors] @ prices[:factors], gradient

    prices = np.zeros(len(constant))
    trades, slopes, value, gradient = at(prices)
    for _ in range(_ITERATIONS):
        miss = np.abs(gradient / tolerance).max()
        if miss <= 1:
            return trades
        curvature = (design.T * slopes) @ design + np.diag(2 * is_factor + _DAMPING * stiffest * ~is_factor)
        step = _newton_step(curvature, gradient, at_zero=is_group & (prices <= 0))
        falling = is_group & (step < 0)
        step *= min((prices[falling] / -step[falling]).min(initial=1), 1)  # no further than a price of zero
        for _ in range(_HALVINGS):
            moved = np.where(is_group & (prices + step < 1e-12 * prices), 0, prices + step)
            found = at(moved)
            # Near the solution the dual's value no longer changes in floating point, but its gradient does.
            no_worse = found[2] >= value - 1e-13 * abs(value) and np.abs(found[3] / tolerance).max() < miss / 2
            if found[2] > value + 1e-4 * gradient @ step or found[3] @ step >= 0 or no_worse:
                break
            step /= 2
        prices, (trades, slopes, value, gradient) = moved, found
    if miss <= _NEAR_MISS:
        return trades
    raise ArithmeticError("the trade's solver did not converge")


def _newton_step(curvature: Floats, gradient: Floats, at_zero: np.ndarray) -> Floats:
    """Prices that are at zero move only upwards."""
    moving = ~at_zero | (gradient > 0)
    while True:
        step = np.zeros(len(gradient))
        step[moving] = np.linalg.solve(curvature[np.ix_(moving, moving)], gradient[moving])
        blocked = at_zero & (step < 0)
        if not blocked.any():
            return step
        moving &= ~blocked
