"""From a table to levels: which of its columns to use, with or without dividends, and returns compounded."""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import PurePath
from typing import Literal

import numpy as np

from indextrack.arrays import Dates, Floats
from indextrack.data.reading import crsp, vendors, vocabulary
from indextrack.data.reading.options import Reading, Values
from indextrack.data.reading.table import Entries, Table
from indextrack.errors import UserError
from indextrack.market.market import TRADING_DAYS, carry_forward

Pairing = Literal["match", "total", "price"]
_WORTHLESS = 1e-12  # what is left after a return of -100%, so that ratios stay defined
_SAMPLE_SIZE = 10**6  # enough values to tell prices from returns
_LARGEST_USUAL_RETURN = 0.12  # a median size above this is not that of returns as fractions
_NEGATIVE_SHARE = 0.25  # large values with more negatives than this are returns in percent, not damaged prices
_LONGEST_DAILY_GAP = 4  # calendar days
_WEEKEND_SHARE = 0.25  # with more of its dates at weekends, a market trades every day
_SAYS = {True: "includes dividends", False: "leaves dividends out"}


@dataclass(frozen=True)
class Quotes:
    """One of a table's fields that tells what a holder earns."""

    table: Table
    field: str
    dividends: bool | None
    chained: bool = False
    """Whether its levels were chained forward from the first price, so that the last is no price."""

    @property
    def column(self) -> str:
        return self.table.fields[self.field][0].column

    def values(self) -> Floats:
        """The prices or returns as the file has them. Impossible ones are refused."""
        table = self.table
        kind = self.kind
        if kind == "prices":
            hint = table.reading.setting("values", "returns")
            problem = f"and a price must be above zero. Leave a gap empty; if the file holds returns, set {hint}."
            table.refuse(self.field, lambda values: values <= 0, problem)
        else:
            problem = "a loss of more than everything."
            if kind == "returns":
                problem += f" If the file is in percent, set {table.reading.setting('values', 'percent')}."
            total_loss = -1 if kind == "returns" else -100
            table.refuse(self.field, lambda values: values < total_loss, problem)
        return crsp.returns(table, self.field) if table.vendor is vendors.CRSP else table.panel(self.field)

    @cached_property
    def kind(self) -> Values:
        """Whether the numbers are prices, returns, or returns in percent."""
        table = self.table
        is_price = self.field in ("adjusted", "close") or table.reading.values == "prices"
        if table.in_percent(self.field) and not is_price:
            return "percent"
        if table.reading.values:
            return table.reading.values
        if table.vendor.percent_returns:
            return "percent"
        if self.field in ("adjusted", "close", "traded"):
            return "prices"
        if table.vendor is vendors.CRSP or set(map(vocabulary.plain, table.assets)) <= vendors.CRSP_INDEXES.keys():
            return "returns"
        return self._kind_from_values()

    def _kind_from_values(self) -> Values:
        table = self.table
        samples = []
        for entries in table.fields[self.field]:
            stride = 1 + entries.values.size // _SAMPLE_SIZE
            samples.append(entries.values.ravel()[::stride])
        values = np.concatenate(samples)
        values = values[~np.isnan(values)]
        large = len(values) > 0 and np.median(np.abs(values)) > _LARGEST_USUAL_RETURN
        negatives_allowed = _NEGATIVE_SHARE * len(values) if large else 0
        if self.field == "value" and (values < 0).sum() <= negatives_allowed:
            return "prices"
        if large:
            hint = table.reading.setting("values", "percent")
            raise UserError(
                f"{table.place} looks like returns in percent; if so, set {hint}, or else to returns or prices."
            )
        return "returns"

    @cached_property
    def levels(self) -> tuple[Dates, Floats]:
        """Returns become levels, which start at 100 on the day before a stock's first return."""
        dates = self.table.dates
        panel = self.values()
        kind = self.kind
        if kind == "prices":
            return dates, panel
        if not np.isnan(panel[0]).all():
            dates = np.insert(dates, 0, _day_before(dates))
            panel = np.insert(panel, 0, np.nan, axis=0)
        gaps = np.isnan(panel)
        panel[gaps] = 0
        if kind == "percent":
            panel *= 0.01
        np.maximum(panel + 1, _WORTHLESS, out=panel)  # in place, since a panel can take gigabytes
        np.cumprod(panel, axis=0, out=panel)
        panel *= 100
        traded = np.flatnonzero(~gaps.all(axis=0))
        first_returns = gaps.argmin(axis=0)[traded]
        gaps[first_returns - 1, traded] = False
        panel[gaps] = np.nan
        return dates, panel


def on_hand(table: Table, has_dividends: bool | None) -> list[Quotes]:
    """The table's ways to tell returns, best first. `has_dividends` is the user's word on the first."""
    hinted = _named_total_return(table)
    close = False if "adjusted" in table.fields else table.vendor.close_has_dividends
    dividends = {
        "adjusted": True,
        "return": True if table.vendor is vendors.CRSP else hinted,
        "close": hinted if close is None else close,
        "price_return": False,
        "value": hinted,
        "traded": hinted,
    }
    table.choose(*dividends)  # refuses a table that has none of them
    found = [Quotes(table, table.choose(field), dividends[field]) for field in dividends if field in table.fields]
    if len(found) > 1:  # traded prices ignore splits, so they are the last resort
        found = [each for each in found if each.field != "traded"]
    if has_dividends is not None:
        found[0] = replace(found[0], dividends=has_dividends)
    return found


def of_index(table: Table, has_dividends: bool | None) -> list[Quotes]:
    """The ways to tell the index's returns, best first. Among several series, the index is recognised by name."""
    if len(table.assets) > 1:
        table = _one_series(table)
    found = on_hand(table, has_dividends)
    name = vocabulary.plain(table.assets[0])
    if has_dividends is not None:
        return found
    if name in vendors.CRSP_INDEXES:
        return [replace(found[0], dividends=vendors.CRSP_INDEXES[name])]
    first = found[0]
    named_total_return = name in vocabulary.TOTAL_RETURN_INDEXES or vocabulary.TOTAL_RETURN.search(table.assets[0])
    if named_total_return or table.vendor.percent_returns:
        return [replace(first, dividends=True)]
    if first.field == "value" and first.dividends:  # the file's name says so
        return found
    words = {name, *re.split(r"[\W_]+", table.assets[0].lower())}
    if not words.isdisjoint(vocabulary.PRICE_INDEXES):
        return [replace(first, dividends=False)]
    if len(found) > 1 and not np.array_equal(first.values(), found[1].values(), equal_nan=True):
        return found  # a fund that stands in for the index, and pays dividends
    if first.field == "close" or "adj" in vocabulary.plain(first.column):
        # An index pays nothing out, so its close and its adjusted close are the same, whatever it includes.
        return [replace(first, dividends=_named_total_return(table))]
    return found


def _named_total_return(table: Table) -> bool | None:
    """True if the name of the file, or of its only series, says that it includes dividends."""
    names = PurePath(table.place).name
    if len(table.assets) == 1:
        names += f" {table.assets[0]}"
    return True if vocabulary.TOTAL_RETURN.search(names) else None


def equal_amounts(stocks: Quotes, levels: Floats, day: date) -> Quotes:
    """An index that puts equal amounts in all the stocks on `day`, holds them, and stands at 1 then."""
    dates = stocks.levels[0]
    row = min(int(np.searchsorted(dates, np.datetime64(day))), len(dates) - 1)
    if np.isnan(levels[row]).any() or dates[row] < np.datetime64(day):
        raise UserError(f"data.index_from={day} needs a price for every stock of {stocks.table.place} on that day.")
    return computed_index(dates, np.mean(carry_forward(levels) / levels[row], axis=1), stocks.dividends)


def computed_index(dates: Dates, levels: Floats, dividends: bool | None) -> Quotes:
    entries = Entries("the index", "mean", ["mean"], np.zeros(1, int), dates, np.arange(len(dates)), levels)
    table = Table("the index", Reading("index"), "wide", {"close": [entries]})
    return Quotes(table, "close", dividends)


def pair(stocks: list[Quotes], index: list[Quotes], pairing: Pairing) -> tuple[Quotes, Quotes, list[str]]:
    """Like against like, where both are on hand; otherwise a warning."""
    if pairing != "match":
        stocks = [each for each in stocks if each.dividends is (pairing == "total")]
        if not stocks:
            raise UserError(
                f"data.pairing={pairing}, but the stocks are not known to have {pairing} returns; use match."
            )
    for stock_quotes in stocks:
        for index_quotes in index:
            if stock_quotes.dividends is None or stock_quotes.dividends is not index_quotes.dividends:
                continue
            warnings = []
            if stock_quotes is not stocks[0]:
                warnings.append(
                    f"The stocks' returns come from {stock_quotes.column} in {stock_quotes.table.place}, to match the "
                    f"index, which {_SAYS[stock_quotes.dividends]}; data.pairing chooses otherwise."
                )
            return stock_quotes, index_quotes, warnings
    return stocks[0], index[0], [_mismatch_warning(stocks[0], index[0])]


def _mismatch_warning(stocks: Quotes, index: Quotes) -> str:
    unknown = [role for role, each in (("prices", stocks), ("index", index)) if each.dividends is None]
    if unknown:
        example = ",".join(f"{role}:true" for role in unknown)
        names = " and ".join(f"data.{role}" for role in unknown)
        setting = f"'data.has_dividends={{{example}}}'"
        return f"It is not known whether dividends are in {names}; say true or false, as in {setting}."
    return (
        f"The stocks' series {_SAYS[bool(stocks.dividends)]} and the index {_SAYS[bool(index.dividends)]}, so the "
        f"fund drifts {'above' if stocks.dividends else 'below'} the index. That is the data, not skill."
    )


def share_prices(levels: Floats, traded: Floats) -> tuple[Floats, list[int]]:
    """`traded`, with its gaps filled by following `levels` from the last price.

    Also the columns in which `levels` itself stands in, on days with no earlier price to follow.
    """
    missing = np.isnan(traded) & ~np.isnan(levels)
    unpriced = []
    for column in np.flatnonzero(missing.any(axis=0)):
        ratio = carry_forward(traded[:, column] / levels[:, column])
        ratio[:-1] = np.where(np.isnan(ratio[:-1]), ratio[1:], ratio[:-1])  # the day before a first return
        if np.isnan(ratio[missing[:, column]]).any():
            unpriced.append(int(column))
        implied = np.nan_to_num(ratio, nan=1) * levels[:, column]
        traded[:, column] = np.where(missing[:, column], implied, traded[:, column])
    return traded, unpriced


def periods_per_year(dates: Dates) -> int:
    gap = np.median(np.diff(dates).astype(int)) if len(dates) > 1 else 1
    if gap <= _LONGEST_DAILY_GAP:
        return 365 if (~np.is_busday(dates)).mean() > _WEEKEND_SHARE else TRADING_DAYS
    return min((52, 26, 12, 4, 2, 1), key=lambda periods: abs(np.log(gap * periods / 365.25)))


def _day_before(dates: Dates) -> np.datetime64:
    periods = periods_per_year(dates)
    if periods > 52:
        return np.busday_offset(dates[0], -1, roll="forward")
    if periods > 12:
        return dates[0] - 364 // periods
    month = dates[0].astype("datetime64[M]") - 12 // periods
    if dates[0].item().day == 1:
        return month.astype("datetime64[D]")
    return (month + 1).astype("datetime64[D]") - 1  # the month's last day


def _one_series(table: Table) -> Table:
    names = list(table.assets)
    wanted = (*vendors.CRSP_INDEXES, "index")
    if table.reading.column:
        wanted = (vocabulary.plain(table.reading.column),)
    if {"Mkt-RF", "RF"} <= set(names):  # French gives the market over the T-bill
        excess = table.only("Mkt-RF").fields["value"][0]
        riskless = table.only("RF").fields["value"][0]
        market = replace(excess, assets=["Mkt"], values=excess.values + riskless.values)
        return replace(table, fields={"value": [market]})
    if (place := vocabulary.find(names, wanted)) is None:
        hint = table.reading.setting("column", names[0])
        raise UserError(f"{table.place} holds {len(names)} series ({', '.join(names[:8])}); name one as in {hint}.")
    return table.only(names[place])
