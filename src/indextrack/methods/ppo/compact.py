"""`ppo`: the compact policy, trained by PPO to beat its anchor over the same days."""

import numpy as np
import torch
from gymnasium.spaces import Box
from torch import Tensor, nn

from indextrack.arrays import Floats, Ints
from indextrack.fund.kernel import Book
from indextrack.methods.learning import tilt
from indextrack.methods.learning.arena import Arena
from indextrack.methods.learning.learner import Learner, Round
from indextrack.methods.learning.tilt import TiltNetwork
from indextrack.methods.ppo.agent import Agent, Updates
from indextrack.methods.ppo.distributions import Gaussian
from indextrack.settings import Positive, settings


@settings
class CompactPPO(Learner):
    updates: Updates
    tilt_noise: Positive
    dial_noise: Positive

    def trainer(self, network: TiltNetwork, arena: Arena) -> tuple[nn.Module, torch.optim.Optimizer, Round]:
        noise = torch.tensor([self.dial_noise] * arena.dials + [self.tilt_noise * network.tilt_scale] * arena.assets)
        explorer = _Explorer(network, noise.log())
        agent = Agent(explorer, AnchorGame(arena), self.updates, self.learning_rate)
        return explorer, agent.model.policy.optimizer, agent.run_round


class AnchorGame:
    """The reward is -log(error / the anchor's error over the same days), which cancels most of the market's noise."""

    def __init__(self, arena: Arena) -> None:
        self.arena, self.broker, self.episodes = arena, arena.broker, arena.training
        largest = float(np.finfo(np.float32).max)
        self.observation_space = Box(-largest, largest, (tilt.observation_size(arena.assets),), np.float32)
        self.action_space = Box(-tilt.BOUND, tilt.BOUND, (arena.dials + arena.assets,), np.float32)

    def observe(self, days: Ints, book: Book) -> Floats:
        return self.arena.see(days, book)

    def reward(self, actions: Floats, book: Book, rival: Book, paths: Ints) -> Floats:
        ours = self.broker.error(self.arena.play(actions, book, paths), paths)
        anchors = self.broker.error(self.arena.follow(rival, paths), paths)
        floor = 0.01 * (ours + anchors) + 1e-12  # a one-sided error can be zero
        return -np.log((ours + floor) / (anchors + floor))


class _Explorer(nn.Module):
    def __init__(self, network: TiltNetwork, log_std: Tensor) -> None:
        super().__init__()
        self.network, self.log_std = network, log_std

    def forward(self, observations: Tensor) -> tuple[Gaussian, Tensor]:
        actions, values = self.network(observations)
        return Gaussian(actions, self.log_std), values
