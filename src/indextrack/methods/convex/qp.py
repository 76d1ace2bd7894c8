"""min w'Qw over weights that sum to one, by block principal pivoting (Júdice and Pires).

A linear term is not needed: where the weights sum to one, c'w = w'(c1')w.
"""

import numpy as np
from numba import njit

from indextrack.arrays import Floats, Ints

AT_ZERO, FREE, AT_CAP = 0, 1, 2
_SLACK = 1e-10
_RIDGE = 1e-11  # of the mean variance; keeps a singular block factorable
_BLOCK_RETRIES = 3  # exchanges of a whole block that may fail to help
_NEWTON_STEPS, _NEWTON_TOLERANCE = 200, 1e-14
_SOLVER_TOLERANCE = 1e-10
_compiled = njit(cache=True, fastmath={"reassoc", "contract"})  # for all alike; fund/kernel.py says why


@_compiled
def project(point: Floats, lower: Floats, upper: Floats, total: float) -> Floats:
    """The nearest point with this total between the bounds: clip(point - τ), with τ found by safeguarded Newton."""
    low, high = (point - upper).min(), (point - lower).max()
    shift = min(max((point.sum() - total) / len(point), low), high)
    nearest = np.empty(len(point))
    for _ in range(_NEWTON_STEPS):
        free = 0
        for i in range(len(point)):
            nearest[i] = min(max(point[i] - shift, lower[i]), upper[i])
            free += lower[i] < nearest[i] < upper[i]
        excess = nearest.sum() - total
        if abs(excess) <= _NEWTON_TOLERANCE:
            break
        if excess > 0:
            low = shift
        else:
            high = shift
        shift += excess / max(free, 1)
        if not low < shift < high:
            shift = (low + high) / 2
    return nearest


@_compiled
def _substitute(factor: Floats, right: Floats) -> Floats:
    """Solve L L' x = right."""
    x = right.copy()
    for i in range(len(x)):
        total = x[i]
        for j in range(i):
            total -= factor[i, j] * x[j]
        x[i] = total / factor[i, i]
    for i in range(len(x) - 1, -1, -1):
        x[i] /= factor[i, i]
        pivot = x[i]
        for j in range(i):
            x[j] -= factor[i, j] * pivot
    return x


@_compiled
def pivot(risk: Floats, cap: Floats, guess: Ints) -> tuple[Floats, bool]:
    """The minimiser with every weight in [0, cap], and whether it was reached; if not, the weights are only feasible.

    `guess` says which weights sit at a bound, and is updated: the next, similar problem starts from it.
    """
    count = len(risk)
    scale = max(np.trace(risk) / count, 1e-300)
    weights = np.zeros(count)
    wrong = np.zeros(count, np.int64)
    fewest = count + 1
    patience = 0
    for _ in range(100 + 10 * min(count, 50)):
        # Minimise over the free weights, with the others at their bounds. `price` is the budget's multiplier.
        if not (guess == FREE).any():
            guess[:] = FREE
        free = np.flatnonzero(guess == FREE)
        block = np.empty((len(free), len(free)))
        pull = np.zeros(len(free))
        for i in range(count):
            weights[i] = cap[i] if guess[i] == AT_CAP else 0.0
        capped = weights.sum()
        for a in range(len(free)):
            row = risk[free[a]]
            for b in range(len(free)):
                block[a, b] = row[free[b]] + scale / count  # a constant on the simplex that removes a null direction
            block[a, a] += _RIDGE * scale
            if capped > 0:
                for i in range(count):
                    pull[a] += row[i] * weights[i]
        factor = np.ascontiguousarray(np.linalg.cholesky(block))
        unit = _substitute(factor, np.ones(len(free)))
        offset = _substitute(factor, pull)
        price = (1 - capped + offset.sum()) / unit.sum()
        for a in range(len(free)):
            weights[free[a]] = price * unit[a] - offset[a]
        price -= scale / count * (1 - capped)

        # Find the free weights that are out of bounds, and the bound ones that would do better free.
        errors = 0
        for i in range(count):
            if guess[i] == FREE:
                misplaced = weights[i] < -_SLACK or weights[i] > cap[i] + _SLACK
            else:
                slope = -price
                for j in range(count):
                    slope += risk[i, j] * weights[j]
                misplaced = (slope if guess[i] == AT_CAP else -slope) > _SLACK * scale
            if misplaced:
                wrong[errors] = i
                errors += 1
        if errors == 0:
            for i in range(count):
                weights[i] = min(weights[i], cap[i]) if weights[i] > _SLACK else 0.0
            return weights / weights.sum(), True

        # Exchange them all, or only the last while that does not help: one at a time breaks a cycle (Murty).
        if errors < fewest:
            fewest = errors
            patience = _BLOCK_RETRIES
        else:
            patience -= 1
        first = 0 if patience >= 0 else errors - 1
        for i in wrong[first:errors]:
            if guess[i] != FREE:
                guess[i] = FREE
            elif weights[i] < 0:
                guess[i] = AT_ZERO
            else:
                guess[i] = AT_CAP
    return project(weights, np.zeros(count), cap, 1.0), False


@_compiled
def least_risks(risk: Floats, cap: Floats, sets: Ints) -> Floats:
    """The minimum on each row of `sets`. A set that the caps leave too small counts as worse than any other."""
    size = sets.shape[1]
    least = np.empty(len(sets))
    worst = np.diag(risk).max()
    block = np.empty((size, size))
    for row, chosen in enumerate(sets):
        for a in range(size):
            for b in range(size):
                block[a, b] = risk[chosen[a], chosen[b]]
        if cap[chosen].sum() < 1 - 1e-12:
            least[row] = 2 * worst
        else:
            weights = pivot(block, cap[chosen], np.full(size, FREE, np.int8))[0]
            least[row] = weights @ block @ weights
    return least


def solve_linear(risk: Floats, rows: Floats, bounds: Floats) -> Floats:
    """The minimiser under rows @ w <= bounds: slower than pivoting, and general."""
    return solve(risk, np.zeros(len(risk)), np.vstack([np.ones(len(risk)), rows]), np.append(1, bounds), equalities=1)


def solve(square: Floats, linear: Floats, rows: Floats, bounds: Floats, equalities: int = 0) -> Floats:
    """min x'(square)x + 2 linear'x under rows @ x <= bounds, of which the first are equalities. By Clarabel."""
    import clarabel
    from scipy import sparse

    options = clarabel.DefaultSettings()
    options.verbose = False
    options.max_threads = 1
    options.tol_gap_abs = options.tol_gap_rel = options.tol_feas = _SOLVER_TOLERANCE
    scale = max(np.trace(square) / len(square), 1e-300)
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(bounds) - equalities)]
    upper_triangle = sparse.csc_matrix(np.triu(square) / scale)
    solver = clarabel.DefaultSolver(upper_triangle, linear / scale, sparse.csc_matrix(rows), bounds, cones, options)
    result = solver.solve()
    if str(result.status) not in ("Solved", "AlmostSolved"):
        raise ArithmeticError(f"the quadratic problem ended as {result.status}")
    return np.array(result.x)
