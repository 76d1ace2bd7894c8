"""Aligned arrays of what the stocks and the index did."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indextrack.archive import State
from indextrack.arrays import Bools, Dates, Floats, Ints
from indextrack.market.actions import Actions, Entitlements

TRADING_DAYS = 252
OPEN, HALTED, OUT = 0, 1, 2
"""An asset's status on a day: it can be traded; it is frozen; it may not be held, and any holding is sold."""


@dataclass(frozen=True, eq=False)
class Market:
    """What the stocks and the index did: a row per day and, in the panels, a column per asset.

    NaN marks a day without a value. An optional field is None where the source does not give it.

    Attributes:
        dates: The trading days, in order.
        assets: The assets' names, in the order of the columns.
        adjusted: Panel of what a holder earns: the ratio of two rows is the gross return between them.
        prices: Panel of what a share costs, for per-share fees and orders.
        index: The index's level on each day.
        volume: Panel of the shares traded.
        caps: Panel of market capitalisations.
        member: Panel that is true while an asset is in the index.
        delisted: Panel that is true from the day on which the source reports a delisting.
        vix: The volatility index on each day.
        rate: Interest on cash on each day, as a fraction a year.
        sectors: Each asset's sector, or "" where it is not known.
        benchmark: The user's own estimate of each asset's weight in the index.
        periods_per_year: Rows in a year: 252 for daily data, 52 for weekly.
        as_traded: Whether `prices` are known to be free of adjustment for dividends.
        warnings: What looked wrong in the data.
        status: Panel of OPEN, HALTED or OUT, set by a window's universe. None means that every asset is always open.
        resamples: Bootstrap paths through this history, a row of row numbers each; given to `fit`.
        weights: Panel of the index's published weights, carried with prices since their date.
        index_is_implied: Whether `index` is only the past of those weights, which serves orders and no backtest.
        usual_years: The first and last test year of the source's own study, if it has one.
        currency: The currency of all the money in it, where the source says.
        quoted_in: Each asset's own currency or minor unit, such as SEK or GBp, where any prices were converted.
        fx: Panel of the rates from those currencies, if they differ. NaN before the first rate, which stood in.
        actions: The splits and dividends that the source states.
        end_warnings: What looked wrong on the last day, which only orders depend on.
        unpriced: The members in the last published weights that are not among the assets, with their weights.
        entitlements: What a share at `prices` gets: dividends, splits, spin-offs and mergers, stated or implied.
        returns_have_dividends: Whether `adjusted` includes dividends, where that is known.
        index_has_dividends: The same of `index`.
    """

    dates: Dates
    assets: tuple[str, ...]
    adjusted: Floats
    prices: Floats
    index: Floats
    volume: Floats | None = None
    caps: Floats | None = None
    member: Bools | None = None
    delisted: Bools | None = None
    vix: Floats | None = None
    rate: Floats | None = None
    sectors: NDArray[np.str_] | None = None
    benchmark: Floats | None = None
    periods_per_year: int = TRADING_DAYS
    as_traded: bool = False
    warnings: tuple[str, ...] = ()
    status: Ints | None = None
    resamples: Ints | None = None
    weights: Floats | None = None
    index_is_implied: bool = False
    usual_years: Sequence[int] | None = None
    currency: str | None = None
    quoted_in: NDArray[np.str_] | None = None
    fx: Floats | None = None
    actions: Actions | None = None
    end_warnings: tuple[str, ...] = ()
    unpriced: dict[str, float] = field(default_factory=dict)
    entitlements: Entitlements | None = None
    returns_have_dividends: bool | None = None
    index_has_dividends: bool | None = None

    def __len__(self) -> int:
        """The number of days."""
        return len(self.dates)

    def take(self, rows: slice | Ints | Bools, columns: slice | Ints = slice(None)) -> Market:
        """Select some days and assets.

        Args:
            rows: The days, as a slice, row numbers or a mask.
            columns: The assets, as a slice or column numbers. By default, all of them.

        Returns:
            A market without `resamples`, whose row numbers would no longer hold. Slices share memory with this one.
        """

        def cut(panel: np.ndarray) -> np.ndarray:
            if isinstance(columns, slice):
                return panel[rows][:, columns]
            return panel[rows].take(columns, axis=1)  # fancy indexing by column would leave a column-major array

        dates, count = self.dates[rows], len(self.assets)
        part = dates, np.arange(count)[columns], count
        keeps_its_end = bool(self.end_warnings or self.unpriced) and self.dates[-1] in dates[-1:]
        return replace(
            self,
            dates=dates,
            assets=self.assets[columns] if isinstance(columns, slice) else tuple(self.assets[i] for i in columns),
            adjusted=cut(self.adjusted),
            prices=cut(self.prices),
            index=self.index[rows],
            volume=None if self.volume is None else cut(self.volume),
            caps=None if self.caps is None else cut(self.caps),
            member=None if self.member is None else cut(self.member),
            delisted=None if self.delisted is None else cut(self.delisted),
            vix=None if self.vix is None else self.vix[rows],
            rate=None if self.rate is None else self.rate[rows],
            sectors=None if self.sectors is None else self.sectors[columns],
            benchmark=None if self.benchmark is None else self.benchmark[columns],
            status=None if self.status is None else cut(self.status),
            resamples=None,
            weights=None if self.weights is None else cut(self.weights),
            quoted_in=None if self.quoted_in is None else self.quoted_in[columns],
            fx=None if self.fx is None else cut(self.fx),
            actions=None if self.actions is None else self.actions.within(*part),
            entitlements=None if self.entitlements is None else self.entitlements.within(*part),
            end_warnings=self.end_warnings if keeps_its_end else (),
            unpriced=self.unpriced if keeps_its_end else {},
        )

    def until(self, day: int) -> Market:
        """What was known at the close of a day.

        Args:
            day: The day's row, counted from 0.

        Returns:
            The market up to and including that day. Assets that join later are not even listed.
        """
        joined = int(np.searchsorted(self._joins, day, side="right"))
        return self.take(slice(day + 1), slice(joined))

    def tail(self, rows: int) -> Market:
        """The recent past.

        Args:
            rows: How many returns to keep.

        Returns:
            The last `rows + 1` days, or the whole market if it is shorter.
        """
        return self.take(slice(max(len(self) - rows - 1, 0), None))

    def warned(self, *warnings: str) -> Market:
        """Add warnings about the data.

        Args:
            *warnings: Sentences for the user. One that the market already has is not repeated.

        Returns:
            A market with the same arrays, and these warnings after its own.
        """
        return replace(self, warnings=tuple(dict.fromkeys([*self.warnings, *warnings])))

    def rows(self, days: float) -> int:
        """Convert a span of time to rows, so that settings mean the same on weekly and monthly data.

        Args:
            days: The span in trading days.

        Returns:
            The nearest number of rows, and at least 1.
        """
        return max(1, round(days * min(self.periods_per_year / TRADING_DAYS, 1)))

    def status_on(self, day: int) -> Ints:
        """What may be done with each asset on a day.

        Args:
            day: The day's row; -1 is the last.

        Returns:
            OPEN, HALTED or OUT for each asset.
        """
        return np.zeros(len(self.assets), np.int8) if self.status is None else self.status[day]

    @property
    def tradable(self) -> Bools:
        """For each asset, whether it can be bought and sold on the last day."""
        return self.status_on(-1) == OPEN

    @property
    def halted(self) -> Bools:
        """For each asset, whether it is frozen on the last day: a holding stays, but cannot be traded."""
        return self.status_on(-1) == HALTED

    @cached_property
    def first_open_row(self) -> int:
        """The first row on which some asset can be bought."""
        return 0 if self.status is None else int((self.status == OPEN).any(axis=1).argmax())

    @cached_property
    def returns(self) -> Floats:
        """The assets' simple returns, a column each. Row t runs from day t to day t + 1; NaN unless both are priced."""
        return self.adjusted[1:] / self.adjusted[:-1] - 1

    @cached_property
    def index_returns(self) -> Floats:
        """The index's simple returns. Entry t runs from day t to day t + 1."""
        return self.index[1:] / self.index[:-1] - 1

    @cached_property
    def active_returns(self) -> Floats:
        """`returns` less `index_returns`, and zero where a return is unknown."""
        return np.nan_to_num(self.returns - self.index_returns[:, None])

    @cached_property
    def _joins(self) -> Ints:
        """The first row on which each asset, or one listed after it, could be held."""
        if self.status is None:
            return np.zeros(len(self.assets), int)
        known = self.status != OUT
        first = np.where(known.any(axis=0), known.argmax(axis=0), len(self))
        return np.minimum.accumulate(first[::-1])[::-1]

    def to_frames(self) -> tuple[pd.DataFrame, pd.Series]:
        """Convert to pandas.

        Returns:
            `adjusted` with a column per asset, and `index`, both indexed by date.
        """
        dates = pd.DatetimeIndex(self.dates, name="date")
        return pd.DataFrame(self.adjusted, dates, list(self.assets)), pd.Series(self.index, dates, name="index")

    def to_state(self) -> State:
        """Convert to what an archive stores.

        Returns:
            The fields by name. `prices` is None where it is the same array as `adjusted`, to store that once.
        """
        state = {each.name: getattr(self, each.name) for each in fields(self)}
        state |= {name: state[name] and dict(vars(state[name])) for name in ("actions", "entitlements")}
        if self.prices is self.adjusted:
            state["prices"] = None
        return state

    @classmethod
    def from_state(cls, state: State) -> Market:
        """Rebuild a stored market.

        Args:
            state: What `to_state` gave, perhaps read back from an archive.

        Returns:
            The market that was stored.
        """
        prices = state["adjusted"] if state["prices"] is None else state["prices"]
        state = state | {"prices": prices, "assets": tuple(state["assets"]), "warnings": tuple(state["warnings"])}
        for name, kind in (("actions", Actions), ("entitlements", Entitlements)):
            state[name] = kind(**state[name]) if state.get(name) else None
        state["end_warnings"] = tuple(state.get("end_warnings", ()))
        return cls(**state)


def last_year(past: Market) -> Market:
    """The last year of returns, and at least 24 of them where the rows are months."""
    return past.tail(max(past.rows(TRADING_DAYS), 24))


def carry_forward(panel: Floats) -> Floats:
    """Fill each gap with the last value before it. Gaps before the first value stay."""
    missing = np.isnan(panel)
    if not missing.any():
        return panel
    rows = np.arange(len(panel), dtype=np.int32).reshape(-1, *[1] * (panel.ndim - 1))
    last_known = np.maximum.accumulate(np.where(missing, 0, rows), axis=0)
    return np.take_along_axis(panel, last_known, axis=0)
