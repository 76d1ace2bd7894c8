"""Training episodes from a single history (Peng 3.3): paths of rows, historical or resampled."""

from dataclasses import dataclass

import numpy as np

from indextrack.arrays import Ints
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.settings import Count, Fraction, settings


@settings
class Scheme:
    """Peng eq. 32: an episode starts in the oldest `split` of the days with probability `early`, else in the rest."""

    periods: Count
    early: Fraction
    split: Fraction
    resampled: Fraction


@dataclass
class Episodes:
    """Draws episodes of `scheme.periods` periods of `period` rows from the rows `first` to `last` of a history."""

    scheme: Scheme
    history: Market
    period: int
    first: int
    last: int

    def __post_init__(self) -> None:
        self.length = self.period * self.scheme.periods + 1
        if not self.scheme.resampled:
            return
        if (paths := self.history.resamples) is None:
            raise UserError("episodes.resampled needs `history.resamples`, the resample stage's paths; or set it to 0.")
        # A path skips the rows that are not allowed, so that no episode sees the validation slice.
        self._flat = np.concatenate([np.append(path[(path >= self.first) & (path <= self.last)], -1) for path in paths])
        stops = np.flatnonzero(self._flat < 0)
        places = np.flatnonzero(self._flat >= 0)
        places = places[stops[np.searchsorted(stops, places)] - places > min(self.period, self.last - self.first)]
        if not len(places):
            raise UserError("no resampled path has a period's worth of training days; raise resample.days.")
        self._places = places[np.argsort(self._flat[places], kind="stable")]
        self._starts = self._flat[self._places]

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        """A path of rows per episode, padded with -1 where the data ends first (eq. 33)."""
        turn = self.first + int(np.ceil(self.scheme.split * (self.last - self.first - 1)))
        early = rng.random(count) < self.scheme.early
        starts = rng.integers(np.where(early, self.first, turn), np.where(early, max(turn, self.first + 1), self.last))
        paths = self.historical(starts)
        resampled = np.flatnonzero(rng.random(count) < self.scheme.resampled)
        if len(resampled):
            low, high = (np.searchsorted(self._starts, starts[resampled], side=side) for side in ("left", "right"))
            picks = np.minimum(rng.integers(low, np.maximum(high, low + 1)), len(self._places) - 1)
            rows = self._flat[np.minimum(self._places[picks, None] + np.arange(self.length), len(self._flat) - 1)]
            paths[resampled] = np.where(np.minimum.accumulate(rows, axis=1) < 0, -1, rows)
        return paths

    def historical(self, starts: Ints) -> Ints:
        paths = starts[:, None] + np.arange(self.length)
        return np.where(paths > self.last, -1, paths)
