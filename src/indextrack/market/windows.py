"""Rolling test windows, and the market that a fund sees in each."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from indextrack.arrays import Bools
from indextrack.errors import UserError
from indextrack.market import universe
from indextrack.market.market import HALTED, OPEN, OUT, Market, carry_forward
from indextrack.market.universe import Rule, Universe
from indextrack.messages import listed
from indextrack.settings import Count, Whole, settings

Year = Annotated[int, Field(ge=1700, le=2500)]
_LEAST_YEAR, _WHOLE_YEAR = 0.5, 0.9  # shares of a year: a shorter window is left out, or else remarked on
_HOLIDAYS = 7  # calendar days by which data may miss a date and still count as beginning on it
_COUNTS_AS_WHOLE = (
    "counts as a whole window in the score. Any costs and tax in the score, even those of a final sale, are scaled up "
    "to a year there, which can overstate it greatly. An earlier windows.last leaves it out"
)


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

    first: Year | None
    last: Year | None
    train_years: Count
    history_from: date | None
    train_start: date | None
    start: date | None
    end: date | None
    universe: Rule
    min_history: Count
    delist_after: Whole
    largest: Count | None

    def __post_init__(self) -> None:
        if self.first and self.last and self.first > self.last:
            raise UserError(f"windows.first={self.first} is after windows.last={self.last}; change one of them.")
        if self.start is None and (self.end or self.train_start):
            raise UserError("windows.end and windows.train_start describe a single window; give windows.start too.")

    def over(self, market: Market) -> list[Window]:
        if self.start is not None:
            end = _row(market, self.end, "right") - 1 if self.end else len(market) - 1
            return [self._checked(market, self.start, end, f"windows.start={self.start}")]
        years = self._years(market)
        return [window for window in years if _share_of_year(market, window) >= _LEAST_YEAR] or years

    def years(self, market: Market) -> tuple[int, int]:
        """The first and last test year: as given, the source's own, or of the whole years that have a year's past."""
        if self.first and self.last:
            return self.first, self.last
        possible = _whole_years(market)
        if market.usual_years:
            low, high = max(market.usual_years[0], self.first or 0), min(market.usual_years[1], self.last or 9999)
            possible = [year for year in possible if low <= year <= high] or possible
        if not possible and not (self.first or self.last):
            raise UserError(_why_no_year(market))
        first = self.first or min(filter(None, [*possible, self.last]))
        return first, self.last or max([*possible, first])

    def _years(self, market: Market) -> list[Window]:
        windows = []
        first, last = self.years(market)
        for year in range(first, last + 1):
            end = min(_row(market, date(year + 1, 1, 1)), len(market) - 1)
            setting = f"windows.first={first}" if year == first else f"windows.last={last}"
            windows.append(self._checked(market, date(year, 1, 1), end, setting))
        return windows

    def today(self, market: Market) -> Window:
        """The window that starts on the last day of the data."""
        day = market.dates[-1].item()
        return Window(day.year, self._first_row(market, day), len(market) - 1, len(market) - 1)

    def _first_row(self, market: Market, start: date) -> int:
        return _row(market, self.train_start or self._years_before(start))

    def _years_before(self, start: date) -> date:
        day = min(start.day, 28) if start.month == 2 else start.day
        return date(max(start.year - self.train_years, 1), start.month, day)

    def _checked(self, market: Market, start: date, end: int, setting: str) -> Window:
        window = Window(start.year, self._first_row(market, start), _row(market, start), end)
        span = f"the data runs from {market.dates[0]} to {market.dates[-1]}"
        if window.start >= window.end:
            raise UserError(f"{setting} leaves nothing to test on from {start}: {span}. Choose windows inside it.")
        if window.first >= window.start:
            raise UserError(f"{setting} leaves no history to train on before {start}: {span}. Start later.")
        return window

    def view(
        self, market: Market, window: Window, held: Bools | None = None, inherited: Collection[str] = ()
    ) -> tuple[Market, Window, str]:
        """The window's own market, the window in that market's rows, and a note on the stocks left out.

        Columns are in the order in which they first could be held, so that `Market.until` can hide later joiners.
        The assets marked in `held` are not left out for their youth. The `inherited` ones get a last column even
        if they are left out, so that they can be sold.
        """
        span = market.take(slice(window.first, window.end + 1))
        start = window.start - window.first
        chosen = self._universe(market, window, held)
        note = _left_out(window, chosen)
        if not (chosen.status[start] == OPEN).any():
            raise UserError(f"{note} No stock is left; try {self._remedy}, or other windows.")

        taken_over = np.isin(market.assets, list(inherited))
        status = chosen.status.copy()
        if inherited:
            status[start:][universe.still_halted(span, start, self.delist_after) & taken_over] = HALTED
        known = status != OUT
        columns = np.flatnonzero(known.any(axis=0))
        columns = columns[np.argsort(known[:, columns].argmax(axis=0), kind="stable")]
        columns = np.concatenate([columns, np.flatnonzero(taken_over & ~known.any(axis=0))])
        view = replace(span, status=status).take(slice(None), columns)
        # A claim is settled against the stock's last price, which may be older than the training days.
        lost = taken_over[columns] & np.isnan(view.adjusted[: start + 1]).all(axis=0)
        view.adjusted[0, lost] = carry_forward(market.adjusted[: window.first + 1, columns[lost]])[-1]
        return view, Window(window.name, 0, start, window.end - window.first), note

    def as_traded(self, market: Market, window: Window) -> Market:
        """The market up to the window's end, with all its assets, for an account whose universe is each day's own.

        The status then only says which stocks are halted, and which have left the index or the data.
        """
        span, every = market.take(slice(window.end + 1)), np.ones(len(market.assets), bool)
        return replace(
            span, status=universe.choose(span, window.start, "members", 1, self.delist_after, None, every).status
        )

    def too_young(self, market: Market, window: Window) -> Bools:
        """The members that trade on the window's first day, and are left out for their short history alone."""
        return self._universe(market, window).too_young

    def remarks(self, market: Market, windows: Sequence[Window]) -> tuple[list[str], list[str]]:
        """What changes the meaning of the results, and lesser notes."""
        universes = {window: self._universe(market, window) for window in windows}
        notes = [note for window, chosen in universes.items() if (note := _left_out(window, chosen))]
        if self.universe == "members_throughout" and market.member is None:
            notes.append("Without data.membership, windows.universe=members_throughout counts every stock as a member.")
        return self._about_lost_stocks(universes) + self._about_short_years(market, windows), notes

    def about_history(self, market: Market, windows: Sequence[Window]) -> list[str]:
        """An alert if some windows have another history than `train_years` of data that begins on `history_from`."""
        if self.train_start:
            return []
        wanted = {
            window: max(self._years_before(self.start or date(window.name, 1, 1)), self.history_from or date.min)
            for window in windows
        }
        slack = timedelta(days=_HOLIDAYS + 366 // market.periods_per_year)
        begins = market.dates[0].item()
        what, remedy = "The data", "an earlier data.start, or longer files"
        accept = f" To accept what there is, set windows.history_from={begins}."
        if self.universe == "members_throughout" and market.member is not None:
            first_known = market.dates[market.member.any(axis=1).argmax()].item()
            if first_known - begins > slack:
                what, remedy, begins = "data.membership", "earlier members, and prices as early", first_known
                accept = ""  # no one day is the beginning of both
        effect = "so the stocks and the errors are not the protocol's"
        if short := [window for window in windows if begins - wanted[window] > slack]:
            return [
                f"{what} begins on {begins}, which leaves less history than the protocol has for {_span(short)}, "
                f"{effect}. It needs data from {wanted[short[0]]}: give {remedy}.{accept}"
            ]
        if long := [window for window in windows if wanted[window] - market.dates[window.first].item() > slack]:
            return [
                f"Training starts before windows.history_from={self.history_from} for {_span(long)}, {effect}. Begin "
                f"the data on that day, with data.start or by cutting the index's file.{accept}"
            ]
        return []

    def _universe(self, market: Market, window: Window, held: Bools | None = None) -> Universe:
        span = market.take(slice(window.first, window.end + 1))
        start = window.start - window.first
        return universe.choose(span, start, self.universe, self.min_history, self.delist_after, self.largest, held)

    @property
    def _remedy(self) -> str:
        if self.universe == "members":
            return "a lower windows.min_history"
        return "windows.universe=members, or a lower windows.train_years"

    def _about_lost_stocks(self, universes: dict[Window, Universe]) -> list[str]:
        lost = {window: each.too_young.sum() / max(each.candidates.sum(), 1) for window, each in universes.items()}
        years = [window.name for window, share in lost.items() if share > 0.5]
        if not years:
            return []
        worst = universes[max(lost, key=lost.__getitem__)]
        kept = f"as few as {(worst.candidates & ~worst.too_young).sum()} of {worst.candidates.sum()}"
        return [
            f"windows.universe={self.universe} leaves out most of the stocks that trade on the first test day in "
            f"{listed(years)}, and keeps {kept}. The errors are those of a fund with so few; try {self._remedy}."
        ]

    def _about_short_years(self, market: Market, windows: Sequence[Window]) -> list[str]:
        remarks = []
        for window in self._years(market) if self.start is None else []:
            if _share_of_year(market, window) < _WHOLE_YEAR:
                fate = _COUNTS_AS_WHOLE if window in windows else "is left out"
                remarks.append(
                    f"{window.name} has only {window.end - window.start} of a year's {market.periods_per_year} "
                    f"periods, and {fate}; windows.start and windows.end test a part of a year alone."
                )
        return remarks


def _whole_years(market: Market) -> list[int]:
    """Those that the data covers to within a week or a row of their end, after the year of rows that methods need."""
    reach = market.dates[-1] + max(np.timedelta64(7, "D"), market.dates[-1] - market.dates[-2])
    found = []
    for year in range(market.dates[0].item().year + 1, reach.item().year):
        start = _row(market, date(year, 1, 1))
        if market.periods_per_year <= start < len(market) and (market.member is None or market.member[start].any()):
            found.append(year)
    return found


def _why_no_year(market: Market) -> str:
    if market.member is not None and _whole_years(replace(market, member=None)):
        return (
            f"data.membership begins on {market.dates[market.member.any(axis=1).argmax()]}, which leaves no whole year "
            "to test. Give earlier members, or leave it out."
        )
    return (
        f"The data runs from {market.dates[0]} to {market.dates[-1]}, and has no whole year after "
        f"{market.periods_per_year} periods of history. Give more, or test a part of it, "
        f"as with windows.start={market.dates[len(market) * 2 // 3]}."
    )


def _span(windows: Sequence[Window]) -> str:
    first, last = windows[0].name, windows[-1].name
    return f"the window {first}" if first == last else f"the windows {first} to {last}"


def _share_of_year(market: Market, window: Window) -> float:
    return (window.end - window.start) / market.periods_per_year


def _row(market: Market, day: date, side: Literal["left", "right"] = "left") -> int:
    return int(np.searchsorted(market.dates, np.datetime64(day), side=side))


def _left_out(window: Window, chosen: Universe) -> str:
    counted = np.zeros_like(chosen.candidates)
    parts = []
    for reason, applies in chosen.reasons.items():
        count = (applies & ~counted).sum()
        if count:
            parts.append(f"{count} {reason}")
        counted |= applies
    if not parts:
        return ""
    note = f"Window {window.name} leaves out {counted.sum()} of {len(counted)} stocks: {'; '.join(parts)}."
    joiners = (counted & (chosen.status[window.start - window.first :] == OPEN).any(axis=0)).sum()
    return f"{note} Of those, {joiners} join later in the window." if joiners else note
