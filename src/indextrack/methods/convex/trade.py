"""Choosing the trade: the risk of straying from the index against fees, impact and tax, under the limits."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.methods.convex import proximal
from indextrack.methods.convex.charges import Charges, sold
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.convex.risk import Risk

_TAX_BISECTIONS = 4
_NEGLIGIBLE = 1e-4  # of the objective
_DUST = 1e-12
_AT_BOUND = 1e-9


class ConvexOptimum(NamedTuple):
    """The best weights if there were no minimum fees, and the convex problem that gave them, with its price of tax."""

    problem: proximal.Problem
    weights: Floats


@dataclass(frozen=True)
class TradeProblem:
    """min aversion × (w - b)'S(w - b) + charges(w - held), over the feasible weights w.

    Weights have an entry for each asset of the past, and the objective is a fraction of the wealth.

    Attributes:
        target: b, the estimate of the index's weights.
        risk: S, the second moment of active returns a period.
        aversion: What a unit of that variance costs.
        charges: The fees, impact and tax of a trade.
        feasible: The weights that the limits allow.
    """

    target: Floats
    risk: Risk
    aversion: float
    charges: Charges
    feasible: FeasibleSet

    def variance(self, weights: Floats) -> float:
        """(w - b)'S(w - b), a period."""
        return self.risk.variance(deviation_from(self.target, weights))

    def objective(self, weights: Floats) -> float:
        return self.aversion * self.variance(weights) + self.charges.total(weights - self.charges.held)

    def free(self, weights: Floats) -> Ints:
        """The assets that are traded to these weights, and not to a bound."""
        feasible = self.feasible
        fractions = weights[feasible.columns] / feasible.budget
        inside = (fractions > feasible.lower + _AT_BOUND) & (fractions < feasible.upper - _AT_BOUND)
        return feasible.columns[inside & ~self.charges.untraded(weights)[feasible.columns]]

    def convex_optimum(self, support: Ints) -> ConvexOptimum:
        """The optimum on these names, which are places among the feasible columns and can hold the budget."""
        return self._priced_for_tax(self.without_tax(support))

    def deviation_when_invested(self) -> Floats:
        """Each asset's deviation before its trade, and that of the cash once the whole budget is invested."""
        feasible, held = self.feasible, self.charges.held[self.feasible.columns]
        start = feasible.frozen.copy()  # what the feasible set does not have is sold
        start[feasible.columns] = held
        deviation = deviation_from(self.target, start)
        deviation[-1] -= feasible.budget - held.sum()
        return deviation

    def without_tax(self, support: Ints) -> proximal.Problem:
        """The convex problem on these names, with neither tax nor minimum fees."""
        feasible, charges, deviation = self.feasible, self.charges, self.deviation_when_invested()
        columns, held = feasible.columns, charges.held[feasible.columns]
        allowed = np.isin(np.arange(len(columns)), support)
        buying, selling = charges.marginal_fees
        return proximal.Problem(
            loadings=np.sqrt(self.aversion) * self.risk.loadings[columns],
            exposure=np.sqrt(self.aversion) * deviation @ self.risk.loadings,
            own=self.aversion * self.risk.own[columns],
            deviation=deviation[columns],
            buying=buying[columns],
            selling=selling[columns],
            impact=charges.impact[columns],
            least=allowed * feasible.lower * feasible.budget - held,
            most=allowed * feasible.upper * feasible.budget - held,
            total=feasible.budget - held.sum(),
            groups=feasible.groups,
            room=feasible.group_caps * feasible.budget - np.bincount(feasible.groups, held, len(feasible.group_caps)),
        )

    def weights_after(self, trades: Floats) -> Floats:
        """Every asset's weight after these trades in the feasible columns."""
        weights, columns = self.feasible.frozen.copy(), self.feasible.columns
        traded = self.charges.held[columns] + np.where(np.abs(trades) > _DUST, trades, 0)
        weights[columns] = np.where(traded > _DUST, traded, 0)
        return weights

    def _priced_for_tax(self, problem: proximal.Problem) -> ConvexOptimum:
        """The problem at the right price of a gain, and its solution.

        A realised gain costs the whole rate once the carried losses are used up, and less before that.
        """
        tax = self.charges.tax
        if not tax.gains.any():
            return ConvexOptimum(problem, self.weights_after(proximal.solve(problem)))
        found = []

        def is_taxed(share: float) -> bool:
            selling = problem.selling + tax.marginal(share)[self.feasible.columns]
            priced = _with_sides_chosen(replace(problem, selling=selling))
            found.append(ConvexOptimum(priced, self.weights_after(proximal.solve(priced))))
            return tax.realised(sold(found[-1].weights - self.charges.held)) > tax.losses

        low, high = tax.loss_value, 1.0
        if not is_taxed(high) and is_taxed(low):
            for _ in range(_TAX_BISECTIONS):
                middle = (low + high) / 2
                low, high = (middle, high) if is_taxed(middle) else (low, middle)
        return min(found, key=lambda each: self.objective(each.weights))

    def without_small_orders(self, optimum: ConvexOptimum) -> Floats:
        """A minimum fee is not convex: drop the orders that repay it least, and solve again while that helps."""
        problem, weights = optimum
        columns, least = self.feasible.columns, self.objective(weights)
        stiffness = problem.own + (problem.loadings**2).sum(axis=1)
        while True:
            trades = weights - self.charges.held
            surcharge = self.charges.below_minimum(trades)[columns]
            optional = np.flatnonzero((surcharge > 0) & (problem.least <= 0) & (problem.most >= 0))
            if surcharge[optional].sum() <= _NEGLIGIBLE * least:
                return weights
            repaid = stiffness[optional] * trades[columns[optional]] ** 2 / surcharge[optional]
            dropped = np.isin(np.arange(len(columns)), optional[np.argsort(repaid)[: (repaid < 1).sum() // 2 + 1]])
            fewer = replace(problem, least=problem.least * ~dropped, most=problem.most * ~dropped)
            if not fewer.is_feasible:
                return weights
            candidate = self.weights_after(proximal.solve(fewer))
            if self.objective(candidate) >= least:
                return weights
            problem, weights, least = fewer, candidate, self.objective(candidate)


def deviation_from(target: Floats, weights: Floats) -> Floats:
    """The weights less the target's, with a last entry for cash."""
    return np.append(weights - target, target.sum() - weights.sum())


def risk_of_fractions(target: Floats, risk: Risk, feasible: FeasibleSet) -> Floats:
    """Q, for which the variance is x'Qx when the feasible set's budget is split in the fractions x."""
    rest = deviation_from(target, feasible.frozen)
    rest[-1] -= feasible.budget
    linear = feasible.budget * risk.times(rest)[feasible.columns] + risk.variance(rest) / 2
    return feasible.budget**2 * risk.matrix(feasible.columns) + linear + linear[:, None]


def _with_sides_chosen(problem: proximal.Problem) -> proximal.Problem:
    """The problem with a fixed side for each stock whose sale, at a loss, earns more than its purchase costs.

    That is not convex. A first solve, in which buying such a stock forgoes the gain, says on which side it is traded.
    """
    earns = problem.buying + problem.selling < 0
    if not earns.any():
        return problem
    relaxed = replace(problem, buying=np.where(earns, -problem.selling, problem.buying))
    trades = proximal.solve(relaxed)
    sells, buys = earns & (trades < 0), earns & (trades >= 0)
    return replace(
        problem,
        buying=np.where(sells, relaxed.buying, problem.buying),
        selling=np.where(buys, 0, problem.selling),
        least=np.where(buys, np.maximum(problem.least, 0), problem.least),
        most=np.where(sells, np.minimum(problem.most, 0), problem.most),
    )
