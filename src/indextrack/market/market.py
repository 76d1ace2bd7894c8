"""Aligned arrays of what the stocks and the index did."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indextrack.archive import State
from indextrack.arrays import Bools, Dates, Floats, Ints

TRADING_DAYS = 252
OPEN, HALTED, OUT = 0, 1, 2
"""An asset's status on a day: it can be traded; it is frozen; it may not be held, and any holding is sold."""

_PANELS = ("adjusted", "prices", "volume", "caps", "member", "delisted", "status")
_SERIES = ("dates", "index", "vix", "rate")
_PER_ASSET = ("sectors", "benchmark")


@dataclass(frozen=True, eq=False)
class Market:
    """A row per day and, in the panels, a column per asset. NaN marks a day without a value."""

    dates: Dates
    assets: tuple[str, ...]
    adjusted: Floats
    """What a holder earns: the ratio of two rows is the gross return between them."""
    prices: Floats
    """What a share costs, for per-share fees and orders."""
    index: Floats
    volume: Floats | None = None
    caps: Floats | None = None
    member: Bools | None = None
    delisted: Bools | None = None
    """True from the day on which the source reports a delisting."""
    vix: Floats | None = None
    rate: Floats | None = None
    """Interest on cash, as a fraction a year."""
    sectors: NDArray[np.str_] | None = None
    benchmark: Floats | None = None
    """The user's own estimate of each asset's weight in the index."""
    periods_per_year: int = TRADING_DAYS
    as_traded: bool = False
    """Whether `prices` are known to be free of adjustment for dividends."""
    warnings: tuple[str, ...] = ()
    status: Ints | None = None
    """OPEN, HALTED or OUT, set by a window's universe. None means that every asset is always open."""
    resamples: Ints | None = None
    """Bootstrap paths through this history, as row numbers; given to `fit`."""

    def __len__(self) -> int:
        return len(self.dates)

    def take(self, rows: slice | Ints | Bools, columns: slice | Ints = slice(None)) -> Market:
        """Some days and assets. Slices share memory with this market."""
        changes: dict[str, Any] = {"resamples": None}
        for name in _SERIES + _PANELS:
            if (array := getattr(self, name)) is not None:
                changes[name] = array[rows]
                if name in _PANELS:  # fancy indexing by column would leave a column-major array
                    part = changes[name]
                    changes[name] = part[:, columns] if isinstance(columns, slice) else part.take(columns, axis=1)
        changes |= {name: values[columns] for name in _PER_ASSET if (values := getattr(self, name)) is not None}
        assets = self.assets[columns] if isinstance(columns, slice) else tuple(self.assets[i] for i in columns)
        return replace(self, assets=assets, **changes)

    def until(self, day: int) -> Market:
        """What was known at the close of row `day`. Assets that join later are not even listed."""
        return self.take(slice(day + 1), slice(int(np.searchsorted(self._joins, day, side="right"))))

    def tail(self, rows: int) -> Market:
        """The end of the market that holds its last `rows` returns."""
        return self.take(slice(max(len(self) - rows - 1, 0), None))

    def warned(self, *warnings: str) -> Market:
        return replace(self, warnings=tuple(dict.fromkeys([*self.warnings, *warnings])))

    def rows(self, days: float) -> int:
        """A span of trading days in rows, so that the settings mean the same on weekly and monthly data."""
        return max(1, round(days * min(self.periods_per_year / TRADING_DAYS, 1)))

    def status_on(self, day: int) -> Ints:
        return np.zeros(len(self.assets), np.int8) if self.status is None else self.status[day]

    @cached_property
    def returns(self) -> Floats:
        """Row t runs from day t to day t + 1; NaN unless both are priced."""
        return self.adjusted[1:] / self.adjusted[:-1] - 1

    @cached_property
    def index_returns(self) -> Floats:
        return self.index[1:] / self.index[:-1] - 1

    @cached_property
    def active_returns(self) -> Floats:
        """Returns over the index's, and zero where unknown."""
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
        """What a holder of each asset earns, as levels, and the index."""
        dates = pd.DatetimeIndex(self.dates, name="date")
        return pd.DataFrame(self.adjusted, dates, list(self.assets)), pd.Series(self.index, dates, name="index")

    def to_state(self) -> State:
        state = {field.name: getattr(self, field.name) for field in fields(self)}
        return state | {"prices": None} if self.prices is self.adjusted else state

    @classmethod
    def from_state(cls, state: State) -> Market:
        prices = state["adjusted"] if state["prices"] is None else state["prices"]
        state = state | {"prices": prices, "assets": tuple(state["assets"]), "warnings": tuple(state["warnings"])}
        return cls(**state)


def carry_forward(panel: Floats) -> Floats:
    """Fill each gap with the last value before it. Gaps before the first value stay."""
    missing = np.isnan(panel)
    if not missing.any():
        return panel
    rows = np.arange(len(panel), dtype=np.int32).reshape(-1, *[1] * (panel.ndim - 1))
    return np.take_along_axis(panel, np.maximum.accumulate(np.where(missing, 0, rows), axis=0), axis=0)
