"""The agent's weights on a day: those of a paper portfolio that it has revised for years, from equal weights."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.market.market import TRADING_DAYS, Market
from indextrack.methods.agent.arrays import Positions
from indextrack.methods.agent.episode import Episode, Spans
from indextrack.methods.agent.panel import Panel
from indextrack.methods.agent.portfolios import Portfolios

Act = Callable[[Floats], Floats]
"""An agent: from a row of features for each stock to an action for each."""

_FIRST_REVISIONS = 150  # before the first decision: three years of weeks


def first_revisions(day: int, spans: Spans) -> Ints:
    """The days on which a new portfolio is revised, up to this one. In a short past they are closer together."""
    first = max(day - _FIRST_REVISIONS * spans.every, min(spans.half_lives[1], day // 2))
    return np.linspace(first, day, _FIRST_REVISIONS + 1).round().astype(np.int64)


def walk(act: Act, episode: Episode, spans: Spans, start: Positions | None = None) -> Iterator[Positions]:
    """The positions after each revision of an episode; with a `start`, that is what the first one left.

    They are overwritten as the walk goes on.
    """
    revisions = episode.revisions
    portfolio = Portfolios([len(episode.growth)], spans, len(revisions), revisions[-1] - revisions[0])
    portfolio.begin(0, episode)
    for revision in range(len(revisions)):
        if revision:
            portfolio.advance()
        if revision or start is None:
            portfolio.revise(act(portfolio.observe()))
        else:
            for array, values in zip(portfolio.positions, start, strict=True):
                array[:] = values
        yield portfolio.positions


@dataclass(frozen=True)
class _Revision:
    """What a revision left: its row, that row's date, and the positions, with a column per asset of the past."""

    day: int
    date: np.datetime64
    assets: tuple[str, ...]
    positions: Floats

    def leads_to(self, past: Market) -> bool:
        same_day = self.day < len(past) and past.dates[self.day] == self.date
        return same_day and past.assets[: len(self.assets)] == self.assets


class PaperPortfolio:
    """Gives the agent's weights from decision to decision.

    The portfolio is revised on days of its own, which count from the first decision. A decision between two of them
    gets one more revision, which is then forgotten, so that it changes nothing for the later ones.

    Args:
        act: The agent.
        sees_sizes: Whether it is shown market caps or traded values, where the data has them.
        sees_published: Whether it is shown published weights, where the data has them.
    """

    def __init__(self, act: Act, sees_sizes: bool, sees_published: bool) -> None:
        self._act = act
        self._hidden = {} if sees_sizes else {"caps": None, "volume": None}
        self._hidden |= {} if sees_published else {"weights": None}
        self._last: _Revision | None = None

    def __call__(self, past: Market, columns: Ints) -> Floats:
        """A weight for each asset of `past`, of which those in `columns` are the stocks to hold."""
        spans, today = Spans.of(past), len(past) - 1
        start = None
        if self._last and self._last.leads_to(past):
            days = np.arange(self._last.day, today + 1, spans.every)
            start = Positions(*np.pad(self._last.positions, ((0, 0), (0, len(past.assets))))[:, columns])
        else:
            days = first_revisions(today, spans)
        regular = len(days) - 1
        days = days if days[-1] == today else np.append(days, today)

        first = max(days[0] - spans.look - past.rows(TRADING_DAYS), 0)
        panel = Panel.of(replace(past, **self._hidden).take(slice(first, None), columns))  # type: ignore[arg-type]
        # A halt may have begun before these days, and is not yet known to be the end.
        panel = replace(panel, first_day=panel.first_day.clip(max=today - first), last_day=0 * panel.last_day + today)
        episode = Episode.cut(panel, np.arange(len(columns)), days - first, spans)
        positions = np.zeros((len(Positions._fields), len(past.assets)))
        for revision, after in enumerate(walk(self._act, episode, spans, start)):
            positions[:, columns] = after
            if revision == regular:
                self._last = _Revision(int(days[revision]), past.dates[days[revision]], past.assets, positions.copy())
        weights = positions[0]
        if not weights.any():
            weights[columns] = 1
        return weights / weights.sum()
