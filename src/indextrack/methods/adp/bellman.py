"""Quadratic under-estimates of the value function, from iterated Bellman inequalities (Wang and Boyd).

The state is x = (s, W): the index's parts, and wealth. After a trade it is ξ = (s, a, cash), a being money in stocks.
A step multiplies ξ by gross returns, and costs the squared gap between Σs and W that follows.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from indextrack.arrays import Floats
from indextrack.methods.convex import qp

_GAP = 0.1  # the gap is solved for in this unit, which keeps the matrices' entries of one size


@dataclass(frozen=True)
class Model:
    """The control problem of one step: the moments of the gross returns of ξ, the discount, and the limits.

    Money is in units of the index's level.
    """

    parts: int
    mean: Floats
    """The mean of the gross returns of ξ over a step; `second` is their second moment."""
    second: Floats
    discount: float
    rows: Floats
    limits: Floats
    """The limits on the money a in stocks are rows @ a <= limits * W."""

    @cached_property
    def to_state(self) -> Floats:
        """The matrix that maps (ξ, 1) to (s, scaled gap, 1)."""
        gap = np.r_[-np.ones(self.parts), np.ones(len(self.mean) - self.parts)] / _GAP
        return block_diag(np.vstack([np.eye(self.parts, len(self.mean)), gap]), 1)

    @cached_property
    def moments(self) -> Floats:
        """The second moment of (returns, 1): a quadratic's expectation is its product with this, entry by entry."""
        return np.block([[self.second, self.mean[:, None]], [self.mean, 1]])

    @cached_property
    def cost(self) -> Floats:
        gap = self.to_state[self.parts] * _GAP
        return np.outer(gap, gap) * self.moments

    def trade(self, following: Floats, parts: Floats, wealth: float) -> Floats:
        """The money in each stock that minimises the step's cost plus the discounted value after it."""
        total = self.cost + self.discount * (self.to_state.T @ following @ self.to_state) * self.moments
        stocks = self.rows.shape[1]
        in_cash = np.r_[parts, np.zeros(stocks), wealth, 1]
        buying = np.vstack([np.zeros((self.parts, stocks)), np.eye(stocks), -np.ones(stocks), np.zeros(stocks)])
        return qp.solve(buying.T @ total @ buying, buying.T @ total @ in_cash, self.rows, self.limits * wealth)

    def myopic_trade(self, parts: Floats, wealth: float) -> Floats:
        """The money in each stock that minimises the step's cost alone."""
        return self.trade(np.zeros((self.parts + 2, self.parts + 2)), parts, wealth)


def solve(model: Model, parts: Floats, wealth: float, iterations: int, solver: str) -> tuple[float, Floats]:
    """V₀ at this state, a lower bound on any policy's cost, and V₁ as a matrix over (s, scaled gap, 1)."""
    import cvxpy as cp

    size = len(model.mean)
    count = model.parts
    scale = 1 - model.discount
    # Every constraint as a row that is at least zero on (ξ, 1); the S-procedure takes products of pairs of them.
    on_wealth = np.outer(model.limits, np.ones(size - count)) - np.pad(model.rows, ((0, 0), (0, 1)))
    constraints = block_diag(np.eye(count), on_wealth, 1)
    # Coordinates in which the scaled gap takes the place of cash.
    to_gap = np.eye(size + 1)
    to_gap[size - 1] = model.to_state[count]
    basis = np.linalg.inv(to_gap)
    constraints = constraints @ basis

    values = [cp.Variable((count + 2, count + 2), symmetric=True) for _ in range(iterations)]
    conditions = [value[:-1, :-1] >> 0 for value in values]
    for value, following in zip(values, [*values[1:], values[0]], strict=True):
        now, later = (model.to_state.T @ each @ model.to_state for each in (value, following))
        slack = scale * model.cost + model.discount * cp.multiply(later, model.moments) - now
        multipliers = cp.Variable((len(constraints),) * 2, symmetric=True)
        # The slack is of the order of a day's variance; the solver's tolerance must be small beside that.
        matrix = basis.T @ slack @ basis / (scale * _GAP**2) - constraints.T @ multipliers @ constraints
        conditions += [(matrix + matrix.T) / 2 >> 0, multipliers >= 0]
    here = np.r_[parts, (wealth - parts.sum()) / _GAP, 1]
    problem = cp.Problem(cp.Maximize(here @ values[0] @ here / _GAP**2), conditions)
    with warnings.catch_warnings(action="ignore"):
        try:
            problem.solve(solver=solver)
        except cp.SolverError as error:
            raise ArithmeticError(f"{solver} failed") from error
    if problem.status not in ("optimal", "optimal_inaccurate"):
        raise ArithmeticError(f"{solver} ended as {problem.status}")
    bound = float(here @ values[0].value @ here) / scale
    return bound, np.asarray(values[1 % iterations].value) / scale
