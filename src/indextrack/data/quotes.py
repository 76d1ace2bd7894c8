"""From a table to levels: which of its columns to use, with or without dividends, and returns compounded."""

import re
from dataclasses import dataclass, replace
from datetime import date
from pathlib import PurePath
from typing import Literal

import numpy as np

from indextrack.arrays import Dates, Floats
from indextrack.data.reading import crsp, vendors
from indextrack.data.reading.options import Reading, Values
from indextrack.data.reading.table import Entries, Table
from indextrack.errors import UserError
from indextrack.market.market import TRADING_DAYS, carry_forward

Pairing = Literal["match", "total", "price"]
_WORTHLESS = 1e-12  # what is left after a return of -100%, so that ratios stay defined


@dataclass(frozen=True)
class Quotes:
    """One of a table's fields that tells what a holder earns."""

    table: Table
    field: str
    dividends: bool | None

    @property
    def column(self) -> str:
        return self.table.fields[self.field][0].column

    def values(self) -> Floats:
        """As the file has them, after the checks."""
        table, kind = self.table, self.kind()
        if kind == "prices":
            hint = table.reading.setting("values", "returns")
            problem = f"and a price must be above zero. Leave a gap empty; if the file holds returns, set {hint}."
            table.refuse(self.field, lambda values: values <= 0, problem)
        else:
            hint = f" If the file is in percent, set {table.reading.setting('values', 'percent')}." * (
                kind == "returns"
            )
            least = -1 if kind == "returns" else -100
            table.refuse(self.field, lambda values: values < least, f"a loss of more than everything.{hint}")
        return crsp.returns(table, self.field) if table.vendor is vendors.CRSP else table.panel(self.field)

    def kind(self) -> Values:
        table = self.table
        if table.percent and (self.field != "adjusted" and self.field != "close"):
            return "percent"
        if table.reading.values or table.vendor.percent_returns:
            return table.reading.values or "percent"
        if self.field in ("adjusted", "close", "traded"):
            return "prices"
        if table.vendor is vendors.CRSP or set(map(vendors.plain, table.assets)) <= vendors.CRSP_INDEXES.keys():
            return "returns"
        values = np.concatenate(
            [entries.values.ravel()[:: 1 + entries.values.size // 10**6] for entries in table.fields[self.field]]
        )
        values = values[~np.isnan(values)]
        large = len(values) > 0 and np.median(np.abs(values)) > 0.12
        if self.field == "value" and (values < 0).sum() <= 0.25 * large * len(values):
            return "prices"
        if large:
            hint = table.reading.setting("values", "percent")
            raise UserError(
                f"{table.place} looks like returns in percent; if so, set {hint}, or else to returns or prices."
            )
        return "returns"

    def levels(self) -> tuple[Dates, Floats]:
        """Returns become levels, which start at 100 on the day before a stock's first return."""
        dates, panel, kind = self.table.dates, self.values(), self.kind()
        if kind == "prices":
            return dates, panel
        if not np.isnan(panel[0]).all():
            dates, panel = np.insert(dates, 0, _day_before(dates)), np.insert(panel, 0, np.nan, axis=0)
        gaps = np.isnan(panel)
        panel[gaps] = 0
        panel *= 0.01 if kind == "percent" else 1
        np.cumprod(np.maximum(panel + 1, _WORTHLESS, out=panel), axis=0, out=panel)
        panel *= 100
        traded = np.flatnonzero(~gaps.all(axis=0))
        gaps[gaps.argmin(axis=0)[traded] - 1, traded] = False
        panel[gaps] = np.nan
        return dates, panel


def on_hand(table: Table, has_dividends: bool | None) -> list[Quotes]:
    """The table's ways to tell returns, best first. `has_dividends` is the user's word on the first."""
    names = " ".join([PurePath(table.place).name, *(table.assets if len(table.assets) == 1 else ())])
    hinted = True if vendors.TOTAL_RETURN.search(names) else None
    close = False if "adjusted" in table.fields else table.vendor.close_has_dividends
    is_crsp = table.vendor is vendors.CRSP
    known = {"adjusted": True, "return": is_crsp or hinted, "close": hinted if close is None else close}
    known |= {"price_return": False, "value": hinted, "traded": hinted}
    table.choose(*known)
    found = [Quotes(table, table.choose(field), known[field]) for field in known if field in table.fields]
    found = [each for each in found if each.field != "traded" or len(found) == 1]
    return found if has_dividends is None else [replace(found[0], dividends=has_dividends), *found[1:]]


def of_index(table: Table, has_dividends: bool | None) -> list[Quotes]:
    """As `on_hand`, for a table that holds one series, or several among which the index is recognised."""
    if len(table.assets) > 1:
        table = _one_series(table)
    found, name = on_hand(table, has_dividends), vendors.plain(table.assets[0])
    if has_dividends is not None:
        return found
    if name in vendors.CRSP_INDEXES:
        return [replace(found[0], dividends=vendors.CRSP_INDEXES[name])]
    if re.search(vendors.TOTAL_RETURN, table.assets[0]) or table.vendor.percent_returns:
        return [replace(found[0], dividends=True)]
    unadjusted = len(found) > 1 and np.array_equal(found[0].values(), found[1].values(), equal_nan=True)
    named = {name, *re.split(r"[\W_]+", table.assets[0].lower())} & set(vendors.PRICE_INDEXES)
    hinted = found[0].field == "value" and found[0].dividends
    return [replace(found[0], dividends=False)] if (named and not hinted) or unadjusted else found


def equal_amounts(stocks: Quotes, day: date) -> Quotes:
    """An index that puts equal amounts in all the stocks on `day`, holds them, and stands at 1 then."""
    dates, levels = stocks.levels()
    row = min(int(np.searchsorted(dates, np.datetime64(day))), len(dates) - 1)
    if np.isnan(levels[row]).any() or dates[row] < np.datetime64(day):
        raise UserError(f"data.index_from={day} needs a price for every stock of {stocks.table.place} on that day.")
    index = np.mean(carry_forward(levels) / levels[row], axis=1)
    entries = Entries("the index", "mean", ["mean"], np.zeros(1, int), dates, np.arange(len(dates)), index)
    return Quotes(Table("the index", Reading("index"), "wide", {"close": [entries]}), "close", stocks.dividends)


def pair(stocks: list[Quotes], index: list[Quotes], pairing: Pairing) -> tuple[Quotes, Quotes, list[str]]:
    """Like against like, where both are on hand; otherwise a warning."""
    if pairing != "match":
        stocks = [each for each in stocks if each.dividends is (pairing == "total")]
        if not stocks:
            raise UserError(
                f"data.pairing={pairing}, but the stocks are not known to have {pairing} returns; use match."
            )
    for ours in stocks:
        for theirs in index:
            if ours.dividends is theirs.dividends is not None:
                switched = f"The stocks' returns come from {ours.column} in {ours.table.place}, to match the index, "
                switched += f"which {_SAYS[bool(ours.dividends)]}; data.pairing chooses otherwise."
                return ours, theirs, [switched] * (ours is not stocks[0])
    ours, theirs = stocks[0], index[0]
    if unknown := [role for role, each in (("prices", ours), ("index", theirs)) if each.dividends is None]:
        example = ",".join(f"{role}:true" for role in unknown)
        names = " and ".join(f"data.{role}" for role in unknown)
        warning = f"It is not known whether dividends are in {names}; say so with 'data.has_dividends={{{example}}}'."
    else:
        warning = (
            f"The stocks' series {_SAYS[bool(ours.dividends)]} and the index {_SAYS[bool(theirs.dividends)]}, so the "
            f"fund drifts {'above' if ours.dividends else 'below'} the index. That is the data, not skill."
        )
    return ours, theirs, [warning]


_SAYS = {True: "includes dividends", False: "leaves dividends out"}


def share_prices(levels: Floats, traded: Floats) -> Floats:
    """`traded`, with its gaps filled by following `levels` from the last price."""
    missing = np.isnan(traded) & ~np.isnan(levels)
    for column in np.flatnonzero(missing.any(axis=0)):
        ratio = carry_forward(traded[:, column] / levels[:, column])
        ratio[:-1] = np.where(np.isnan(ratio[:-1]), ratio[1:], ratio[:-1])  # the day before a first return
        traded[:, column] = np.where(
            missing[:, column], np.nan_to_num(ratio, nan=1) * levels[:, column], traded[:, column]
        )
    return traded


def periods_per_year(dates: Dates) -> int:
    gap = np.median(np.diff(dates).astype(int)) if len(dates) > 1 else 1
    if gap <= 4:
        return 365 if (~np.is_busday(dates)).mean() > 0.25 else TRADING_DAYS
    return min((52, 26, 12, 4, 2, 1), key=lambda periods: abs(np.log(gap * periods / 365.25)))


def _day_before(dates: Dates) -> np.datetime64:
    periods = periods_per_year(dates)
    if periods > 52:
        return np.busday_offset(dates[0], -1, roll="forward")
    if periods > 12:
        return dates[0] - 364 // periods
    month = dates[0].astype("datetime64[M]") - 12 // periods
    return month.astype("datetime64[D]") if dates[0].item().day == 1 else (month + 1).astype("datetime64[D]") - 1


def _one_series(table: Table) -> Table:
    names, wanted = list(table.assets), (*vendors.CRSP_INDEXES, "index")
    if table.reading.column:
        wanted = (vendors.plain(table.reading.column),)
    if {"Mkt-RF", "RF"} <= set(names):  # French gives the market over the T-bill
        parts = [table.only(name).fields["value"][0] for name in ("Mkt-RF", "RF")]
        market = replace(parts[0], assets=["Mkt"], values=parts[0].values + parts[1].values)
        return replace(table, fields={"value": [market]})
    if (place := vendors.find(names, wanted)) is None:
        hint = table.reading.setting("column", names[0])
        raise UserError(f"{table.place} holds {len(names)} series ({', '.join(names[:8])}); name one as in {hint}.")
    return table.only(names[place])
