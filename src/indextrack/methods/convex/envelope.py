"""A trade whose costs are not convex, solved on their convex envelope (Moehle, Kochenderfer, Boyd and Ang 2021).

Each stock's cost is piecewise linear in its trade, and falls into convex pieces, such as buying it and selling its lots
at a loss. Given a price for each factor, for the budget and for each group, every piece's best trade has a closed form,
and a stock takes its best piece. That is the dual of the envelope, so its value is a lower bound. It is maximised with
the choice of piece smoothed. Then the pieces are fixed, which leaves a convex problem.
"""

from dataclasses import dataclass
from math import exp, log, sqrt
from typing import NamedTuple

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.compiling import NO_ALLOCATION, entry
from indextrack.errors import UserError
from indextrack.methods.convex.segments import Segments

_HEATS = (3e-3, 2e-4, 1e-5)  # over the number of stocks: the difference in cost below which two pieces are blended
_ROUGH, _EXACT = 1e-5, 1e-11  # how far the budget may be missed while the pieces are chosen, and at the end
_MOST_MISS = 50 * _EXACT
_ITERATIONS, _LINE_STEPS = 100, 80
_DAMPING = 1e-7  # gives the dual a curvature where no stock trades
_LEAST_RISK = 1e-4  # of the steepest term; with less, a stock's trade is lost in the rounding of the prices
_SMALL_GAP, _VAIN_SWAPS = 1e-6, 8  # swaps that help are not counted, since stocks that are alike all need one


@dataclass(frozen=True)
class Problem:
    """The problem in the trades x, which are changes in weight:

    min |exposure + loadings'x|² + Σ own (deviation + x)² + cost(x) + impact |x|^1.5

    over Σ x = total, and each group's Σ x <= room. Each x lies in one of its stock's `segments`, which give its cost.
    """

    loadings: Floats
    exposure: Floats
    own: Floats
    deviation: Floats
    impact: Floats
    segments: Segments
    total: float
    groups: Ints
    room: Floats

    def allows(self, least: Floats) -> bool:
        """Whether trades of at least these sizes can meet the budget and the caps. Some stock must take the rest."""
        by_group = np.bincount(self.groups, least, len(self.room))
        return bool(least.sum() <= self.total + 1e-12 and (by_group <= self.room + 1e-12).all())


class Solution(NamedTuple):
    """Trades with their objective, a `bound` below which no trades have one, and the dual's prices at that bound."""

    trades: Floats
    objective: float
    bound: float
    prices: Floats


class _Point(NamedTuple):
    """The dual at some prices.

    Attributes:
        trades: Each stock's, as a mean over its pieces.
        slopes: How fast each trade falls with its charge.
        shares: Each piece's part in its stock's trade.
        moves: Each piece's own best trade.
        costs: What that trade costs, with its charge.
    """

    prices: Floats
    value: float
    gradient: Floats
    trades: Floats
    slopes: Floats
    shares: Floats
    moves: Floats
    costs: Floats


def solve(problem: Problem, near: Floats | None = None, thorough: bool = True) -> Solution:
    """The best trades that are found for a feasible problem. `near` are the prices of a similar one.

    Few stocks are ever torn between two pieces. If `thorough`, their other pieces are tried too.
    """
    dual = _Dual(problem)
    prices: Floats = np.zeros(len(dual.constant)) if near is None else near
    for heat in _HEATS if near is None else _HEATS[1:]:
        blend = dual.maximise(prices, dual.every, heat / len(problem.own), _ROUGH)
        prices = blend.prices
    bound = dual.bound(prices)

    chosen = dual.likeliest(blend)
    best, untried = dual.maximise(prices, chosen, 0.0, _EXACT), dual.every.copy()
    if near is not None and (dual.miss(blend) > _ROUGH or dual.miss(best) > _MOST_MISS):
        return solve(problem, None, thorough)  # from far away, Newton's method may zigzag along a ridge
    tries = _VAIN_SWAPS * thorough
    while tries and best.value - bound >= _SMALL_GAP:
        if (piece := dual.best_rival(best.prices, chosen, untried)) is None:
            break
        swapped, untried[piece] = dual.with_piece(chosen, piece), False
        other = dual.maximise(best.prices, swapped, 0.0, _EXACT)
        if other.value < best.value and dual.miss(other) <= _MOST_MISS:
            best, chosen = other, swapped
        else:
            tries -= 1
    if dual.miss(best) > _MOST_MISS:
        raise UserError(
            "No trade can be worked out from these prices. Look in them for false jumps, and leave those out."
        )
    objective = best.value - float(dual.added_risk @ best.trades**2)
    return Solution(best.trades, objective, min(bound, objective), prices)


class _Dual:
    """The dual of a `Problem`. Its prices are the factors', then the budget's, then those of the groups with a cap."""

    def __init__(self, problem: Problem) -> None:
        self._problem, segments = problem, problem.segments
        count, self._factors = problem.loadings.shape
        capped = np.flatnonzero(np.isfinite(problem.room))
        self._design = np.column_stack([2 * problem.loadings, np.ones(count), problem.groups[:, None] == capped])
        self.constant = np.concatenate([2 * problem.exposure, [-problem.total], -problem.room[capped]])
        steepest = max((problem.own + (problem.loadings**2).sum(axis=1)).max(), np.abs(segments.slopes).max())
        own = np.maximum(problem.own, _LEAST_RISK * steepest)
        self.added_risk = own - problem.own
        self._stocks = np.column_stack([own, problem.own * problem.deviation, problem.impact])
        self._without_a_trade = float(problem.own @ problem.deviation**2)
        places = np.arange(len(self.constant))
        self._is_factor, self._is_group = places < self._factors, places > self._factors
        most_curvature = np.maximum((0.5 / own) @ self._design**2, 0.5 / own.max())  # a group may have no stock
        self._damping = np.where(self._is_factor, 2, _DAMPING * most_curvature)
        self._units = np.where(self._is_factor, 100 * sqrt(own.mean()), 1.0)
        self._pieces = segments.pieces
        self.stock_of = segments.stocks[self._pieces[:-1]]
        self.every = np.ones(len(self.stock_of), bool)
        self._firsts = np.searchsorted(self.stock_of, np.arange(count + 1))
        self._table = np.column_stack([segments.lows, segments.highs, segments.slopes, segments.levels])

    def at(self, prices: Floats, is_open: Bools, heat: float, stocks: Floats | None = None) -> _Point:
        """The dual where only the open pieces may be taken. `stocks` are other terms for each stock."""
        by_stock, by_piece = np.zeros((2, len(self._stocks))), np.zeros((4, len(is_open)))
        structure = self._stocks if stocks is None else stocks, self._firsts, self._pieces, self._table
        value = _respond(self._design @ prices, *structure, is_open, heat, by_stock, by_piece)
        of_factors = prices * self._is_factor
        value += self._without_a_trade + self.constant @ prices - of_factors @ of_factors
        gradient = self.constant - 2 * of_factors + by_stock[0] @ self._design
        return _Point(prices, value, gradient, by_stock[0], by_stock[1], by_piece[0], by_piece[1], by_piece[3])

    def bound(self, prices: Floats) -> float:
        """The dual's value without the added risk, which would raise it above the true least."""
        stocks = np.column_stack([self._problem.own.clip(min=1e-30), self._stocks[:, 1:]])
        return self.at(prices, self.every, 0.0, stocks).value

    def miss(self, point: _Point) -> float:
        """How far the point's trades are from the budget, the caps and the factors' prices."""
        return float(np.abs(point.gradient * self._is_free(point) / self._units).max())

    def maximise(self, prices: Floats, is_open: Bools, heat: float, tolerance: float) -> _Point:
        """The best prices, by Newton's method from these."""
        point = self.at(prices, is_open, heat)
        for _ in range(_ITERATIONS):
            if self.miss(point) <= tolerance:
                break
            point = self._along(point, self._newton_step(point), is_open, heat)
        return point

    def likeliest(self, blend: _Point) -> Bools:
        """A piece for each stock, with which the problem is feasible."""
        by_share = np.lexsort((blend.shares, self.stock_of))
        chosen = np.zeros(len(by_share), bool)
        chosen[by_share[self._firsts[1:] - 1]] = True
        if not self.is_feasible(chosen):  # selling more is the way to meet a budget or a cap
            lower = np.flatnonzero(blend.moves < blend.moves[chosen][self.stock_of])
            for piece in [*lower[np.argsort(-blend.shares[lower], kind="stable")], *self._firsts[:-1]]:
                chosen = self.with_piece(chosen, piece)
                if self.is_feasible(chosen):
                    break
        return chosen

    def best_rival(self, prices: Floats, chosen: Bools, untried: Bools) -> int | None:
        """The feasible swap that saves most at the prices of this choice. No swap gains more than it saves there."""
        costs = self.at(prices, self.every, 0.0).costs
        savings = (costs[chosen][self.stock_of] - costs) * untried
        rivals = np.flatnonzero(savings > _SMALL_GAP)
        ranked = rivals[np.argsort(-savings[rivals], kind="stable")].tolist()
        return next((piece for piece in ranked if self.is_feasible(self.with_piece(chosen, piece))), None)

    def with_piece(self, chosen: Bools, piece: int) -> Bools:
        """The choice in which this piece replaces its stock's."""
        changed = chosen & (self.stock_of != self.stock_of[piece])
        changed[piece] = True
        return changed

    def is_feasible(self, chosen: Bools) -> bool:
        return self._problem.allows(self._problem.segments.lows[self._pieces[:-1][chosen]])

    def _is_free(self, point: _Point) -> Bools:
        """The prices that may move. A group with room has none."""
        return ~self._is_group | (point.prices > 0) | (point.gradient > 0)

    def _newton_step(self, point: _Point) -> Floats:
        trading = self._design[point.slopes > 0]
        curvature = (trading.T * point.slopes[point.slopes > 0]) @ trading + np.diag(self._damping)
        free = self._is_free(point)
        while True:
            step = np.zeros(len(free))
            step[free] = np.linalg.solve(curvature if free.all() else curvature[free][:, free], point.gradient[free])
            blocked = self._is_group & (point.prices <= 0) & (step < 0)
            if not blocked.any():
                return step
            free &= ~blocked

    def _along(self, start: _Point, step: Floats, is_open: Bools, heat: float) -> _Point:
        """A point near the top of this line, by the slope: near the solution, the value is lost in rounding."""
        falling = self._is_group & (step < 0)
        longest = float(np.min(start.prices[falling] / -step[falling], initial=np.inf))
        first_slope = float(start.gradient @ step)
        low, low_slope, high, high_slope, length = 0.0, first_slope, np.inf, 0.0, min(1.0, longest)
        for attempt in range(_LINE_STEPS):
            prices = start.prices + length * step
            prices[falling & (prices < 1e-12 * start.prices)] = 0
            point = self.at(prices, is_open, heat)
            slope = float(point.gradient @ step)
            has_risen = slope >= 0 or point.value >= start.value - 1e-14 * abs(start.value)
            if (abs(slope) <= first_slope / 2 and has_risen) or (slope > 0 and length >= longest):
                break
            if slope > 0:
                low, low_slope = length, slope
            else:
                high, high_slope = length, slope
            share = min(max(low_slope / max(low_slope - high_slope, 1e-300), 0.1), 0.9)
            if attempt % 2:  # where the slope is a step, the secant creeps
                share = 0.5
            length = min(4 * length, longest) if high == np.inf else low + share * (high - low)
        return point


@entry(**NO_ALLOCATION)
def _respond(
    charges: Floats,
    stocks: Floats,
    firsts: Ints,
    pieces: Ints,
    segments: Floats,
    is_open: Bools,
    heat: float,
    by_stock: Floats,
    by_piece: Floats,
) -> float:
    """Each stock's best trade if it paid its charge on each unit. Returns the sum of their costs.

    It fills in `by_stock` with the trades and their slopes, and `by_piece` with the shares, trades, slopes and costs.
    A piece's share falls by a factor of e for each `heat` by which it costs more than its stock's best.
    """
    shares, moves, slopes, costs, total = by_piece[0], by_piece[1], by_piece[2], by_piece[3], 0.0
    for stock in range(len(charges)):
        own, impact = stocks[stock, 0], stocks[stock, 2]
        charge, least, best = charges[stock] + 2 * stocks[stock, 1], np.inf, 0
        for piece in range(firsts[stock], firsts[stock + 1]):
            if not is_open[piece]:
                continue
            at, last = pieces[piece], pieces[piece + 1] - 1
            while True:  # the piece is convex, so its best trade is in the first segment that does not end too soon
                pull = -charge - segments[at, 2]
                free, slope = pull / (2 * own), 1 / (2 * own)
                if impact > 0:
                    root = 2 * abs(pull) / (1.5 * impact + sqrt(2.25 * impact * impact + 8 * own * abs(pull)))
                    free, slope = root * root if pull > 0 else -root * root, root / (2 * own * root + 0.75 * impact)
                if free <= segments[at, 1] or at == last:
                    break
                at += 1
            move = min(max(free, segments[at, 0]), segments[at, 1])
            cost = (own * move - pull) * move + segments[at, 3] + impact * abs(move) * sqrt(abs(move))
            costs[piece], moves[piece], slopes[piece] = cost, move, slope if move == free else 0.0
            if cost < least:
                least, best = cost, piece

        weight, shift, squares, slope = 0.0, 0.0, 0.0, 0.0
        for piece in range(firsts[stock], firsts[stock + 1]):
            if is_open[piece]:
                excess = costs[piece] - least
                share = 1.0 if piece == best else exp(-excess / heat) if excess < 30 * heat else 0.0
                apart, shares[piece] = moves[piece] - moves[best], share
                weight, shift, squares = weight + share, shift + share * apart, squares + share * apart * apart
                slope += share * slopes[piece]
        for piece in range(firsts[stock], firsts[stock + 1]):
            shares[piece] /= weight
        spread = max(squares / weight - (shift / weight) ** 2, 0.0)
        by_stock[0, stock] = moves[best] + shift / weight
        by_stock[1, stock] = slope / weight + (spread / heat if spread > 0 else 0.0)
        total += least - heat * log(weight)
    return total
