"""Corporate actions: those that a source states, and what they give the holder of a share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from indextrack.arrays import Bools, Dates, Floats, Ints

LARGE_PAYOUT = 0.05
"""Above this share of the last price, a payout of no stated kind is taken for a return of capital."""


@dataclass(frozen=True, eq=False)
class Actions:
    """Splits and dividends, with an entry for each asset and day that has any, in the order of the days.

    Attributes:
        days: The first day on which the share trades without the dividend, or after the split.
        columns: The asset's column in the market.
        splits: The shares that each one becomes; 1 if there is no split.
        dividends: What is paid on a share after the split, in the money and the shares of the market's `prices`.
    """

    days: Dates
    columns: Ints
    splits: Floats
    dividends: Floats

    _MONEY: ClassVar[tuple[str, ...]] = ("dividends",)

    def within(self, dates: Dates, columns: Ints, count: int) -> Self:
        """The actions from the first to the last of these dates, for a market that keeps these of `count` columns."""
        first, end = np.searchsorted(self.days, [dates.min(), dates.max() + 1]) if len(dates) else (0, 0)
        if np.array_equal(columns, np.arange(count)):
            return self.only(slice(first, end))
        places = np.full(count + 1, -1)
        places[columns] = np.arange(len(columns))
        places[-1] = -1  # which stands for no column
        return self.only(first + np.flatnonzero(places[self.columns[first:end]] >= 0))._moved_to(places)

    def only(self, entries: slice | Ints | Bools) -> Self:
        """The actions at these places."""
        return replace(self, **{name: values[entries] for name, values in vars(self).items()})

    def converted(self, dates: Dates, rates: Floats) -> Self:
        """The actions with each entry's money multiplied by its rate, from a panel on these dates."""
        on_the_day = rates[np.searchsorted(dates, self.days), self.columns]
        return replace(self, **{name: getattr(self, name) * on_the_day for name in self._MONEY})

    def _moved_to(self, places: Ints) -> Self:
        return replace(self, columns=places[self.columns])


@dataclass(frozen=True, eq=False)
class Entitlements(Actions):
    """All that the holder of a share gets beside the moves of the market's `prices`, on days on which it has a price.

    Each entry is applied in turn: first its split, and then its payouts on each share.

    Attributes:
        capital: Cash that is no income. It lowers the basis, or in a merger is the price's part in cash.
        received: The worth of the shares that a spin-off or a merger gives.
        children: The column of those shares; -1 if the market lacks their price, and they are paid in cash.
        ratios: Their number.
        merges: Whether the share ends.
    """

    capital: Floats
    received: Floats
    children: Ints
    ratios: Floats
    merges: Bools

    _MONEY = ("dividends", "capital", "received")

    @classmethod
    def of(cls, days: Dates, columns: Ints, **given: np.ndarray) -> Self:
        """The entitlements from entries in any order. The fields that are not given do nothing."""
        none = np.zeros(len(days))
        usual: dict[str, np.ndarray] = dict.fromkeys(("dividends", "capital", "received", "ratios"), none)
        usual |= {"splits": none + 1, "children": np.full(len(days), -1), "merges": none > 0}
        return cls(days, columns, **usual | given).only(np.argsort(days, kind="stable"))

    def cases(self, assets: Sequence[str]) -> list[str]:
        """Each entry's asset and day, in words."""
        return [f"{assets[column]} on {day}" for column, day in zip(self.columns, self.days, strict=True)]

    def _moved_to(self, places: Ints) -> Self:
        return replace(self, columns=places[self.columns], children=places[self.children])
