"""The kernel's front: a market and a mandate made ready for it, and its output with names."""

from typing import Any, NamedTuple

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.errors import UserError
from indextrack.fund import kernel
from indextrack.fund.kernel import Book, Tape, Terms
from indextrack.fund.mandate import Mandate
from indextrack.market.market import OPEN, Market, carry_forward

_NEVER = 2**31


class Journal(NamedTuple):
    """A day of a fund per entry, in the kernel's order; zero after a path's end. Arrays of NumPy or torch."""

    before: Any
    """The fund's value before the day's trade."""
    after: Any
    """Its value at the next close, before that day's trade."""
    goal: Any
    flow: Any
    fees: Any
    tax: Any
    shares: Any
    traded: Any

    @property
    def growth(self) -> Any:
        """Net of cash flows."""
        ended = self.before == 0  # past a path's end, 0 / 1 stands in for 0 / 0
        return self.after / (self.before + self.flow + ended)


class Broker:
    """Carries out decisions in one market under one mandate, for training and evaluation alike."""

    def __init__(self, market: Market, mandate: Mandate) -> None:
        self.market = market
        self.mandate = mandate
        self.tape = _tape(market, mandate.fund.cash_rate)
        self.fees = mandate.costs.for_assets(market.assets)
        days = mandate.fund.rebalance_days
        self.terms = Terms(
            rebalance_rows=market.rows(days) if days else _NEVER,
            max_withdrawal=mandate.fund.max_withdrawal,
            tax_rate=mandate.tax.rate,
            contraction=1.0 if mandate.tax.rate else self.fees.contraction,
            one_commission=self.fees.is_one_commission,
            per_asset_fees=bool(self.fees.per_asset.any()),
        )

    def open(self, funds: int) -> Book:
        """New funds, all in cash."""
        shape, wealth = (funds, len(self.market.assets)), self.mandate.fund.wealth
        return Book(
            holdings=np.zeros(shape),
            cash=np.full(funds, wealth),
            goal=np.full(funds, wealth),
            basis=np.zeros(shape),
            losses=np.zeros((funds, self.mandate.tax.carry_years + 1)),
        )

    def hold(self, book: Book, weights: Floats, cash_rules: Floats, paths: Ints) -> Journal:
        """Trade each fund to its weights and carry it along its path of rows. `book` is updated in place."""
        log = np.zeros((len(Journal._fields), len(paths), paths.shape[1] - 1))
        weights, cash_rules = np.ascontiguousarray(weights, float), np.ascontiguousarray(cash_rules, float)
        paths = np.ascontiguousarray(paths, np.int64)
        scratch = np.empty((3, weights.shape[1]))
        outcome, fund, day = kernel.step(
            self.tape, self.fees, self.terms, book, weights, cash_rules, paths, log, scratch
        )
        if outcome != kernel.DONE:
            self.check_contraction(weights[fund], day)
            if outcome == kernel.RUINED:
                raise UserError(
                    f"On {self.market.dates[day]} the fees exceed the fund's value; raise fund.wealth, "
                    "lower the fixed costs, or trade less often with fund.rebalance_days."
                )
            raise UserError(f"On {self.market.dates[day]} the rebalancing equation did not converge; lower the rates.")
        return Journal._make(log)

    def error(self, journal: Journal, paths: Ints, convert: Any = np.asarray) -> Any:
        """The objective's value along each path. `convert` makes arrays of the journal's kind."""
        objective = self.mandate.objective
        live = convert(paths[..., 1:] >= 0)
        days = live.sum(-1)
        index_growth = convert(self.tape.index_growth[paths[..., 1:]])
        per_goal = index_growth[..., 0] / journal.goal[..., 0]
        if objective.gap == "return":
            unit = per_goal
            gaps = (journal.growth - index_growth) * live
        else:
            unit = per_goal * convert(self.market.index[paths[..., 0]])  # index points per unit of money: 1 / N₀
            gaps = (journal.after - journal.goal) * unit[..., None]
        moved_a_year = abs(journal.flow).sum(-1) * unit * self.market.periods_per_year / days
        return objective.mean_gap(gaps, days, objective.one_sided) + objective.cash_price * moved_a_year

    def check_contraction(self, weights: Floats, day: int) -> None:
        """The iteration is sure to find the one solution while fees grow more slowly than the fund (Peng 3.1)."""
        slopes = self.fees.slope(self.tape.per_money[day])[: len(weights)] * weights
        if slopes.sum() >= 1:
            raise UserError(
                f"On {self.market.dates[day]} fees grow by {slopes.sum():.3g} per unit of money traded, most of all in "
                f"{self.market.assets[slopes.argmax()]}. The rebalancing equation is a contraction only below 1; "
                "lower the rates under `costs`, or cap them with costs.max_fraction."
            )


def _interest(market: Market, cash_rate: float) -> Floats:
    """The growth of cash into each row, at the rate known on the row before; `cash_rate` where none is."""
    rate = np.full(len(market), cash_rate) if market.rate is None else np.nan_to_num(market.rate, nan=cash_rate)
    return 1 + np.concatenate([[0], rate[:-1]]) / market.periods_per_year


def _tape(market: Market, cash_rate: float) -> Tape:
    levels = carry_forward(market.adjusted)
    growth = np.ones(levels.shape)
    np.divide(levels[1:], levels[:-1], out=growth[1:], where=levels[:-1] > 0)
    prices = carry_forward(market.prices)
    status = np.zeros(levels.shape, np.int8) if market.status is None else np.array(market.status, order="C")
    years = market.dates.astype("datetime64[Y]").astype(np.int64)
    return Tape(
        growth=growth,
        per_money=np.divide(1, prices, out=np.zeros(prices.shape), where=prices > 0),
        status=status,
        all_open=np.all(status == OPEN, axis=1),
        index_growth=np.concatenate([[1], 1 + market.index_returns]),
        cash_growth=_interest(market, cash_rate),
        new_years=np.diff(years, prepend=years[0]),
    )
