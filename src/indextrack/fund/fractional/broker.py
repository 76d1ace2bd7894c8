"""The kernel's front: a market and a mandate made ready for it."""

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.errors import UserError
from indextrack.fund.engine import Ruined, overdrawn, unaffordable
from indextrack.fund.fractional import kernel
from indextrack.fund.fractional.book import Book
from indextrack.fund.fractional.kernel import Terms
from indextrack.fund.instruction import Instruction, is_trading_day
from indextrack.fund.journal import Journal
from indextrack.fund.mandate import Mandate
from indextrack.fund.market_arrays import market_arrays
from indextrack.fund.score import Scorer
from indextrack.fund.spreading import Caps, Scratch
from indextrack.market.market import Market

_WORTHLESS = 1e-6  # a price that only a return of about -100% leaves


class Broker:
    """A market and a mandate made ready for the kernel, which trades a `Book` of funds and returns their `Journal`.

    Training and backtests both use it. Its rows count from the market's row `start`, and `flows` has the subscriptions
    of each, in money.
    """

    def __init__(self, market: Market, mandate: Mandate, start: int = 0, flows: Floats | None = None) -> None:
        self.market = market.take(slice(start, None))
        self.mandate = mandate
        self.arrays = market_arrays(market, start, mandate, flows)
        self.scorer = Scorer(self.market, mandate.objective)
        self._caps = Caps.of(mandate.limits, market)
        self.fees = mandate.costs.for_assets(market.assets)
        self._rebalance_rows = mandate.fund.rebalance_rows(market)
        self.terms = Terms(
            cash_rule_rows=self._rebalance_rows or 1,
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
        return Book.in_cash(self.mandate.fund.wealth, funds, len(self.market.assets), self.mandate.tax.loss_years + 1)

    def due(self, days: int, since: int = 0, hold: bool = False) -> Bools:
        """On which of the next days a fund trades to targets that were decided `since` rows ago."""
        return is_trading_day(np.arange(since, since + days), hold, self._rebalance_rows)

    def follow(self, book: Book, instruction: Instruction, day: int, end: int, record: Floats | None = None) -> Journal:
        """Carry out an instruction from row `day` to `end`. A second fund in the book does so without the cash rule.

        Where the holdings that are traded cannot pay for the trade, those that were to be kept pay too.
        """
        funds = len(book.cash)
        due = self.due(end - day, instruction.since, instruction.hold)
        due[0] &= not instruction.no_trade
        targets = np.tile(instruction.targets, (funds, 1))
        cash_rules = np.array([instruction.cash_rule, 0.0][:funds])
        paths = np.tile(np.arange(day, end + 1), (funds, 1))
        if instruction.keep is not None:
            before = book.copy()
            try:
                return self.hold(book, targets, cash_rules, paths, due, instruction.keep, record)
            except Ruined:
                for array, old in zip(book, before, strict=True):
                    array[:] = old
                if record is not None:
                    record[:, day:end] = 0
        return self.hold(book, targets, cash_rules, paths, due, record=record)

    def hold(
        self,
        book: Book,
        weights: Floats,
        cash_rules: Floats,
        paths: Ints,
        due: Bools | None = None,
        keep: Bools | None = None,
        record: Floats | None = None,
    ) -> Journal:
        """Trade each fund to its weights and carry it along its path of rows. `book` is updated in place.

        Args:
            book: The funds.
            weights: Their targets.
            cash_rules: For each, the share f of the gap to the index that is paid in or out.
            paths: Their rows; a negative one ends a path.
            due: The steps of the paths on which they trade to the targets; by default as `fund.rebalance_days` says.
            keep: The holdings that the first step leaves alone.
            record: Receives the first fund's trades and the holdings after them, by the market's row and asset.
        """
        log = np.zeros((len(Journal._fields), len(paths), paths.shape[1] - 1))
        outcome, fund, day = kernel.step(
            self.arrays,
            self.fees,
            self.terms,
            self._caps,
            book,
            np.ascontiguousarray(weights, float),
            np.ascontiguousarray(cash_rules, float),
            self.due(paths.shape[1] - 1) if due is None else due,
            np.empty(0, bool) if keep is None else keep,
            np.ascontiguousarray(paths, np.int64),
            log,
            np.empty((0, 0, len(self.market.assets))) if record is None else record,
            Scratch.beside(self._caps),
        )
        if outcome != kernel.DONE:
            self.check_contraction(weights[fund], day)
            raise Ruined(f"On {self.market.dates[day]} {self._failure(outcome, day, log[kernel.BEFORE, fund])}")
        return Journal._make(log)

    def _failure(self, outcome: int, day: int, values: Floats) -> str:
        if outcome == kernel.OVERDRAWN:
            return overdrawn(-self.arrays.flows[day], values[values > 0][-1])
        if outcome == kernel.RUINED or self.mandate.costs.impact:
            return unaffordable(self.mandate, self.arrays.flows[day])
        return "the rebalancing equation did not converge; lower the rates."

    def check_contraction(self, weights: Floats, day: int) -> None:
        """Refuse fees that grow as fast as the fund, under which the iteration may find no solution (Peng 3.1)."""
        slopes = self.fees.steepest(self.arrays.per_money[day]) * weights
        if slopes.sum() >= 1:
            raise UserError(f"On {self.market.dates[day]} {self._why_too_steep(slopes, day)}")

    def _why_too_steep(self, slopes: Floats, day: int) -> str:
        asset, per_money = self.market.assets[slopes.argmax()], self.arrays.per_money[day, slopes.argmax()]
        if per_money > 1 / _WORTHLESS:
            return (
                f"{asset} is worth next to nothing ({1 / per_money:.2g} a share), as after a return of -100%, so a fee "
                "per share is more than the share itself. Check the data; if it is right, choose fees by value, as in "
                "costs=proportional."
            )
        return (
            f"fees grow by {slopes.sum():.3g} per unit of money traded, most of all in {asset}. The rebalancing "
            "equation is a contraction only below 1; lower the rates under `costs`, or cap them with "
            "costs.max_fraction."
        )
