"""`adaptive`'s objective, in which error is weighed against what a trade costs, and the weights that minimise it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.methods.adaptive.forecast import Forecast
from indextrack.methods.convex import names
from indextrack.methods.convex.charges import Charges
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.convex.lot_trade import LotOptimum, LotTrade, Restricted, WarmStart
from indextrack.methods.convex.trade import ConvexOptimum, TradeProblem, risk_of_fractions

_FEW_NAMES = 10  # beyond these there are fewer kicks, since each costs more and finds less
_STEPS, _TOLERANCE = 12, 0.005  # of the search for the error at which the root's slope is taken
_TOLERANCE_BY_LOT = 0.03  # there the error jumps whenever a stock changes sides
_LONGEST_STEP = 30  # times the miss; where the objective is nearly flat, a secant leads far away

Optimum = TypeVar("Optimum", ConvexOptimum, LotOptimum)


class Solution(NamedTuple):
    """Weights for each asset of the past, and the `TradeProblem` that they solve; None if no stock could be bought.

    With lots, `gap` is how far their objective in that problem may be above its least, as a fraction of the wealth.
    """

    weights: Floats
    problem: TradeProblem | None
    gap: float = 0.0


@dataclass(frozen=True)
class Tradeoff:
    """min price × √(e² + (w - b)'S(w - b)) + charges(w - held), as a fraction of the wealth.

    At a given error, the root's tangent turns this into a `TradeProblem`. The minimum is where that problem's solution
    has the very error at which the tangent was taken.

    Attributes:
        forecast: The target b, its own error e, and the risk S of straying from it.
        price: What a unit of error a period costs.
        least_error: The least e, a period. Near zero, any cost would seem worth paying.
        charges: The fees, impact and tax of a trade.
    """

    forecast: Forecast
    price: float
    least_error: float
    charges: Charges

    def error(self, weights: Floats) -> float:
        """The root, a period."""
        return self.forecast.error_of(weights, self.least_error)

    def objective(self, weights: Floats) -> float:
        return self.price * self.error(weights) + self.charges.total(weights - self.charges.held)

    def tangent(self, feasible: FeasibleSet, error: float) -> TradeProblem:
        """The problem in which variance is priced at the root's slope at this error, which is 1 / (2 error)."""
        target = self.forecast.beside_funds(feasible.frozen).target
        return TradeProblem(target, self.forecast.risk, self.price / (2 * error), self.charges, feasible)

    def best(self, feasible: FeasibleSet, kicks: int, rng: np.random.Generator) -> Solution:
        """The best feasible weights that are found. `kicks` are those of a first search for names."""
        if not feasible.names:
            return Solution(feasible.frozen, None)
        dense = self._best_on(feasible.with_lower(0), np.arange(len(feasible.columns)))
        fractions = dense.weights[feasible.columns] / feasible.budget
        chosen = fractions[fractions > 0]
        if len(chosen) <= feasible.names and (chosen >= feasible.lower).all():  # so neither limit binds
            return dense
        return min(self._with_few_names(feasible, fractions, kicks, rng), key=self._loss)

    def _loss(self, solution: Solution) -> float:
        return self.objective(solution.weights)

    def _best_on(self, feasible: FeasibleSet, support: Ints) -> Solution:
        """The best weights on these names."""
        if (tax := self.charges.by_lot) is None:
            problem, optimum = self._at_its_error(feasible, lambda each: each.convex_optimum(support), _TOLERANCE)
            return Solution(problem.without_small_orders(optimum), problem)
        start = WarmStart()
        problem, rough = self._at_its_error(
            feasible, lambda each: LotTrade(each, tax, start).optimum(support), _TOLERANCE_BY_LOT
        )
        best = LotTrade(problem, tax, start).at(support, rough.tax_prices)
        return min((Solution(each.weights, problem, each.gap) for each in (best, rough)), key=self._loss)

    def _at_its_error(
        self, feasible: FeasibleSet, solve: Callable[[TradeProblem], Optimum], tolerance: float
    ) -> tuple[TradeProblem, Optimum]:
        """The best tangent and its optimum, by a secant search for the logarithm of their error within a bracket."""
        low = level = np.log(max(self.forecast.beside_funds(feasible.frozen).error, self.least_error))
        high, last, found = np.inf, None, []
        for _ in range(_STEPS):
            problem = self.tangent(feasible, np.exp(level))
            found.append((problem, solve(problem)))
            miss = np.log(self.error(found[-1][1].weights)) - level
            low, high = (level, high) if miss > 0 else (low, level)
            if min(abs(miss), high - low) < tolerance:
                break
            slope = 1.0 if last is None else max((last[1] - miss) / (level - last[0]), 1 / _LONGEST_STEP)
            last, level = (level, miss), level + miss / slope
            if not low < level < high:
                level = (low + high) / 2
        return min(reversed(found), key=lambda each: round(self.objective(each[1].weights), 14))

    def _with_few_names(
        self, feasible: FeasibleSet, dense: Floats, kicks: int, rng: np.random.Generator
    ) -> list[Solution]:
        """The best weights on each set of names that is worth trying; `dense` are the fractions without those limits.

        The sets are today's names; the same after the changes that repay their cost; and, where there is room, the same
        with the largest of `dense`, which suit an account whose gains keep it from its best weights.
        """
        forecast = self.forecast.beside_funds(feasible.frozen)
        risk = risk_of_fractions(forecast.target, forecast.risk, feasible)
        held, wanted = self.charges.held[feasible.columns] / feasible.budget, forecast.target[feasible.columns]
        start = feasible.with_lower(0).project(wanted / max(wanted.sum(), 1e-300))
        search = names.Search(risk, feasible, start, feasible.lower)
        if not held.any():
            is_opening = not self.charges.held.any()
            kicks = round(kicks * min(_FEW_NAMES / feasible.names, 1) ** 2) if is_opening else 0
            return [self._best_on(feasible, feasible.support(search.kicked(search.from_scratch(held), kicks, rng)))]

        quote = self.charges.by_lot and self.charges.by_lot.quote
        stuck = (held > 0) & ~quote.may_close[feasible.columns] if quote else np.zeros(len(held), bool)
        today = feasible.support(held + stuck)
        kept = self._best_on(feasible, today)
        aversion = self.tangent(feasible, self.error(kept.weights)).aversion
        search = replace(search, keeping=(_cost_of_replacing(self.charges)[feasible.columns] + stuck) / aversion)
        changed = feasible.support(search.swapped(today))
        filled = feasible.support(dense + np.isin(np.arange(len(dense)), today))
        others = dict.fromkeys(tuple(each) for each in (changed, filled) if not np.array_equal(each, today))
        found = [kept]
        for support in map(np.array, others):
            if stuck[support].sum() >= stuck[today].sum():
                with suppress(Restricted):
                    found.append(self._best_on(feasible, support))
        return found


def _cost_of_replacing(charges: Charges) -> Floats:
    """For each asset, the cost of selling it alone, with its tax, and of buying as much of another."""
    held, tax, by_lot = charges.held, charges.tax, charges.by_lot
    fees = charges.on_orders(-held) + charges.on_orders(held)
    if by_lot:
        return fees + (by_lot.quote.sizes * by_lot.rates(by_lot.prices(0 * held))).sum(axis=0) / charges.wealth
    return fees + held * tax.marginal(tax.taxed_share(held * tax.gains))
