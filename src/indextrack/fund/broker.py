"""The kernel's front: a market and a mandate made ready for it."""

from typing import Any

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.errors import UserError
from indextrack.fund import kernel
from indextrack.fund.book import Book, Journal
from indextrack.fund.kernel import Caps, Scratch, Terms
from indextrack.fund.limits import Limits
from indextrack.fund.mandate import Mandate
from indextrack.fund.tape import make_tape
from indextrack.market.market import Market

_NEVER = 2**31


class Ruined(UserError):
    """The fund cannot pay for a trade."""


class Broker:
    """Carries out decisions in one market, from its row `start` on, for training and evaluation alike.

    `flows` has the subscriptions of each row from `start` on.
    """

    def __init__(self, market: Market, mandate: Mandate, start: int = 0, flows: Floats | None = None) -> None:
        self.market = market.take(slice(start, None))
        self.mandate = mandate
        self.tape = make_tape(market, start, mandate, flows)
        self._caps = _caps(mandate.limits, market)
        self.fees = mandate.costs.for_assets(market.assets)
        days = mandate.fund.rebalance_days
        self.terms = Terms(
            rebalance_rows=market.rows(days) if days else _NEVER,
            cash_rule_rows=market.rows(days) if days else 1,
            in_kind=mandate.fund.in_kind,
            delist_return=mandate.fund.delist_return,
            max_withdrawal=mandate.fund.max_withdrawal,
            tax_rate=mandate.tax.rate,
            contraction=1.0 if mandate.tax.rate else self.fees.contraction,
            one_commission=self.fees.is_one_commission,
            per_asset_fees=bool(self.fees.per_asset.any()),
        )

    def open(self, funds: int) -> Book:
        """New funds, all in cash."""
        return Book.in_cash(self.mandate.fund.wealth, funds, len(self.market.assets), self.mandate.tax.carry_years + 1)

    def hold(
        self,
        book: Book,
        weights: Floats,
        cash_rules: Floats,
        paths: Ints,
        keep_shares: bool = False,
        since: int = 0,
        untouched: Bools | None = None,
        positions: Floats | None = None,
    ) -> Journal:
        """Trade each fund to its weights and carry it along its path of rows. `book` is updated in place.

        Args:
            book: The funds.
            weights: Their targets.
            cash_rules: Their shares f of the gap to the index.
            paths: Their rows; a negative one ends a path.
            keep_shares: Do not trade back to the targets, whatever `fund.rebalance_days` says.
            since: Rows since the targets were decided and first traded to.
            untouched: Holdings that the first trade leaves as they are, as if they were halted.
            positions: Receives the first fund's holdings at the close of each row after the first, before trading.
        """
        log = np.zeros((len(Journal._fields), len(paths), paths.shape[1] - 1))
        assets, groups = len(self.market.assets), len(self._caps.group)
        outcome, fund, day = kernel.step(
            self.tape if untouched is None else self.tape.halting(untouched, paths[0, 0]),
            self.fees,
            self.terms._replace(rebalance_rows=_NEVER) if keep_shares else self.terms,
            self._caps,
            book,
            np.ascontiguousarray(weights, float),
            np.ascontiguousarray(cash_rules, float),
            since,
            np.ascontiguousarray(paths, np.int64),
            log,
            np.empty((0, assets)) if positions is None else positions,
            Scratch(np.zeros(assets), np.zeros(assets), np.zeros(assets), np.zeros(groups)),
        )
        if outcome != kernel.DONE:
            self.check_contraction(weights[fund], day)
            raise Ruined(f"On {self.market.dates[day]} {self._failure(outcome, day, log[kernel.BEFORE, fund])}")
        return Journal._make(log)

    def _failure(self, outcome: int, day: int, values: Floats) -> str:
        if outcome == kernel.OVERDRAWN:
            return (
                f"the redemption of {-self.tape.flows[day]:,.0f} in fund.flows is more than the fund can raise: it is "
                f"worth {values[values > 0][-1]:,.0f}, with any halted holdings. Lower it, or raise fund.wealth."
            )
        if self.mandate.costs.impact:
            return "the costs take the whole fund; its orders may be far too large. Check fund.wealth and data.volume."
        if outcome == kernel.RUINED:
            return (
                "the fees exceed the fund's value; raise fund.wealth, lower the fixed costs, or trade less often with "
                "fund.rebalance_days."
            )
        return "the rebalancing equation did not converge; lower the rates."

    def error(self, journal: Journal, paths: Ints, convert: Any = np.asarray) -> Any:
        """The objective's error along each path. `convert` makes arrays of the journal's kind."""
        objective = self.mandate.objective
        live = convert(paths[..., 1:] >= 0)
        days = live.sum(-1)
        index_growth = convert(self.tape.index_growth[paths[..., 1:]])
        unit = index_growth.cumprod(-1) * live / (journal.goal + ~live)  # 1 / the first goal, until a flow changes it
        if objective.gap == "return":
            gaps = (journal.growth - index_growth) * live
        else:
            unit = unit * convert(self.market.index[paths[..., :1]])  # index points per unit of money: 1 / N₀
            gaps = (journal.after - journal.goal) * unit
        moved_a_year = (abs(journal.flow - journal.subscribed) * unit).sum(-1) * self.market.periods_per_year / days
        return objective.mean_gap(gaps, days, objective.one_sided) + objective.cash_price * moved_a_year

    def score(self, journal: Journal, paths: Ints, convert: Any = np.asarray) -> Any:
        """The error plus the weighted costs and tax of a year, in the error's own unit."""
        objective, periods = self.mandate.objective, self.market.periods_per_year
        error = self.error(journal, paths, convert)
        if not objective.cost_weight:
            return error
        days = convert(paths[..., 1:] >= 0).sum(-1)
        paid_a_year = ((journal.fees + journal.tax) / journal.stake).sum(-1) * periods / days
        unit = periods**-0.5 if objective.gap == "return" else convert(self.market.index[paths[..., 0]])
        return error + objective.cost_weight * paid_a_year * unit

    def check_contraction(self, weights: Floats, day: int) -> None:
        """The iteration is sure to find the one solution while fees grow more slowly than the fund (Peng 3.1)."""
        slopes = self.fees.slope(self.tape.per_money[day]) * weights
        if slopes.sum() >= 1:
            raise UserError(
                f"On {self.market.dates[day]} fees grow by {slopes.sum():.3g} per unit of money traded, most of all in "
                f"{self.market.assets[slopes.argmax()]}. The rebalancing equation is a contraction only below 1; "
                "lower the rates under `costs`, or cap them with costs.max_fraction."
            )


def _caps(limits: Limits, market: Market) -> Caps:
    groups, group_caps = limits.group_caps(market)
    in_force = bool(limits.max_weight or limits.max_group or limits.max_invested)
    return Caps(in_force, limits.weight_caps(market), groups, group_caps, limits.max_invested or 1.0)
