"""Paper portfolios: they pay no costs and meet no limits, and all of them step in one call."""

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.errors import UserError
from indextrack.fund.mandate import Objective
from indextrack.methods.agent import features, moves
from indextrack.methods.agent.arrays import Days, Positions
from indextrack.methods.agent.episode import Episode, Spans
from indextrack.methods.agent.observation import NAMES


def checked(actions: Floats, stocks: int) -> Floats:
    """The actions as the compiled code takes them, which would itself read past the end of too few."""
    actions = np.array(actions, float).reshape(-1)
    if len(actions) != stocks or not np.isfinite(actions).all():
        found = f"{len(actions)}" if len(actions) != stocks else "some that are not finite"
        raise UserError(f"The agent must give an action for each of {stocks} stocks, and gave {found}.")
    return actions


class Portfolios:
    """The paper portfolios of some funds, each in an episode of its own. Arrays have a row for each of their stocks.

    Args:
        funds: Their number.
        size: The number of stocks in each.
        spans: The agent's spans of time.
        revisions: The most that an episode may have.
        returns: The most that may lie between an episode's first revision and its last.
    """

    def __init__(self, funds: int, size: int, spans: Spans, revisions: int, returns: int) -> None:
        stocks, columns = funds * size, spans.look + returns + spans.ahead
        ages = np.arange(spans.look)[::-1]
        self._spans = spans
        self._days = Days(
            first=size * np.arange(funds + 1, dtype=np.int64),
            active=np.zeros((stocks, columns), np.float32),
            held=np.zeros((stocks, columns), np.float32),
            day_weights=np.zeros((funds, columns), np.float32),
            decay=np.array([0.5 ** (ages / half_life) for half_life in spans.half_lives], np.float32),
            today=np.zeros((funds, revisions), np.int64),
            levels=np.ones((revisions, stocks)),
            listed=np.zeros((revisions, stocks), bool),
            sizes=np.zeros((revisions, stocks)),
            published=np.zeros((revisions, stocks)),
            sized_by_trading=np.zeros(funds, bool),
            revision=np.zeros(funds, np.int64),
        )
        self._last_revision = np.zeros(funds, np.int64)
        self._changes = np.zeros(stocks)
        self.positions = Positions(*np.zeros((len(Positions._fields), stocks)))

    def stocks_of(self, fund: int) -> slice:
        return slice(*self._days.first[fund : fund + 2].tolist())

    def begin(self, fund: int, episode: Episode) -> None:
        """Put a fund at the first revision of an episode, with equal weights."""
        days, stocks, revisions = self._days, self.stocks_of(fund), slice(len(episode.revisions))
        # A short past is padded with days that count for nothing.
        padding, levels = self._spans.look - episode.revisions[0], episode.levels()
        columns = slice(padding, padding + len(episode.index_growth))
        days.active[stocks], days.held[stocks], days.day_weights[fund] = 0, 0, 0
        days.active[stocks, columns] = (episode.growth - episode.index_growth) * episode.known
        days.held[stocks, columns] = days.active[stocks, columns] * levels[:, :-1]
        days.day_weights[fund, columns] = episode.day_weights
        days.today[fund, revisions] = padding + episode.revisions
        days.levels[revisions, stocks] = levels[:, episode.revisions].T
        days.listed[revisions, stocks] = episode.listed
        days.sizes[revisions, stocks] = episode.sizes
        days.published[revisions, stocks] = episode.published
        days.sized_by_trading[fund] = episode.sized_by_trading
        days.revision[fund], self._last_revision[fund] = 0, len(episode.revisions) - 1
        for array in self.positions:
            array[stocks] = 0
        self.positions.weights[stocks] = episode.listed[0] / max(episode.listed[0].sum(), 1)

    @property
    def ended(self) -> Bools:
        """For each fund, whether it is at the last revision of its episode."""
        return self._days.revision == self._last_revision

    def observe(self) -> Floats:
        observations = np.empty((len(self._changes), len(NAMES)), np.float32)
        features.observe(self._days, self.positions, 0, len(self._last_revision), observations)
        return observations

    def observe_again(self, fund: int, observations: Floats) -> None:
        """Replace the rows of one fund."""
        features.observe(self._days, self.positions, fund, fund + 1, observations)

    def revise(self, actions: Floats) -> None:
        moves.revise(self._days, self.positions, checked(actions, len(self._changes)), self._changes)

    def rewards(self, objective: Objective) -> Floats:
        """What each stock's last action earned."""
        rewards = np.empty(len(self._changes), np.float32)
        weights, ahead = self.positions.weights, self._spans.ahead
        moves.reward(self._days, weights, self._changes, ahead, objective.one_sided, float(objective.q), rewards)
        return rewards

    def advance(self) -> None:
        if self.ended.any():
            raise UserError("The episode has ended; reset the environment.")
        moves.advance(self._days, self.positions)
