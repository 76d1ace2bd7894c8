"""Where training episodes come from: subsets of a history's stocks, under its index or a made-up one."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.market.market import OUT, TRADING_DAYS, Market
from indextrack.methods.agent.episode import Episode, Spans
from indextrack.methods.agent.panel import Panel
from indextrack.methods.convex.estimate import Stocks
from indextrack.settings import Fraction, settings

X: dict = {}
_REVISIONS = (60, 200)  # the fewest and the most of an episode
_LARGEST_FUND = 1000
_SHARES_OF_UNIVERSE = (1, 0.5, 1, 0.75, 0.25)
_LEAST_FUNDS = 5


@settings
class Episodes:
    """The shares of episodes whose index is made up: on a path of the block bootstrap, and on the real days."""

    resampled: Fraction
    made_up: Fraction


class Curriculum:
    """Draws episodes from a history. Their rewards, too, end inside it.

    Attributes:
        spans: The agent's spans of time.
        panel: The history's stocks, without index funds.
        revisions: The most that an episode has.
        universe: The number of stocks that can be held on the last day.
    """

    def __init__(self, history: Market, episodes: Episodes, paths: Ints | None) -> None:
        """`paths` are the block bootstrap's, as row numbers of `history`; rows that it lacks are skipped."""
        held = history.tradable | history.halted
        funds = np.setdiff1d(np.flatnonzero(held), Stocks.of(history).columns)
        history = history.take(slice(None), np.setdiff1d(np.arange(len(held)), funds))
        self.panel = panel = Panel.of(history)
        spans = Spans.of(history)
        self.spans = replace(spans, ahead=max(min(X.get("ahead", spans.ahead), panel.returns // 4), 1))
        self.universe = int(held.sum()) - len(funds) or int((panel.last_day == panel.returns).sum())
        self.revisions = X.get("rev", _REVISIONS)[1] + 1
        self._episodes, self._status = episodes, history.status
        self._paths = [] if paths is None else [path[(path > 0) & (path <= panel.returns)] - 1 for path in paths]
        self._least_past = min(history.rows(TRADING_DAYS), panel.returns // 3)

    def fund_sizes(self, stocks: int) -> list[int]:
        """The sizes of funds that have about this many stocks in all, some of them as large as the universe."""
        sizes: list[int] = []
        largest = min(self.universe, X.get("largest", _LARGEST_FUND))
        shares = X.get("shares", _SHARES_OF_UNIVERSE)
        while sum(sizes) < stocks or len(sizes) < X.get("funds", _LEAST_FUNDS):
            share = shares[len(sizes) % len(shares)]
            sizes.append(max(round(share * largest), min(largest, 10)))
        return sizes

    def draw(self, size: int, rng: np.random.Generator) -> Episode:
        """An episode of so many stocks."""
        chance = rng.random()
        path = self._paths[rng.integers(len(self._paths))] if self._paths else ()
        if chance < self._episodes.resampled and len(path) > self._least_past + self.spans.ahead:
            return self._resampled(size, np.asarray(path), rng)
        days = self._days(self.panel.returns, rng)
        episode = Episode.cut(self.panel, self._stocks(size, days, rng), days, self.spans)
        if self._episodes.resampled <= chance < self._episodes.resampled + self._episodes.made_up:
            first = days[0] - episode.revisions[0]
            return self._with_made_up_index(episode, np.arange(first, first + len(episode.index_growth)), rng)
        if rng.random() < X.get("unsized", 0.1):  # so that the policy also serves data without them
            return replace(episode, sizes=0 * episode.sizes, published=0 * episode.published)
        return episode

    def _days(self, returns: int, rng: np.random.Generator) -> Ints:
        """The days of an episode's revisions. In a short history they are closer together, or fall on the same day."""
        count, last = int(rng.integers(*X.get("rev", _REVISIONS))), returns - self.spans.ahead
        span = min(count * self.spans.every, last - self._least_past)
        first = int(rng.integers(self._least_past, last - span + 1))
        if rng.random() < (0.5 if self.panel.published is not None else X.get("recent", 0)):  # they seldom go far back
            first = last - span
        return np.linspace(first, first + span, count + 1).round().astype(np.int64)

    def _stocks(self, size: int, days: Ints, rng: np.random.Generator) -> Ints:
        """A draw that takes the members first, then other stocks with prices, and often favours the large."""
        panel, day = self.panel, days[rng.integers(len(days))]
        scores = rng.gumbel(size=len(panel.growth))
        if panel.sizes is not None and rng.random() < 0.6:
            scores += 0.7 * np.log(panel.sizes[day] + 1e-3 * panel.sizes[day].mean() + 1e-300)
        is_listed = (panel.first_day <= day) & (day <= panel.last_day)
        is_member = is_listed if self._status is None else self._status[day] != OUT
        return np.sort(np.lexsort((scores, is_member, is_listed))[-size:])

    def _resampled(self, size: int, path: Ints, rng: np.random.Generator) -> Episode:
        """The days of a path. No index holds the same shares through them, so it is made up."""
        panel, days = self.panel, self._days(len(path), rng)
        first = max(days[0] - self.spans.look, 0)
        rows = path[first : days[-1] + self.spans.ahead]
        stocks = self._stocks(size, rows.min(keepdims=True), rng)
        nothing = np.zeros((len(days), size))
        episode = Episode(
            growth=panel.growth[stocks].take(rows, axis=1),
            known=panel.known[stocks].take(rows, axis=1),
            index_growth=panel.index_growth[rows],
            day_weights=panel.day_weights[rows],
            revisions=days - first,
            listed=np.ones(nothing.shape, bool),
            sizes=nothing,
            published=nothing,
            sized_by_trading=False,
        )
        return self._with_made_up_index(episode, rows, rng)

    def _with_made_up_index(self, episode: Episode, rows: Ints, rng: np.random.Generator) -> Episode:
        """An index of equal weights in all stocks, or of random shares in the episode's beside some of the real one."""
        nothing = 0 * episode.published
        if rng.random() < X.get("equal", 0.5):
            return replace(episode, index_growth=self._of_equal_weights[rows], published=nothing)
        levels = episode.levels().astype(float)
        weights = rng.lognormal(0, rng.uniform(0.5, 1.3), len(levels)) * (episode.listed.all(axis=0) + 1e-9)
        values = levels * (weights / levels[:, episode.revisions[0]])[:, None]
        total, hidden = values.sum(axis=0), rng.uniform(0.02, X.get("hidden", 0.4))
        growth = episode.index_growth * (hidden + (1 - hidden) * total[1:] / total[:-1])
        published = nothing
        if self.panel.published is not None:
            mistakes = rng.lognormal(0, rng.choice([0, 0, 0.1, 0.7]), len(levels))
            published = values[:, episode.revisions].T * mistakes
            published *= (1 - hidden) / published.sum(axis=1, keepdims=True)
        return replace(episode, index_growth=growth.astype(np.float32), sizes=nothing, published=published)

    @cached_property
    def _of_equal_weights(self) -> Floats:
        known = self.panel.known
        return (1 + ((self.panel.growth - 1) * known).sum(axis=0) / np.maximum(known.sum(axis=0), 1)).astype(np.float32)
