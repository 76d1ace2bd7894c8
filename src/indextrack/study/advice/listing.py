"""Today's orders as Python gets them, and as they are printed."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

_EXPECTED = "expected tracking error"


@dataclass(frozen=True, eq=False, repr=False)
class Orders:
    """The trades for the last day of the data.

    Attributes:
        table: orders.csv: a row per order, sales first.
        method: The method that chose the target.
        date: The day whose prices were used.
        fees: Of all the orders, with their impact.
        tax: What they add to the tax; losses that offset other gains make it negative. It is set aside only if it is
            paid at the trade.
        cash: Left after the orders, their fees and any tax that is set aside.
        error_before: The holdings' expected tracking error, as a fraction a year.
        error_after: The same after the orders.
        warnings: What to read before trading.
        held: The account as it was understood: each `asset` with its `shares`, `price` and `value`, and its
            `total_cost` and `value_in_file` where the file has them.
        cash_before: The cash that the account was given.
        losses: The realised losses that are left to set against later gains, which the next run takes as `losses`.
            Zero under a yearly netting, where the next run takes this year's in `gains`.
        choices: For an account with large gains, a few lists of orders from no tax to the full move: the `setting` that
            gives each, its `tax` and `fees`, the `error` that remains, and whether it is the one `chosen`.
        left_out: left_out.csv: each `asset` of the index that could not be bought, its `weight`, and the `reason`.
        currency: The currency of all the amounts, if any file or setting names it.
        lots_sold: lots_sold.csv, under a tax on lots: each lot that a sale takes, with its `asset`, `acquired`,
            `shares`, `total_cost`, `proceeds` and `gain`; and in the United States its `term`.
        tax_by_kind: Under a tax on lots, each `kind` of gain, with the allowed `gain` and its `tax`.
        do_not_buy: do_not_buy.csv: each `asset` whose loss a purchase would wash, `until` and on this day.
        gains: Under a yearly netting, the year's `short` and `long` net gains after the orders, for the next run.
        gap: With lots, how much of the account the best trade could gain on `adaptive`'s, before rounding.
    """

    table: pd.DataFrame
    method: str
    date: str
    fees: float
    tax: float
    cash: float
    error_before: float
    error_after: float
    warnings: tuple[str, ...]
    held: pd.DataFrame
    cash_before: float
    losses: float = 0.0
    choices: pd.DataFrame = field(default_factory=pd.DataFrame)
    left_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    currency: str | None = None
    lots_sold: pd.DataFrame = field(default_factory=pd.DataFrame)
    tax_by_kind: pd.DataFrame = field(default_factory=pd.DataFrame)
    do_not_buy: pd.DataFrame = field(default_factory=pd.DataFrame)
    gains: dict[str, float] | None = None
    gap: float | None = None

    def __repr__(self) -> str:
        money, weight = "{:,.2f}".format, "{:.2%}".format
        forms = {"price": money, "fee": money, "value": money, "weight": weight, "target": weight}
        forms |= {"impact": money, "participation": weight, "local_price": money}
        lines = [
            *self._account(),
            f"Orders by {self.method}, {self._prices}:",
            self.table.to_string(index=False, formatters=forms)
            if len(self.table)
            else "There is nothing to trade: do nothing today.",
            f"Fees {self.fees:,.2f}, tax {self.tax:,.2f}, cash left {self.cash:,.2f}.",
            f"Expected tracking error: {self.error_before * 10_000:.0f} basis points a year before, "
            f"{self.error_after * 10_000:.0f} after.",
        ]
        if self.losses:
            lines.append(f"Losses that are left to set against gains: give losses={self.losses:.2f} next time.")
        return "\n".join([*lines, *self._lots(), *self._choices()])

    @property
    def _prices(self) -> str:
        return f"at the prices of {self.date}" + (f", in {self.currency}" if self.currency else "")

    def _lots(self) -> list[str]:
        lines = []
        if len(self.lots_sold):
            forms = dict.fromkeys(("total_cost", "proceeds", "gain", "tax"), "{:,.2f}".format)
            lines += [
                "\nThe lots that the sales take, if your broker follows tax.matching:",
                self.lots_sold.to_string(index=False, formatters=forms),
                "\nWhat that adds to this year's tax:",
                self.tax_by_kind.to_string(index=False, formatters=forms),
            ]
            if len(self.tax_by_kind) > 1:
                lines.append("The two kinds are netted first, so a row's tax need not be its gain times its own rate.")
        if self.gains and len(self.lots_sold):
            lines += [
                "No cash is set aside for the tax. After these orders, this year's gains are "
                f"'gains={{short:{self.gains['short']:.2f},long:{self.gains['long']:.2f}}}'."
            ]
        if len(self.do_not_buy):
            by_day = self.do_not_buy.groupby("until")["asset"].agg(", ".join)
            lines += [
                "\nDo not buy these in any account, nor reinvest their dividends, until after the day shown. For a "
                f"sale in this list, add a day for each day that you make it after {self.date}.",
                *(f"{day}: {assets}" for day, assets in by_day.items()),
            ]
        return lines

    def _choices(self) -> list[str]:
        if self.choices.empty:
            return []
        shown = self.choices.assign(error=self.choices["error"] * 10_000).rename(columns={"error": _EXPECTED})
        shown[""] = np.where(shown.pop("chosen"), "as above", "")
        forms = {"tax": "{:,.0f}".format, "fees": "{:,.0f}".format, _EXPECTED: "{:,.0f}".format}
        return [
            "\nMore tax buys a lower tracking error, in basis points a year. For a row's orders, add its setting:",
            *(line.rstrip() for line in shown.to_string(index=False, formatters=forms).splitlines()),
        ]

    def _account(self) -> list[str]:
        if self.held.empty:
            return []
        shown = self.held.dropna(axis=1, how="all")
        forms = dict.fromkeys(shown.columns[2:], "{:,.2f}".format) | {"shares": "{:,.10g}".format}
        stocks = self.held["value"].sum()
        return [
            f"The account, as read, {self._prices}:",
            shown.to_string(index=False, formatters=forms, na_rep="-"),
            f"Stocks {stocks:,.2f}, cash {self.cash_before:,.2f}, in all {stocks + self.cash_before:,.2f}.\n",
        ]
