"""What an action does to a paper portfolio, and what it earns, compiled."""

import numpy as np
from numba import njit

from indextrack.arrays import Floats
from indextrack.compiling import INNER, NO_ALLOCATION, entry
from indextrack.methods.agent.arrays import Days, Positions

STEP = 0.02
"""An action of 1 moves the root of a stock's weight by this much of the root of an equal weight."""
LARGEST_ACTION = 5.0
_LARGEST_REWARD = 30.0
_TINY = 1e-30


@entry()
def revise(days: Days, positions: Positions, actions: Floats, changes: Floats) -> None:
    """Move the weights by the actions, and fill in the change that each stock's own action made."""
    weights = positions.weights
    for fund in range(len(days.revision)):
        stocks, listed = range(days.first[fund], days.first[fund + 1]), days.listed[days.revision[fund]]
        step, total = STEP / np.sqrt(_listed_count(days, fund)), 0.0
        for stock in stocks:
            action = min(max(actions[stock], -LARGEST_ACTION), LARGEST_ACTION) if listed[stock] else 0.0
            changes[stock] = max(np.sqrt(weights[stock]) + step * action, 0) ** 2 - weights[stock]
            total += weights[stock] + changes[stock]
            positions.last_action[stock] = action
            positions.usual_action[stock] += 0.2 * (action - positions.usual_action[stock])
        for stock in stocks:
            weights[stock] = max(weights[stock] + changes[stock], 0) / (total + _TINY)
            changes[stock] /= total + _TINY


@entry()
def reward(
    days: Days, weights: Floats, changes: Floats, ahead: int, one_sided: bool, power: float, rewards: Floats
) -> None:
    """Fill in what each stock's own change took off the error of the next `ahead` returns, given the others' changes.

    With L the sum of the gaps' powers, it is (L without the change - L) / L, in units that make it about the same for
    any fund and power. A day on which the stock has no return neither earns nor costs.
    """
    gaps, without = np.empty(ahead), np.empty(ahead)
    for fund in range(len(days.revision)):
        stocks, revision = range(days.first[fund], days.first[fund + 1]), days.revision[fund]
        today, levels = days.today[fund, revision], days.levels[revision]
        gaps[:] = 0
        for stock in stocks:
            coming, shares = days.held[stock, today : today + ahead], weights[stock] / levels[stock]
            for day in range(ahead):
                gaps[day] += shares * coming[day]
        size = _TINY
        for day in range(ahead):
            size = max(size, abs(gaps[day]))
        loss = _loss(gaps, 1 / size, one_sided, power)
        unit = 2 / power * np.sqrt(_listed_count(days, fund)) / STEP / (loss + 1e-6)
        for stock in stocks:
            coming, change, shares = days.held[stock, today : today + ahead], changes[stock], 1 / levels[stock]
            for day in range(ahead):
                without[day] = gaps[day] - change * (shares * coming[day] - gaps[day]) * (coming[day] != 0)
            earned = (_loss(without, 1 / size, one_sided, power) - loss) * unit
            rewards[stock] = min(max(earned, -_LARGEST_REWARD), _LARGEST_REWARD)


@entry()
def advance(days: Days, positions: Positions) -> None:
    """Carry each fund to its next revision. The weights drift with prices, and those of stocks that left are shared.

    Where the published weights have changed by more than their drift, the portfolio makes the same change.
    """
    weights, momentum = positions.weights, positions.momentum
    for fund in range(len(days.revision)):
        days.revision[fund] += 1
        stocks, now = range(days.first[fund], days.first[fund + 1]), days.revision[fund]
        listed, was_listed, count = days.listed[now], days.listed[now - 1], _listed_count(days, fund)
        published = drifted = mean = total = 0.0
        for stock in stocks:
            growth = days.levels[now, stock] / days.levels[now - 1, stock]
            weights[stock] *= growth * listed[stock]
            momentum[stock] = (0.9 * momentum[stock] + 5 * np.log(growth)) * listed[stock]
            mean += momentum[stock] / count
            if listed[stock] and was_listed[stock]:
                published += days.published[now, stock]
                drifted += days.published[now - 1, stock] * growth
        for stock in stocks:
            if listed[stock] and not was_listed[stock]:
                weights[stock] = days.published[now, stock] or weights[stock] or _of_a_peer(days, weights, fund, stock)
        for stock in stocks:
            if listed[stock] and was_listed[stock] and published and drifted:
                before = days.published[now - 1, stock] * days.levels[now, stock] / days.levels[now - 1, stock]
                # As shares of each total, since a joiner lowers all the others, and the scaling below does that.
                weights[stock] = max(weights[stock] + days.published[now, stock] - before * published / drifted, 0)
            total += weights[stock]
        for stock in stocks:
            weights[stock] = weights[stock] / total if total else listed[stock] / count
            momentum[stock] -= mean * listed[stock]


@njit(**INNER, **NO_ALLOCATION)
def _of_a_peer(days: Days, weights: Floats, fund: int, joiner: int) -> float:
    """A joiner's first weight: that of the stock nearest in size, or without sizes half an equal one."""
    now = days.revision[fund]
    sizes, nearest, weight = days.sizes[now], np.inf, 0.5 / _listed_count(days, fund)
    for stock in range(days.first[fund], days.first[fund + 1]):
        if days.listed[now, stock] and days.listed[now - 1, stock] and sizes[stock] > 0 and sizes[joiner] > 0:
            distance = abs(np.log(sizes[stock] / sizes[joiner]))
            if distance < nearest:
                nearest, weight = distance, weights[stock]
    return weight


@njit(**INNER, **NO_ALLOCATION)
def _listed_count(days: Days, fund: int) -> int:
    """The number of the fund's stocks that can be held, and at least one."""
    count = 0
    for stock in range(days.first[fund], days.first[fund + 1]):
        count += days.listed[days.revision[fund], stock]
    return max(count, 1)


@njit(**INNER, **NO_ALLOCATION)
def _loss(gaps: Floats, scale: float, one_sided: bool, power: float) -> float:
    """The sum of the scaled gaps' powers; the scale keeps a high power from vanishing."""
    total, above = 0.0, 0.0 if one_sided else 1.0
    if power == 2:  # a general power is many times slower
        for day in range(len(gaps)):
            total += gaps[day] ** 2 * (1.0 if gaps[day] < 0 else above)
        return total * scale**2
    for day in range(len(gaps)):
        total += abs(gaps[day] * scale) ** power * (1.0 if gaps[day] < 0 else above)
    return total
