"""Rolling test windows, and the stocks that a fund may hold in each."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from indextrack.arrays import Bools, Floats, Ints
from indextrack.errors import UserError
from indextrack.market.market import HALTED, OPEN, OUT, Market, carry_forward
from indextrack.settings import Count, Whole, settings

Year = Annotated[int, Field(ge=1700, le=2500)]
_QUARTER_DAYS = 63
_LONG_AGO = np.int32(-(10**9))


@dataclass(frozen=True)
class Window:
    """Rows of a market: training runs from `first` to `start`, and the test from the close of `start` to `end`."""

    name: int
    first: int
    start: int
    end: int


@settings
class Windows:
    """Yearly test windows from `first` to `last`, or a single one from `start` to `end`."""

    first: Year
    last: Year
    train_years: Count
    train_start: date | None
    start: date | None
    end: date | None
    universe: Literal["throughout", "members"]
    min_history: Count
    delist_after: Whole
    largest: Count | None

    def __post_init__(self) -> None:
        if self.first > self.last:
            raise UserError(f"windows.first={self.first} is after windows.last={self.last}; change one of them.")
        if self.start is None and (self.end or self.train_start):
            raise UserError("windows.end and windows.train_start describe a single window; give windows.start too.")

    def over(self, market: Market) -> list[Window]:
        if self.start is not None:
            end = _row(market, self.end, "right") - 1 if self.end else len(market) - 1
            return [self._checked(market, self.start, end, f"windows.start={self.start}")]
        windows = []
        for year in range(self.first, self.last + 1):
            end = min(_row(market, date(year + 1, 1, 1)), len(market) - 1)
            setting = f"windows.first={self.first}" if year == self.first else f"windows.last={self.last}"
            windows.append(self._checked(market, date(year, 1, 1), end, setting))
        return windows

    def today(self, market: Market) -> Window:
        """The window that starts on the last day of the data."""
        day = market.dates[-1].item()
        return Window(day.year, self._first_row(market, day), len(market) - 1, len(market) - 1)

    def _first_row(self, market: Market, start: date) -> int:
        day = min(start.day, 28) if start.month == 2 else start.day
        return _row(market, self.train_start or date(max(start.year - self.train_years, 1), start.month, day))

    def _checked(self, market: Market, start: date, end: int, setting: str) -> Window:
        window = Window(start.year, self._first_row(market, start), _row(market, start), end)
        span = f"the data runs from {market.dates[0]} to {market.dates[-1]}"
        if window.start >= window.end:
            raise UserError(f"{setting} leaves nothing to test on from {start}: {span}. Choose windows inside it.")
        if window.first >= window.start:
            raise UserError(f"{setting} leaves no history to train on before {start}: {span}. Start later.")
        return window

    def view(self, market: Market, window: Window) -> tuple[Market, Window, str]:
        """The window's own market, the window in that market's rows, and a note on the stocks left out.

        Columns are in the order in which they first could be held, so that `Market.until` can hide later joiners.
        """
        span = market.take(slice(window.first, window.end + 1))
        start = window.start - window.first
        priced = ~np.isnan(span.adjusted)
        eligible, reasons = self._eligible(span, priced, start)
        note = _left_out(window, reasons)
        if not (eligible[start] & priced[start]).any():
            remedy = "windows.universe=members" if self.universe == "throughout" else "a lower windows.min_history"
            raise UserError(f"{note} No stock is left; try {remedy}, or other windows.")

        status = np.where(eligible, np.where(priced, OPEN, HALTED), OUT).astype(np.int8)
        columns = np.flatnonzero(eligible.any(axis=0))
        first_eligible = eligible[:, columns].argmax(axis=0)
        columns = columns[np.argsort(first_eligible, kind="stable")]
        view = replace(span, status=status).take(slice(None), columns)
        return view, Window(window.name, 0, start, window.end - window.first), note

    def _eligible(self, span: Market, priced: Bools, start: int) -> tuple[Bools, dict[str, Bools]]:
        """Which stocks may be held on each day, and for each reason the stocks that it rules out on row `start`."""
        longest_halt = span.rows(self.delist_after) if self.delist_after else 0
        gone = _rows_since(priced) > longest_halt
        if span.delisted is not None:
            gone |= span.delisted
        member = np.ones_like(priced) if span.member is None else span.member
        reasons = {"had no price on the first test day": gone[start]}
        if self.universe == "throughout":
            reasons["were not priced throughout training"] = ~priced[: start + 1].all(axis=0)
            reasons["were not members on the first test day"] = ~member[start]
            eligible = ~gone & ~np.any(list(reasons.values()), axis=0)
        else:
            seasoned = np.cumsum(priced, axis=0, dtype=np.int32) > span.rows(self.min_history)
            reasons["were not members on the first test day"] = ~member[start]
            reasons[f"had under windows.min_history={self.min_history} days of prices"] = ~seasoned[start]
            eligible = ~gone & member & seasoned
        if self.largest and eligible[start].sum() > self.largest:
            sizes = np.where(eligible[start], _sizes(span.until(start)), -1)
            ranks = np.argsort(np.argsort(-sizes, kind="stable"))
            smaller = ranks >= self.largest
            reasons[f"were not among the windows.largest={self.largest}"] = smaller
            eligible = eligible & ~smaller
        return eligible, reasons


def _row(market: Market, day: date, side: Literal["left", "right"] = "left") -> int:
    return int(np.searchsorted(market.dates, np.datetime64(day), side=side))


def _sizes(past: Market) -> Floats:
    if past.caps is not None:
        return np.nan_to_num(carry_forward(past.caps)[-1])
    if past.volume is None:
        raise UserError("windows.largest ranks stocks by size; give data.caps or data.volume, or set it to null.")
    quarter = slice(-past.rows(_QUARTER_DAYS), None)
    return np.nansum(past.volume[quarter] * past.prices[quarter], axis=0)


def _rows_since(priced: Bools) -> Ints:
    """Rows since the last price; very many before the first."""
    rows = np.arange(len(priced), dtype=np.int32)[:, None]
    return rows - np.maximum.accumulate(np.where(priced, rows, _LONG_AGO), axis=0)


def _left_out(window: Window, reasons: dict[str, Bools]) -> str:
    counted = np.zeros_like(next(iter(reasons.values())))
    parts = []
    for reason, applies in reasons.items():
        if count := int((applies & ~counted).sum()):
            parts.append(f"{count} {reason}")
        counted = counted | applies
    if not parts:
        return ""
    return f"Window {window.name} leaves out {counted.sum()} of {len(counted)} stocks: {'; '.join(parts)}."
