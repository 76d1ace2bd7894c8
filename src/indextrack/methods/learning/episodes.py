"""Training episodes from a single history (Peng 3.3): paths of rows, historical or resampled."""

from dataclasses import dataclass

import numpy as np

from indextrack.arrays import Ints
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.settings import Count, Fraction, settings


@settings
class EpisodeScheme:
    """How training episodes of `periods` decisions are drawn from a history (Peng eq. 32).

    One starts in the oldest `split` of the days with probability `early`, and else in the rest. The share `resampled`
    of them follow a bootstrap path.
    """

    periods: Count
    early: Fraction
    split: Fraction
    resampled: Fraction


@dataclass
class Episodes:
    """Draws episodes of `scheme.periods` periods of `period` rows from the rows `first` to `last` of a history."""

    scheme: EpisodeScheme
    history: Market
    period: int
    first: int
    last: int

    def __post_init__(self) -> None:
        self.length = self.period * self.scheme.periods + 1
        self.end_by(self.last)

    def end_by(self, last: int) -> None:
        """From now on, keep the episodes to the rows up to `last`."""
        self.last = last
        if self.scheme.resampled:
            self._index_resamples()

    def _index_resamples(self) -> None:
        """Join the resampled paths, each ended by -1, and sort the places where an episode can start by their row."""
        paths = self.history.resamples
        if paths is None:
            raise UserError("episodes.resampled needs `history.resamples`, the resample stage's paths; or set it to 0.")
        # A path skips the rows that are not allowed, so that no episode sees the validation slice.
        allowed = [path[(path >= self.first) & (path <= self.last)] for path in paths]
        self._flat = np.concatenate([np.append(path, -1) for path in allowed])
        stops = np.flatnonzero(self._flat < 0)
        places = np.flatnonzero(self._flat >= 0)
        rows_left = stops[np.searchsorted(stops, places)] - places
        places = places[rows_left > min(self.period, self.last - self.first)]
        if not len(places):
            raise UserError("no resampled path has a period's worth of training days; raise resample.days.")
        self._places = places[np.argsort(self._flat[places], kind="stable")]
        self._starts = self._flat[self._places]

    def draw(self, count: int, rng: np.random.Generator) -> Ints:
        """A path of rows per episode, padded with -1 where the data ends first (eq. 33)."""
        split = self.first + int(np.ceil(self.scheme.split * (self.last - self.first - 1)))
        early = rng.random(count) < self.scheme.early
        low = np.where(early, self.first, split)
        high = np.where(early, max(split, self.first + 1), self.last)
        starts = rng.integers(low, high)
        paths = self.historical(starts)
        resampled = np.flatnonzero(rng.random(count) < self.scheme.resampled)
        if len(resampled):
            paths[resampled] = self._resampled(starts[resampled], rng)
        return paths

    def _resampled(self, starts: Ints, rng: np.random.Generator) -> Ints:
        """A stretch of a resampled path from each of these rows, or from the next row at which one starts."""
        low = np.searchsorted(self._starts, starts, side="left")
        high = np.searchsorted(self._starts, starts, side="right")
        picks = np.minimum(rng.integers(low, np.maximum(high, low + 1)), len(self._places) - 1)
        places = self._places[picks, None] + np.arange(self.length)
        rows = self._flat[np.minimum(places, len(self._flat) - 1)]
        ended = np.minimum.accumulate(rows, axis=1) < 0
        return np.where(ended, -1, rows)

    def historical(self, starts: Ints) -> Ints:
        paths = starts[:, None] + np.arange(self.length)
        return np.where(paths > self.last, -1, paths)
