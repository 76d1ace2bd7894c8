"""Where training episodes come from: stretches of a history, under its index or a made-up one."""

from dataclasses import replace

import numpy as np

from indextrack.arrays import Ints
from indextrack.errors import UserError
from indextrack.market.market import OUT, TRADING_DAYS, Market
from indextrack.methods.agent.episode import Episode, Spans
from indextrack.methods.agent.panel import Panel
from indextrack.methods.agent.portfolios import Portfolios
from indextrack.methods.convex.estimate import Stocks
from indextrack.settings import Fraction, settings

_FEWEST_REVISIONS, _MOST_REVISIONS = 60, 200
_SPREADS = (0.5, 1.3)  # the least and greatest deviation of the logarithms of a made-up index's weights
_REAL_SHARES = (0.02, 0.4)  # of a made-up index, which stand for the members that the fund cannot hold
_UNPUBLISHED = 0.25  # the share of episodes that hide the published weights, for the day when those are wrong
_MISTAKES = (0, 0, 0.1, 0.7)  # the deviations of the logarithms of its published weights from the true ones


@settings
class Episodes:
    """The shares of episodes whose index is made up: on a path of the block bootstrap, and on the real days."""

    resampled: Fraction
    made_up: Fraction

    def __post_init__(self) -> None:
        if self.resampled + self.made_up > 1:
            raise UserError("training.episodes.resampled and made_up are shares of all episodes; keep their sum to 1.")


class Curriculum:
    """Draws episodes from a history. Their rewards, too, end inside it.

    Attributes:
        spans: The agent's spans of time.
        fund_size: The number of stocks to train on at once: as many as can be held on the last day.
    """

    def __init__(self, history: Market, episodes: Episodes, paths: Ints | None) -> None:
        """`paths` are the block bootstrap's, as row numbers of `history`; rows that it lacks are skipped."""
        panel, spans, stocks = Panel.of(history), Spans.of(history), Stocks.of(history).columns
        is_index_fund = history.tradable | history.halted
        is_index_fund[stocks] = False
        self._panel = replace(panel, first_day=np.where(is_index_fund, len(history), panel.first_day))
        self.spans = replace(spans, ahead=max(min(spans.ahead, panel.returns // 4), 1))
        self.fund_size = len(stocks) or len(history.assets)
        self._episodes, self._status = episodes, history.status
        self._paths = [] if paths is None else [path[(path > 0) & (path <= panel.returns)] - 1 for path in paths]
        self._least_past = min(history.rows(TRADING_DAYS), panel.returns // 3)
        if episodes.resampled and min(map(len, self._paths), default=0) < self._least_past + self.spans.ahead:
            raise UserError("needs longer bootstrap paths; raise resample.days, or set its episodes.resampled to 0.")

    def portfolios(self, funds: int, size: int) -> Portfolios:
        """Paper portfolios of so many stocks each, with room for any episode that is drawn."""
        return Portfolios(funds, size, self.spans, _MOST_REVISIONS, _MOST_REVISIONS * self.spans.every)

    def draw(self, size: int, rng: np.random.Generator) -> Episode:
        """An episode of so many stocks."""
        chance = rng.random()
        if chance < self._episodes.resampled:  # no index holds the same shares through days that jump
            return self._with_made_up_index(self._resampled(size, rng), rng)
        days = self._days(self._panel.returns, rng)
        episode = Episode.cut(self._panel, self._stocks(size, rng.choice(days), rng), days, self.spans)
        is_made_up = chance < self._episodes.resampled + self._episodes.made_up
        if is_made_up:
            return self._with_made_up_index(episode, rng)
        if self._panel.published is not None and rng.random() < _UNPUBLISHED:
            return replace(episode, published=0 * episode.published)
        return episode

    def _days(self, returns: int, rng: np.random.Generator) -> Ints:
        """The days of an episode's revisions. In a short history they are closer together, or fall on the same day."""
        count, last = int(rng.integers(_FEWEST_REVISIONS, _MOST_REVISIONS)), returns - self.spans.ahead
        span = min(count * self.spans.every, last - self._least_past)
        first = int(rng.integers(self._least_past, last - span + 1))
        if self._panel.published is not None and rng.random() < 0.5:  # they seldom go far back
            first = last - span
        return np.linspace(first, first + span, count + 1).round().astype(np.int64)

    def _stocks(self, size: int, day: int, rng: np.random.Generator) -> Ints:
        """A draw that takes a day's members first, then other stocks with prices, and favours the large."""
        panel = self._panel
        scores = rng.gumbel(size=len(panel.growth))
        if panel.sizes is not None:
            scores += np.log(panel.sizes[day] + 1e-3 * panel.sizes[day].mean() + 1e-300)
        is_listed = (panel.first_day <= day) & (day <= panel.last_day)
        is_member = is_listed if self._status is None else self._status[day] != OUT
        return np.sort(np.lexsort((scores, is_member, is_listed))[-size:])

    def _resampled(self, size: int, rng: np.random.Generator) -> Episode:
        """The returns of a bootstrap path, for stocks that have a price on its earliest day."""
        panel, path = self._panel, self._paths[rng.integers(len(self._paths))]
        days = self._days(len(path), rng)
        first = max(days[0] - self.spans.look, 0)
        rows = path[first : days[-1] + self.spans.ahead]
        stocks = self._stocks(size, rows.min(), rng)
        nothing = np.zeros((len(days), size))
        return Episode(
            growth=panel.growth[stocks].take(rows, axis=1),
            known=panel.known[stocks].take(rows, axis=1),
            index_growth=panel.index_growth[rows],
            day_weights=panel.day_weights[rows],
            revisions=days - first,
            listed=np.broadcast_to(panel.first_day[stocks] <= rows.min(), nothing.shape),
            sizes=nothing,
            published=nothing,
            sized_by_trading=False,
        )

    def _with_made_up_index(self, episode: Episode, rng: np.random.Generator) -> Episode:
        """An index that holds random shares of the episode's stocks, beside some of the real index."""
        levels = episode.levels().astype(float)
        weights = rng.lognormal(0, rng.uniform(*_SPREADS), len(levels)) * (episode.listed.all(axis=0) + 1e-9)
        values = levels * (weights / levels[:, episode.revisions[0]])[:, None]
        total, real = values.sum(axis=0), rng.uniform(*_REAL_SHARES)
        growth = episode.index_growth * (real + (1 - real) * total[1:] / total[:-1])
        published = nothing = 0 * episode.published
        if self._panel.published is not None:
            published = values[:, episode.revisions].T * rng.lognormal(0, rng.choice(_MISTAKES), len(levels))
            published *= (1 - real) / published.sum(axis=1, keepdims=True)
        return replace(episode, index_growth=growth.astype(np.float32), sizes=nothing, published=published)
