"""`ppo`: a small network, trained by PPO to beat its anchor over the same days."""

import numpy as np
import torch
from gymnasium.spaces import Box
from torch import Tensor, nn

from indextrack.arrays import Floats, Ints
from indextrack.fund.book import Book
from indextrack.methods.learning import tilt
from indextrack.methods.learning.learner import Learner, Trainer
from indextrack.methods.learning.steering.curriculum import Draw
from indextrack.methods.learning.steering.policy import SteeringNetwork
from indextrack.methods.learning.tilt import TiltNetwork
from indextrack.methods.learning.training_data import TrainingData
from indextrack.methods.ppo.agent import Agent, Updates
from indextrack.methods.ppo.distributions import Gaussian
from indextrack.methods.ppo.env import KernelMDP
from indextrack.methods.ppo.steered import SteeringMDP
from indextrack.settings import Positive, settings

_ERROR_FLOOR = 0.01  # of the two errors' sum, since a one-sided error can be zero


@settings
class CompactPPO(Learner):
    updates: Updates
    tilt_noise: Positive
    dial_noise: Positive

    def trainer(self, network: TiltNetwork, data: TrainingData) -> Trainer:
        control_noise = [self.dial_noise] * data.control_count
        tilt_noise = [self.tilt_noise * network.tilt_scale] * data.asset_count
        noise = torch.tensor(control_noise + tilt_noise)
        explorer = _Explorer(network, noise.log())
        agent = Agent(explorer, AnchorMDP(data), self.updates, self.learning_rate)
        return explorer, agent.model.policy.optimizer, agent.run_round

    def steering_trainer(self, network: SteeringNetwork, draw: Draw) -> Trainer:
        explorer = _Explorer(network, torch.full_like(network.constant.detach(), self.dial_noise).log())
        agent = Agent(explorer, SteeringMDP(draw, self.steering.walks), self.updates, self.learning_rate)
        return explorer, agent.model.policy.optimizer, agent.run_round


class AnchorMDP(KernelMDP):
    """The reward is -log(error / the anchor's error over the same days), which cancels most of the market's noise."""

    def __init__(self, data: TrainingData) -> None:
        self.data = data
        self.broker = data.broker
        self.episodes = data.episodes
        largest = float(np.finfo(np.float32).max)
        self.observation_space = Box(-largest, largest, (tilt.observation_size(data.asset_count),), np.float32)
        self.action_space = Box(-tilt.BOUND, tilt.BOUND, (data.control_count + data.asset_count,), np.float32)

    def observe(self, days: Ints, book: Book) -> Floats:
        return self.data.observe_book(days, book)

    def reward(self, actions: Floats, book: Book, anchor_book: Book, paths: Ints) -> Floats:
        error = self.broker.score(self.data.hold_actions(actions, book, paths), paths)
        anchor_error = self.broker.score(self.data.hold_anchor(anchor_book, paths), paths)
        floor = _ERROR_FLOOR * (error + anchor_error) + 1e-12
        return -np.log((error + floor) / (anchor_error + floor))


class _Explorer(nn.Module):
    """The network, with fixed Gaussian noise on its actions."""

    def __init__(self, network: nn.Module, log_std: Tensor) -> None:
        super().__init__()
        self.network = network
        self.log_std = log_std

    def forward(self, observations: Tensor) -> tuple[Gaussian, Tensor]:
        actions, values = self.network(observations)
        return Gaussian(actions, self.log_std), values
