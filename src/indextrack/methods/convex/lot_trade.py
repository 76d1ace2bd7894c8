"""Choosing the trade of an account with lots: each slice's tax, no wash sale, and the owner's restrictions."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.errors import UserError
from indextrack.methods.convex import envelope
from indextrack.methods.convex.charges import sold
from indextrack.methods.convex.lot_tax import LotTax
from indextrack.methods.convex.segments import Segments
from indextrack.methods.convex.trade import TradeProblem

_TAX_BISECTIONS = 3
_SAME_PRICE = 0.01  # of a unit of gain
_SLACK = 1e-10  # of the wealth, so that rounding leaves a forced sale large enough


class Restricted(UserError):
    """What may not be sold leaves no way to meet the limits, or to raise the cash."""

    def __init__(self) -> None:
        super().__init__(
            "What `keep` or `buy_only` holds back breaks a limit, or leaves too little to raise the cash. Allow more "
            "sales, or loosen `limits` or `cash`."
        )


class LotOptimum(NamedTuple):
    """Weights for each asset of the past, with the `gap` to their bound, and the prices of gains that gave them."""

    weights: Floats
    gap: float
    support: Ints
    tax_prices: Floats


@dataclass
class WarmStart:
    """The prices at which the last of some similar problems ended."""

    dual: Floats | None = None
    tax: Floats | None = None


@dataclass(frozen=True)
class LotTrade:
    """A `TradeProblem` whose tax is by lot. Cash is one more asset, since there may be nothing left to buy."""

    problem: TradeProblem
    tax: LotTax
    start: WarmStart = field(default_factory=WarmStart)

    def optimum(self, support: Ints) -> LotOptimum:
        """The optimum on these names, at the right prices of a gain.

        Those depend on the trade: a loss is worth less once there is nothing left to offset.
        """
        held, found = self.problem.charges.held, []

        def prices_after(prices: Floats) -> Floats:
            found.append(self.at(support, prices, thorough=False))
            return self.tax.prices(sold(found[-1].weights - held))

        low = self.tax.prices(0 * held) if self.start.tax is None else self.start.tax
        high = prices_after(low)
        if np.abs(high - low).max() > _SAME_PRICE and (prices_after(high) - high) @ (high - low) < 0:
            for _ in range(_TAX_BISECTIONS):
                if np.abs(high - low).max() <= 2 * _SAME_PRICE:
                    break
                middle = (low + high) / 2
                low, high = (middle, high) if (prices_after(middle) - middle) @ (high - low) > 0 else (low, middle)
        best = min(found, key=lambda each: self.problem.objective(each.weights))
        self.start.tax = best.tax_prices
        return best

    def at(self, support: Ints, tax_prices: Floats, thorough: bool = True) -> LotOptimum:
        """The optimum on these names, where each unit of short-term gain and of long-term gain has a fixed price."""
        solution = envelope.solve(self.as_segments(support, tax_prices), self.start.dual, thorough)
        self.start.dual = solution.prices
        weights = self.problem.weights_after(solution.trades[:-1])
        return LotOptimum(weights, solution.objective - solution.bound, support, tax_prices)

    def as_segments(self, support: Ints, tax_prices: Floats) -> envelope.Problem:
        """The problem with no trade that washes a loss, as far as the limits and the cash allow."""
        convex, risk, feasible = self.problem.without_tax(support), self.problem.risk, self.problem.feasible
        count, aversion, rates = len(feasible.columns), self.problem.aversion, self.tax.rates(tax_prices)
        has_a_cap = feasible.group_caps < 1 - 1e-12
        problem = envelope.Problem(
            loadings=np.vstack([convex.loadings, np.sqrt(aversion) * risk.loadings[-1]]),
            exposure=convex.exposure,
            own=np.append(convex.own, aversion * risk.own[-1]),
            deviation=np.append(convex.deviation, self.problem.deviation_when_invested()[-1]),
            impact=np.append(convex.impact, 0),
            segments=self._costs(rates),
            total=convex.total,
            groups=np.append(convex.groups, len(has_a_cap)),
            room=np.append(np.where(has_a_cap, convex.room, np.inf), np.inf),
        )
        cash = Segments(np.array([count]), np.zeros(1), np.array([2.0 + abs(convex.total)]), np.zeros(1), np.zeros(1))
        parts, lowest = self._allowed(problem.segments, rates, convex.least, convex.most)
        segments = Segments.joined(cash, *parts)
        if not problem.allows(least := segments.least(count + 1)):
            if np.isinf(least).any():
                raise Restricted
            forced = self._forced(problem, least[:-1], lowest)
            washing = self._costs(rates.clip(min=0)).within(np.where(forced < least[:-1], forced, np.inf), forced)
            segments = Segments.joined(segments, washing)
        if not problem.allows(segments.least(count + 1)):
            raise Restricted
        return replace(problem, segments=segments)

    def _forced(self, problem: envelope.Problem, least: Floats, lowest: Floats) -> Floats:
        """The `least` trades, lowered towards the `lowest` until the caps and the budget are met with the least wash.

        A penalty that is steep enough to say so would leave the solver no precision for the rest.
        """
        columns, wealth = self.problem.feasible.columns, self.tax.wealth
        quote, trades = self.tax.quote.only(columns, 0 * self.problem.charges.held), least
        caps = [(problem.groups[:-1] == group, room) for group, room in enumerate(problem.room) if room < np.inf]
        for members, room in [*caps, (np.ones(len(least), bool), problem.total)]:
            if (excess := trades[members].sum() - room) > 0:
                sold, most = -trades * wealth, -np.where(members, np.minimum(lowest, trades), trades) * wealth
                trades = trades - (quote.least_washing(sold, most, (excess + _SLACK) * wealth) - sold) / wealth
        return trades

    def _costs(self, rates: Floats) -> Segments:
        """Each stock's fees and tax, from selling all of it to buying the whole account's worth."""
        charges, quote, columns = self.problem.charges, self.tax.quote, self.problem.feasible.columns
        wealth, held = self.tax.wealth, charges.held
        kinks = charges.fees.kinks(charges.per_money) / wealth
        purchases, sales = np.vstack([kinks.clip(max=2), 0 * held, 0 * held + 2]), np.minimum(kinks, held)
        trades = np.vstack([-quote.ends / wealth, -sales, purchases])
        at_kinks = [(quote.taken(each * wealth) * rates).sum(axis=0) for each in sales]
        tax = np.vstack([(quote.sizes * rates).cumsum(axis=0), *at_kinks, 0 * purchases])
        costs = tax + charges.fees.on_orders(trades * wealth, charges.per_money)
        return Segments.through(trades[:, columns], costs[:, columns] / wealth)

    def _allowed(self, costs: Segments, rates: Floats, least: Floats, most: Floats) -> tuple[list[Segments], Floats]:
        """The trades within these limits that wash nothing, and each stock's lowest trade if it may wash.

        A stock's own limit may force a sale that washes, which is then allowed, but gains nothing from its losses.
        """
        quote, columns, wealth = self.tax.quote, self.problem.feasible.columns, self.tax.wealth
        held, may_sell = self.problem.charges.held[columns], quote.may_sell[columns]
        least = np.where(may_sell, least, least.clip(min=0))
        most = np.where(quote.may_buy[columns], most, most.clip(max=0))
        first, last = quote.washes_from[columns] / wealth, quote.washes_until[columns] / wealth
        safe = np.maximum(least, np.minimum(-first, most))
        is_forced = (most < -first) & (most > -last)
        parts = [costs.within(np.where(is_forced, np.inf, safe), most), costs.within(least, np.minimum(-last, safe))]
        if is_forced.any():
            parts.append(self._costs(rates.clip(min=0)).within(np.where(is_forced, safe, np.inf), most))
        # Under a smallest position, a name that is allowed may still be left out.
        may_close = (least > -held) & (may_sell | (held == 0))
        is_safe, has_no_choice = ~quote.may_wash(quote.ends[-1])[columns], safe > most
        parts.append(costs.within(np.where(may_close & (has_no_choice | is_safe), -held, np.inf), -held))
        return parts, np.where((first < np.inf) & ~has_no_choice, np.maximum(least, -last), np.inf)
