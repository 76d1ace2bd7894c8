"""The environment of Peng et al."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import torch
from gymnasium.spaces import Box
from torch import Tensor

from indextrack.arrays import Floats, Ints
from indextrack.fund.fractional.book import Book
from indextrack.fund.fractional.broker import Broker
from indextrack.fund.journal import Journal
from indextrack.fund.mandate import Mandate
from indextrack.market.market import OPEN, Market
from indextrack.methods.learning.distributions import Clipped, Gaussian, Squashed
from indextrack.methods.learning.env import KernelMDP
from indextrack.methods.learning.episodes import Episodes
from indextrack.methods.paper_agent import flat
from indextrack.methods.paper_agent.design import WIDEST, Design, universe

_LOG_STD_RANGE = (-5, 2)

Act = Callable[[Floats], Floats]
"""Gives the actions for some observations."""


class PaperMDP(KernelMDP):
    """The environment of Peng et al., whose reward is -scale × the error of the period until the next decision."""

    def __init__(self, design: Design, history: Market, mandate: Mandate) -> None:
        lookback, period = history.rows(design.lookback), history.rows(design.every)
        self.episodes = Episodes(design.episodes, history, period, lookback, len(history) - 1)
        self.design = design
        market = history.take(slice(None), universe(history))
        self.broker = Broker(market, mandate)
        columns = np.arange(len(market.assets))
        self.offsets = design.offsets(market, columns)
        self.reward_scale = design.return_scale if mandate.objective.gap == "return" else design.value_scale
        optional = list(flat.optional_series(history))
        series = flat.daily_series(market, columns, optional)
        last_day = str(market.dates[-1])
        if design.prices:
            series = np.column_stack([series, flat.levels(market, columns, last_day)])
        scale = flat.scaling(series)
        self.states = flat.States(series, scale, lookback)
        self._account_inputs = len(columns) + 1 if design.holdings else 0  # the weights, and the gap to the index
        self._actions = len(columns) + 1 if mandate.objective.cash_rule > 0 else len(columns)
        shape = self.states.size + self._account_inputs, self._actions
        self.state = {"assets": market.assets, "optional": optional, "scale": scale, "shape": shape}
        if design.prices:
            self.state["levels_from"] = last_day
        self.observation_space = Box(-1e9, 1e9, (1 + self._account_inputs,), np.float32)  # the day's number is first
        self.action_space = Box(-WIDEST, WIDEST, (self._actions,), np.float32)
        self.axes = _principal_axes(market, self._actions) if design.variant == "v4" else None
        """Under V4, the directions in which the actions' noise is independent, as columns."""

    def observe(self, days: Ints, book: Book) -> Floats:
        wealth = book.holdings.sum(axis=1) + book.cash
        return self.design.observe(days, book.holdings / wealth[:, None], wealth / book.goal - 1)

    def reward(self, actions: Floats, book: Book, anchor_book: Book, paths: Ints) -> Floats:
        return -self.broker.scorer.error(self._hold(book, actions, paths), paths) * self.reward_scale

    def in_sample_rte(self, act: Act) -> float:
        """R-TE of an agent, over as many whole episodes as fit end to end into the training days."""
        episodes = self.episodes
        length = min(episodes.length - 1, episodes.last - episodes.first)
        starts = np.arange(episodes.last - length, episodes.first - 1, -length)
        gaps = [
            (journal.growth - self.broker.arrays.index_growth[part[:, 1:]]).ravel()
            for journal, part in self._walk(act, starts[:, None] + np.arange(length + 1))
        ]
        return float(self.broker.mandate.objective.mean_gap(np.concatenate(gaps), len(starts) * length))

    def error_from(self, first: int, act: Act) -> float:
        """The objective's error of one fund that an agent runs from row `first` to the end, in the unit of reports."""
        market = self.broker.market
        path = np.arange(first, len(market))[None]
        journal = Journal._make(np.concatenate([journal for journal, _ in self._walk(act, path)], axis=-1))
        unit = self.broker.mandate.objective.scale(market.periods_per_year)
        return float(self.broker.scorer.error(journal, path)[0]) * unit

    def _walk(self, act: Act, paths: Ints) -> Iterator[tuple[Journal, Ints]]:
        """The journal and the rows of each period, for new funds that follow these paths."""
        book, period = self.broker.open(len(paths)), self.episodes.period
        for day in range(0, paths.shape[1] - 1, period):
            part = paths[:, day : day + period + 1]
            yield self._hold(book, act(self.observe(part[:, 0], book)), part), part

    def _hold(self, book: Book, actions: Floats, paths: Ints) -> Journal:
        if self.design.equal_start:
            self._spread_new_funds(book, paths[:, 0])
        weights, share = self.design.targets(actions, self.offsets[paths[:, 0]])
        return self.broker.hold(book, weights, share * self.broker.mandate.objective.cash_rule, paths)

    def _spread_new_funds(self, book: Book, days: Ints) -> None:
        """Turn the cash of funds that hold nothing into equal amounts of the stocks that trade, free of fees."""
        is_open = self.broker.arrays.status[days] == OPEN
        new = ~book.holdings.any(axis=1) & is_open.any(axis=1)
        book.holdings[new] = book.cash[new, None] * is_open[new] / is_open[new].sum(axis=1, keepdims=True)
        book.basis[new] = book.holdings[new]
        book.cash[new] = 0

    def networks(self, states: flat.Inputs | None = None) -> flat.Networks:
        """New networks, which read the flat state unless other `states` stand for it."""
        design, states = self.design, states or self.states

        def distribution(mean: Tensor, output: Tensor) -> Gaussian:
            log_std = (output + math.log(design.noise)).clamp(*_LOG_STD_RANGE)
            if design.squashes:
                return Squashed(mean, log_std, None if self.axes is None else torch.from_numpy(self.axes).to(mean))
            return Gaussian(mean, log_std) if design.variant == "peng" else Clipped(mean, log_std, design.bound)

        inputs = states.size + self._account_inputs
        mean = design.stack(inputs, design.policy_layers, self._actions)
        std = design.stack(inputs, design.policy_layers, self._actions)
        return flat.Networks(states, distribution, mean, std, design.stack(inputs, design.value_layers, 1))


def _principal_axes(market: Market, actions: int) -> Floats:
    count = len(market.assets)
    axes = np.eye(actions)
    axes[:count, :count] = np.linalg.eigh(np.atleast_2d(np.cov(np.nan_to_num(market.returns).T))).eigenvectors
    return axes
