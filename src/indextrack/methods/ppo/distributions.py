"""Distributions of actions. PPO stores the raw Gaussian draw; the game turns it into a bounded action."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@dataclass
class Gaussian:
    """Independent in each dimension."""

    mean: Tensor
    log_std: Tensor

    def sample(self) -> Tensor:
        return self.mean + self.log_std.exp() * torch.randn_like(self.mean)

    def log_prob(self, actions: Tensor) -> Tensor:
        return self._log_density(actions - self.mean).sum(-1)

    def entropy(self) -> Tensor:
        return (self.log_std + 0.5 + _LOG_ROOT_TWO_PI).sum(-1)

    def _log_density(self, deviations: Tensor) -> Tensor:
        return -0.5 * (deviations * (-self.log_std).exp()).square() - (self.log_std + _LOG_ROOT_TWO_PI)
