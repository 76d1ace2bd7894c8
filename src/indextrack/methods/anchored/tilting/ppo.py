"""Tilting by PPO, and the environment that it trains in."""

import numpy as np
import torch
from gymnasium.spaces import Box

from indextrack.arrays import Floats, Ints
from indextrack.fund.fractional.book import Book
from indextrack.methods.anchored.learner import Trainer
from indextrack.methods.anchored.tilting import tilt
from indextrack.methods.anchored.tilting.method import Tilting
from indextrack.methods.anchored.tilting.tilt import TiltNetwork
from indextrack.methods.anchored.tilting.training_data import TrainingData
from indextrack.methods.learning.agent import Agent, Updates
from indextrack.methods.learning.distributions import Explorer
from indextrack.methods.learning.env import KernelMDP
from indextrack.settings import Positive, settings

_ERROR_FLOOR = 0.01  # of the two errors' sum, since a one-sided error can be zero


@settings
class TiltingPPO(Tilting):
    """Tilting, trained by PPO to beat the anchor over the same days.

    It explores with Gaussian noise: of deviation `tilt_noise` in each tilt, and `dial_noise` in the other actions.
    """

    updates: Updates
    tilt_noise: Positive
    dial_noise: Positive

    def trainer(self, network: TiltNetwork, data: TrainingData) -> Trainer:
        control_noise = [self.dial_noise] * data.control_count
        tilt_noise = [self.tilt_noise * network.tilt_scale] * data.asset_count
        noise = torch.tensor(control_noise + tilt_noise)
        explorer = Explorer(network, noise.log())
        agent = Agent(explorer, AnchorMDP(data), self.updates, self.learning_rate)
        return explorer, agent.model.policy.optimizer, agent.run_round


class AnchorMDP(KernelMDP):
    """Tilting as an environment, whose reward is -log(score / the anchor's score over the same days).

    That ratio cancels most of the market's noise.
    """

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
        error = self.broker.scorer.score(self.data.hold_actions(actions, book, paths), paths)
        anchor_error = self.broker.scorer.score(self.data.hold_anchor(anchor_book, paths), paths)
        floor = _ERROR_FLOOR * (error + anchor_error) + 1e-12
        return -np.log((error + floor) / (anchor_error + floor))
