"""An advantage for each stock's action, in place of one for the whole fund.

The actions are drawn independently. So from the advantage of one of them we may subtract anything that does not depend
on it, and the expected gradient stays the same. We subtract the effect of all the others, which a plain model of the
error gives, and the market's luck, which a second fund shows that takes the mean actions. What the model leaves out,
such as fees, tax and what they cost in later periods, remains as the reward that all the actions share.

That is exact while the state leaves out the holdings. With them, an action also changes the later mean actions, and
what it gains or loses in that way is left out.
"""

from dataclasses import dataclass

import numpy as np
import torch
from gymnasium.spaces import Box
from torch import Tensor, nn

from indextrack.arrays import Floats, Ints
from indextrack.fund.fractional.book import Book
from indextrack.methods.learning.distributions import Gaussian
from indextrack.methods.learning.env import KernelMDP
from indextrack.methods.paper_agent.design import WIDEST
from indextrack.methods.paper_agent.mdp import PaperMDP


@dataclass
class _ByAction:
    """A distribution with a log density for each action. A draw is followed by the mean that it was drawn around."""

    whole: Gaussian

    @property
    def mean(self) -> Tensor:
        return self.whole.mean.repeat(1, 2)

    def sample(self) -> Tensor:
        return torch.cat([self.whole.sample(), self.whole.mean], dim=1)

    def log_prob(self, actions: Tensor) -> Tensor:
        return self.whole.log_probs(actions.chunk(2, dim=1)[0])

    def entropy(self) -> Tensor:
        return self.whole.entropy()


class ByAction(nn.Module):
    """Networks whose actions suit `OwnAdvantages`."""

    def __init__(self, networks: nn.Module) -> None:
        super().__init__()
        self.networks = networks

    def forward(self, observations: Tensor) -> tuple[_ByAction, Tensor]:
        distribution, values = self.networks(observations)
        return _ByAction(distribution), values


class OwnAdvantages(KernelMDP):
    """The papers' environment, with each reward split into a part for each action and a rest that they share.

    Both are multiplied by the number of actions, since stable-baselines3 takes their mean where the gradient is a sum.
    """

    def __init__(self, mdp: PaperMDP) -> None:
        self._mdp = mdp
        self.broker, self.episodes = mdp.broker, mdp.episodes
        self.actions = mdp.action_space.shape[0]
        self.observation_space = mdp.observation_space
        self.action_space = Box(-WIDEST, WIDEST, (2 * self.actions,), np.float32)
        self.own = np.zeros((0, self.actions))
        """For each fund and action, what the action added to the last period's reward, given the others."""
        self.rewards: list[float] = []
        """The mean of the papers' own reward in each period so far."""
        self._active = self.broker.arrays.growth - self.broker.arrays.index_growth[:, None]

    def observe(self, days: Ints, book: Book) -> Floats:
        return self._mdp.observe(days, book)

    def reward(self, actions: Floats, book: Book, anchor_book: Book, paths: Ints) -> Floats:
        drawn, mean = np.split(actions.astype(float), 2, axis=1)
        exact = self._mdp.reward(drawn, book, book, paths)
        of_mean = self._mdp.reward(mean, anchor_book, anchor_book, paths)
        self.rewards.append(float(exact.mean()))
        modelled = self._modelled(drawn, mean, paths)
        of_drawn, modelled_mean, without_each = modelled[:, 0], modelled[:, 1], modelled[:, 2:]
        self.own = self.actions * (of_drawn[:, None] - without_each)
        return self.actions * ((exact - of_drawn) - (of_mean - modelled_mean))

    def _modelled(self, drawn: Floats, mean: Floats, paths: Ints) -> Floats:
        """The model's reward for the drawn actions, for the mean ones, and for the drawn with each at its mean.

        In the model, the fund holds its weights every day, free of charge, and starts level with the index.
        """
        mdp, objective = self._mdp, self.broker.mandate.objective
        days, offsets = paths[:, 1:], mdp.offsets[paths[:, :1]]
        live = days >= 0
        active = (self._active[days] * live[:, :, None]).transpose(0, 2, 1)
        weights, shares = mdp.design.targets(np.stack([drawn, mean], axis=1), offsets)
        gaps = weights @ active
        if mdp.axes is None:
            without_each = self._without_each_stock(drawn, mean, weights[:, 0], gaps[:, :1], active)
        else:
            choices = drawn[:, None] - ((drawn - mean) @ mdp.axes)[:, :, None] * mdp.axes.T
            without_each = mdp.design.targets(choices, offsets)[0][:, : active.shape[1]] @ active
        has_cash_action = self.actions > active.shape[1]
        gaps = np.concatenate([gaps, without_each, *[gaps[:, :1]] * has_cash_action], axis=1)
        if objective.gap == "value":
            kept = np.repeat(1 - objective.cash_rule * shares[:, :1], gaps.shape[1], axis=1)
            kept[:, [1, -1]] = 1 - objective.cash_rule * shares[:, 1:]
            for day in range(1, days.shape[1]):
                gaps[:, :, day] += kept * gaps[:, :, day - 1]
            gaps *= (self.broker.market.index[days] * live)[:, None]
        return -objective.mean_gap(gaps, live.sum(axis=1)[:, None], objective.one_sided) * mdp.reward_scale

    def _without_each_stock(self, drawn: Floats, mean: Floats, weights: Floats, gaps: Floats, active: Floats) -> Floats:
        """The daily gaps with each stock's action at its mean, which moves a share of the fund to or from it."""
        bounded = self._mdp.design.bounded
        added = weights * np.expm1(bounded(mean) - bounded(drawn))[:, : weights.shape[1]]
        return gaps + (added / (1 + added))[:, :, None] * (active - gaps)
