"""The features of `observation.py`, compiled."""

import numpy as np
from numba import njit

from indextrack.arrays import Floats, Ints
from indextrack.compiling import INNER, NO_ALLOCATION, entry
from indextrack.methods.agent.arrays import Days, Positions
from indextrack.methods.agent.observation import BOUND, NAMES

_COUNT = len(NAMES)
_NEWTON, _OWN, _FUND = NAMES.index("newton_medium"), NAMES.index("log_weight"), NAMES.index("fund_stocks")
_SERIES = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2))  # of each pull: shares or weights, and the half-life
_TINY = 1e-16
_BORROWED = 0.03  # the weight of the usual variance in a stock's own, which steadies that of a young one
_DAMPING = 0.5
_ITERATIONS, _TOLERANCE = 6, 0.01  # of the conjugate gradients; the tolerance is on the squared residual


@entry()
def observe(days: Days, positions: Positions, first: int, end: int, observations: Floats) -> None:
    """Fill in the row of each stock of the funds from `first` to `end`. That of one which cannot be held is zero."""
    observations[days.first[first] : days.first[end]] = 0
    for fund in range(first, end):
        listed = days.listed[days.revision[fund]]
        stocks, count = np.empty(days.first[fund + 1] - days.first[fund], np.int64), 0
        for stock in range(days.first[fund], days.first[fund + 1]):
            stocks[count] = stock
            count += listed[stock]
        if count:
            _observe_fund(days, positions, fund, stocks[:count], observations)


@njit(**INNER)
def _observe_fund(days: Days, positions: Positions, fund: int, stocks: Ints, observations: Floats) -> None:
    count, look, revision = len(stocks), days.decay.shape[1], days.revision[fund]
    start = days.today[fund, revision] - look
    day_weights = _day_weights(days.decay, days.day_weights[fund, start : start + look])
    weights, scales = np.empty(count), np.ones((2, count))
    for i in range(count):
        weights[i], scales[0, i] = positions.weights[stocks[i]], 1 / days.levels[revision, stocks[i]]

    # For each series: the fund's mean squared gap, and each stock's product with that gap and with itself.
    errors, products, squares = np.empty(5), np.empty((5, count)), np.empty((5, count))
    gaps, weighted = np.empty(look, np.float32), np.empty(look, np.float32)
    for series in range(5):
        kind, half_life = _SERIES[series]
        returns = days.active if kind else days.held
        if series == 0 or series == 3:
            _combine(returns, stocks, start, weights, scales[kind], gaps)
        _multiply(gaps, day_weights[half_life], weighted)
        errors[series] = _dot(weighted, gaps) + _TINY
        for i in range(count):
            row, scale = returns[stocks[i], start : start + look], scales[kind, i]
            product, square = _product_and_square(row, weighted, day_weights[half_life])
            products[series, i], squares[series, i] = product * scale, square * scale**2

    unknown = np.empty(count)
    for i in range(count):
        unknown[i] = _unknown_share(days.active[stocks[i], start : start + look], day_weights[1])
    variances = _variances(squares[3], unknown)
    features = np.zeros((count, _COUNT), np.float32)
    for series in range(5):
        of_days = day_weights[_SERIES[series][1]]
        noise = errors[series] * _dot(of_days, of_days) + _TINY**2
        for i in range(count):
            squares[series, i] += unknown[i] * variances[i] + _TINY  # so that a young stock does not look safe
            features[i, series] = _squashed(
                (errors[series] - products[series, i]) / np.sqrt(noise * squares[series, i])
            )
    for half_life in range(1, 3):
        step = _newton_step(
            days.held,
            stocks,
            start,
            scales[0],
            day_weights[half_life],
            weights,
            products[half_life],
            squares[half_life],
        )
        for i in range(count):
            features[i, _NEWTON + half_life - 1] = _squashed(
                10 * step[i] * np.sqrt(count / (weights[i] + 0.03 / count))
            )
    _describe(days, positions, fund, stocks, variances, unknown, errors, features)
    for i in range(count):
        for column in range(_COUNT):
            observations[stocks[i], column] = min(max(features[i, column], -BOUND), BOUND)


@njit(**INNER)
def _describe(
    days: Days,
    positions: Positions,
    fund: int,
    stocks: Ints,
    variances: Floats,
    unknown: Floats,
    errors: Floats,
    features: Floats,
) -> None:
    """The features that say what kind of stock it is, and in what kind of fund."""
    count, revision = len(stocks), days.revision[fund]
    priors, has_sizes, published = _priors(days, fund, stocks, variances)
    logs = np.empty(count)
    mean = square = precision = concentration = 0.0
    for i in range(count):
        logs[i] = np.log(variances[i]) / 2
        mean, square = mean + logs[i] / count, square + logs[i] ** 2 / count
        precision += 1 / variances[i]
        concentration += positions.weights[stocks[i]] ** 2 * count
    spread, error = np.sqrt(max(square - mean**2, 0)) + 0.01, np.log(errors[1] * count) / 2
    of_fund = (
        np.log(count / 60) / 2,
        np.log(errors[1] * precision) / 2,
        np.tanh(2 * np.log(errors[1] / errors[3])),
        np.log(concentration + _TINY),
        1.0 if has_sizes else 0.0,
        published,
    )
    for i in range(count):
        stock = stocks[i]
        weight = positions.weights[stock] * count
        log_weight, log_prior = np.log(weight + 0.02) / 2, np.log(priors[i] * count + 0.02) / 2
        as_published = days.published[revision, stock] * count
        of_stock = (
            log_weight,
            np.sqrt(weight) - 1,
            min(max((logs[i] - mean) / spread, -3), 3),
            (logs[i] - error) / 2,
            log_prior,
            log_weight - log_prior,
            positions.last_action[stock] / 2,
            positions.usual_action[stock],
            min(max(positions.momentum[stock], -3), 3),
            unknown[i],
            _squashed(10 * (np.sqrt(as_published) - np.sqrt(weight))) if published else 0.0,
        )
        for column in range(len(of_stock)):
            features[i, _OWN + column] = of_stock[column]
        for column in range(len(of_fund)):
            features[i, _FUND + column] = of_fund[column]


@njit(**INNER)
def _priors(days: Days, fund: int, stocks: Ints, variances: Floats) -> tuple[Floats, bool, float]:
    """Each stock's likely weight before any return is seen; whether sizes are known; and the weight published.

    The weights are the published ones, or else follow size, or else the inverse of the variance.
    """
    count, revision = len(stocks), days.revision[fund]
    priors, published, logs, sized = np.empty(count), 0.0, 0.0, 0
    for i in range(count):
        published += days.published[revision, stocks[i]]
        # A volatile stock trades more for its cap.
        priors[i] = days.sizes[revision, stocks[i]] / (variances[i] if days.sized_by_trading[fund] else 1)
        if priors[i] > 0:
            logs, sized = logs + np.log(priors[i]), sized + 1
    total = 0.0
    for i in range(count):
        if published:
            priors[i] = days.published[revision, stocks[i]]
        elif not sized:
            priors[i] = 1 / variances[i]
        elif not priors[i] > 0:
            priors[i] = np.exp(logs / sized - 1)  # one of unknown size counts as one of the smaller
        total += priors[i]
    for i in range(count):
        priors[i] /= total
    return priors, sized > 0, published


@njit(**INNER)
def _variances(squares: Floats, unknown: Floats) -> Floats:
    """Each stock's variance on the days on which it has a return."""
    logs = known = 0.0
    for i in range(len(squares)):
        share = max(1 - unknown[i], 0)
        logs, known = logs + share * np.log(squares[i] / (share + _TINY) + _TINY), known + share
    usual, variances = np.exp(logs / (known + _TINY)), np.empty(len(squares))
    for i in range(len(squares)):
        variances[i] = (squares[i] + _BORROWED * usual) / (1 - unknown[i] + _BORROWED)
    return variances


@njit(**INNER)
def _newton_step(
    returns: Floats,
    stocks: Ints,
    start: int,
    scales: Floats,
    day_weights: Floats,
    weights: Floats,
    slopes: Floats,
    squares: Floats,
) -> Floats:
    """The change d of zero sum that minimises (w + d)'G(w + d) + Σ damping d², by projected conjugate gradients.

    G, the second moment of the returns, is never formed, so the work grows only in step with the number of stocks.
    `slopes` is Gw, and `squares` is G's diagonal.
    """
    count, look = len(stocks), len(day_weights)
    step, residual, direction, curved, damping, inverse = np.zeros((6, count))
    gaps, weighted = np.empty(look, np.float32), np.empty(look, np.float32)
    mean = precision = inverses = 0.0
    for i in range(count):
        mean += squares[i] / count
    for i in range(count):
        precision += 1 / max(squares[i], mean / 10)
    for i in range(count):
        damping[i] = _DAMPING / precision / (weights[i] + 0.03 / count)
        residual[i], inverse[i] = -slopes[i], 1 / (squares[i] + damping[i])
        inverses += inverse[i]

    first = last = 0.0
    for iteration in range(_ITERATIONS):
        multiplier = size = curvature = 0.0
        for i in range(count):
            multiplier += residual[i] * inverse[i] / inverses
        for i in range(count):
            residual[i] -= multiplier
            size += residual[i] ** 2 * inverse[i]
        first = first if iteration else size
        if size <= _TOLERANCE * first:
            break
        for i in range(count):
            direction[i] = residual[i] * inverse[i] + (size / last * direction[i] if iteration else 0)
        _combine(returns, stocks, start, direction, scales, gaps)
        _multiply(gaps, day_weights, weighted)
        for i in range(count):
            curved[i] = _dot(returns[stocks[i], start : start + look], weighted) * scales[i] + damping[i] * direction[i]
            curvature += curved[i] * direction[i]
        if not curvature > 0:
            break
        for i in range(count):
            step[i] += size / curvature * direction[i]
            residual[i] -= size / curvature * curved[i]
        last = size
    return step


@njit(**INNER)
def _day_weights(decay: Floats, of_days: Floats) -> Floats:
    """For each half-life, the weight of each past return. They sum to one, or to zero if there is no past."""
    weights = np.empty_like(decay)
    for half_life in range(len(decay)):
        row, scale = weights[half_life], np.float32(1 / (_dot(decay[half_life], of_days) + _TINY))
        for day in range(len(row)):
            row[day] = decay[half_life, day] * of_days[day] * scale
    return weights


@njit(**INNER, **NO_ALLOCATION)
def _combine(returns: Floats, stocks: Ints, start: int, weights: Floats, scales: Floats, gaps: Floats) -> None:
    """Fill in the gap that these weights had on each past day."""
    gaps[:] = 0
    for i in range(len(stocks)):
        row, weight = returns[stocks[i], start : start + len(gaps)], np.float32(weights[i] * scales[i])
        for day in range(len(gaps)):
            gaps[day] += weight * row[day]


@njit(**INNER, **NO_ALLOCATION)
def _multiply(left: Floats, right: Floats, product: Floats) -> None:
    for day in range(len(left)):
        product[day] = left[day] * right[day]


@njit(**INNER, **NO_ALLOCATION)
def _dot(left: Floats, right: Floats) -> float:
    total = np.float32(0)
    for day in range(len(left)):
        total += left[day] * right[day]
    return float(total)


@njit(**INNER, **NO_ALLOCATION)
def _product_and_square(row: Floats, weighted: Floats, day_weights: Floats) -> tuple[float, float]:
    product = square = np.float32(0)
    for day in range(len(row)):
        product += row[day] * weighted[day]
        square += row[day] * row[day] * day_weights[day]
    return float(product), float(square)


@njit(**INNER, **NO_ALLOCATION)
def _unknown_share(row: Floats, day_weights: Floats) -> float:
    known = np.float32(0)
    for day in range(len(row)):
        known += day_weights[day] * np.float32(row[day] != 0)
    return max(1 - float(known), 0)


@njit(**INNER, **NO_ALLOCATION)
def _squashed(value: float) -> float:
    """The inverse hyperbolic sine, which leaves small values alone. The library's own is three times as slow."""
    return np.copysign(np.log(abs(value) + np.sqrt(value * value + 1)), value)
