"""The trade: aversion × (w - b)'S(w - b) against its fees, impact and tax, under the limits."""

from dataclasses import dataclass, replace

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.methods.convex import proximal
from indextrack.methods.convex.charges import Charges
from indextrack.methods.convex.region import Region
from indextrack.methods.convex.risk import Risk

_TAX_BISECTIONS = 4
_NEGLIGIBLE = 1e-4  # of the objective
_DUST = 1e-12
_AT_BOUND = 1e-9


@dataclass(frozen=True)
class Trade:
    """Weights have an entry for each asset of the past."""

    target: Floats
    """b, the estimate of the index."""
    risk: Risk
    aversion: float
    charges: Charges
    region: Region

    def deviation(self, weights: Floats) -> Floats:
        """From the target, with a last entry for cash."""
        return np.append(weights - self.target, self.target.sum() - weights.sum())

    def variance(self, weights: Floats) -> float:
        return self.risk.variance(self.deviation(weights))

    def objective(self, weights: Floats) -> float:
        return self.aversion * self.variance(weights) + self.charges.total(weights - self.charges.held)

    def free(self, weights: Floats) -> Ints:
        """The assets that are traded to these weights, and not to a bound."""
        region = self.region
        shares = weights[region.columns] / region.budget
        inside = (shares > region.lower + _AT_BOUND) & (shares < region.upper - _AT_BOUND)
        return region.columns[inside & (weights != self.charges.held)[region.columns]]

    def risk_of_shares(self) -> Floats:
        """Q, for which the variance is x'Qx when the region's budget is split in the shares x."""
        region, outside = self.region, self.region.frozen.copy()
        rest = self.deviation(outside)
        rest[-1] -= region.budget
        linear = region.budget * self.risk.times(rest)[region.columns] + self.risk.variance(rest) / 2
        return region.budget**2 * self.risk.matrix(region.columns) + linear + linear[:, None]

    def best(self, support: Ints) -> Floats:
        """The best weights on these names, which are places among the region's columns and can hold its budget."""
        problem = self._problem(support)
        problem, weights = self._priced_for_tax(problem)
        return self._without_small_orders(problem, weights)

    def _problem(self, support: Ints) -> proximal.Problem:
        region, charges = self.region, self.charges
        columns, held = region.columns, charges.held[region.columns]
        allowed = np.isin(np.arange(len(columns)), support)
        start = region.frozen.copy()  # what the region does not have is sold
        start[columns] = held
        deviation = self.deviation(start)
        deviation[-1] -= region.budget - held.sum()
        return proximal.Problem(
            loadings=np.sqrt(self.aversion) * self.risk.loadings[columns],
            exposure=np.sqrt(self.aversion) * deviation @ self.risk.loadings,
            own=self.aversion * self.risk.own[columns],
            deviation=deviation[columns],
            buying=charges.buying[columns],
            selling=charges.selling[columns],
            impact=charges.impact[columns],
            least=allowed * region.lower * region.budget - held,
            most=allowed * region.upper * region.budget - held,
            total=region.budget - held.sum(),
            groups=region.groups,
            room=region.group_caps * region.budget - np.bincount(region.groups, held, len(region.group_caps)),
        )

    def _weights(self, trades: Floats) -> Floats:
        weights, columns = self.region.frozen.copy(), self.region.columns
        traded = self.charges.held[columns] + np.where(np.abs(trades) > _DUST, trades, 0)
        weights[columns] = np.where(traded > _DUST, traded, 0)
        return weights

    def _priced_for_tax(self, problem: proximal.Problem) -> tuple[proximal.Problem, Floats]:
        """A realised gain costs the whole rate once the carried losses are used up, and less before that."""
        charges = self.charges
        if not charges.gains.any():
            return problem, self._weights(proximal.solve(problem))
        found = []

        def is_taxed(share: float) -> bool:
            selling = problem.selling + share * charges.tax_rate * charges.gains[self.region.columns]
            priced = _with_sides_chosen(replace(problem, selling=selling))
            found.append((priced, self._weights(proximal.solve(priced))))
            return charges.realised(found[-1][1] - charges.held) > charges.losses

        low, high = charges.loss_value, 1.0
        if not is_taxed(high) and is_taxed(low):
            for _ in range(_TAX_BISECTIONS):
                middle = (low + high) / 2
                low, high = (middle, high) if is_taxed(middle) else (low, middle)
        return min(found, key=lambda each: self.objective(each[1]))

    def _without_small_orders(self, problem: proximal.Problem, weights: Floats) -> Floats:
        """A minimum fee is not convex: drop the orders that repay it least, and solve again while that helps."""
        columns, least = self.region.columns, self.objective(weights)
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
            candidate = self._weights(proximal.solve(fewer))
            if self.objective(candidate) >= least:
                return weights
            problem, weights, least = fewer, candidate, self.objective(candidate)


def _with_sides_chosen(problem: proximal.Problem) -> proximal.Problem:
    """A sale that realises a loss can earn more than a purchase costs, which is not convex.

    A first solve, in which buying such a stock forgoes that gain, says on which side each is traded.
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
