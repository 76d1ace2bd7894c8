"""The agent's weights on a day: those of a paper portfolio that it has revised for years, from equal weights."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.market.market import TRADING_DAYS, Market
from indextrack.methods.agent.arrays import Positions
from indextrack.methods.agent.episode import Episode, Spans
from indextrack.methods.agent.panel import Panel, Sight
from indextrack.methods.agent.portfolios import Portfolios, checked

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
    portfolio = Portfolios(1, len(episode.growth), spans, len(revisions), revisions[-1] - revisions[0])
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
    """What a revision left: its row, that row's date, the past's assets, and the `columns` of those that it held.

    `positions` has a column for each asset. One that has left keeps its last, in case it returns from a long halt.
    """

    day: int
    date: np.datetime64
    assets: tuple[str, ...]
    columns: Ints
    positions: Floats

    def leads_to(self, past: Market) -> bool:
        same_day = self.day < len(past) and past.dates[self.day] == self.date
        return same_day and past.assets[: len(self.assets)] == self.assets


class PaperPortfolio:
    """Gives the agent's weights from decision to decision.

    The portfolio is revised on days of its own, which count from the first decision. A decision between two of them
    gets one more revision, which is then forgotten, so that it changes nothing for the later ones.
    """

    def __init__(self, act: Act, sight: Sight) -> None:
        self._act, self._sight = act, sight
        self._last: _Revision | None = None

    def __call__(self, past: Market, columns: Ints) -> Floats:
        """A weight for each asset of `past`, of which those in `columns` are the stocks to hold."""
        spans, today = Spans.of(past), len(past) - 1
        last = self._last if self._last and self._last.leads_to(past) else None
        positions = np.zeros((len(Positions._fields), len(past.assets)))
        days: Ints = first_revisions(today, spans)
        joiners = np.zeros(len(columns), bool)
        if last:
            positions[:, : len(last.assets)] = last.positions
            days, joiners = np.arange(last.day, today + 1, spans.every), ~np.isin(columns, last.columns)
        regular = len(days) - 1
        if days[-1] != today or (joiners.any() and not regular):
            days = np.append(days, today)
        episode = self._episode(past, columns, days, spans)
        episode.listed[0, joiners] = False

        def act(observations: Floats) -> Floats:
            """The agent gets a row for every asset, so that a stock keeps its place when another leaves."""
            whole = np.zeros((len(past.assets), observations.shape[1]), observations.dtype)
            whole[columns] = observations
            return checked(self._act(whole), len(whole))[columns]

        start = Positions(*positions[:, columns]) if last else None
        for revision, after in enumerate(walk(act, episode, spans, start)):
            positions[:, columns] = after
            if revision == regular > 0:
                day = int(days[revision])
                self._last = _Revision(day, past.dates[day], past.assets, columns, positions.copy())
        weights = np.zeros(len(past.assets))
        weights[columns] = positions[0, columns] if positions[0, columns].any() else 1  # an agent can sell everything
        return weights / weights.sum()

    def _episode(self, past: Market, columns: Ints, days: Ints, spans: Spans) -> Episode:
        first = max(days[0] - spans.look - past.rows(TRADING_DAYS), 0)  # sizes are means over a year
        panel = Panel.of(self._sight.shown(past.take(slice(first, None), columns))).without_leavers()
        return Episode.cut(panel, np.arange(len(columns)), days - first, spans)
