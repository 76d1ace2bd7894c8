"""Distributions of actions. PPO stores the raw Gaussian draw; the MDP turns it into a bounded action."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor, nn

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@dataclass
class Gaussian:
    """A normal distribution of actions, independent in each dimension."""

    mean: Tensor
    log_std: Tensor

    def sample(self) -> Tensor:
        return self.mean + self.log_std.exp() * torch.randn_like(self.mean)

    def log_prob(self, actions: Tensor) -> Tensor:
        return self.log_probs(actions).sum(-1)

    def log_probs(self, actions: Tensor) -> Tensor:
        """The log density in each of the independent dimensions."""
        return self._log_density(actions - self.mean)

    def entropy(self) -> Tensor:
        return (self.log_std + 0.5 + _LOG_ROOT_TWO_PI).sum(-1)

    def _log_density(self, deviations: Tensor) -> Tensor:
        return -0.5 * (deviations * (-self.log_std).exp()).square() - (self.log_std + _LOG_ROOT_TWO_PI)


@dataclass
class Clipped(Gaussian):
    """A Gaussian clipped to ±`bound`, where the tails' probability then sits (Vay's V1).

    It reports the entropy of the Gaussian before clipping.
    """

    bound: float

    def sample(self) -> Tensor:
        return super().sample().clamp(-self.bound, self.bound)

    def log_probs(self, actions: Tensor) -> Tensor:
        tail = torch.special.log_ndtr((actions.sign() * self.mean - self.bound) * (-self.log_std).exp())
        return tail.where(actions.abs() >= self.bound, self._log_density(actions - self.mean))


@dataclass
class Squashed(Gaussian):
    """A Gaussian over z, where the action is a bound times tanh(z) (Vay's V3).

    With `axes`, the noise is independent along their columns rather than by asset (V4).
    The Jacobian of tanh cancels in PPO's ratio, so the density of z serves, and does not saturate.
    """

    axes: Tensor | None

    def sample(self) -> Tensor:
        noise = self.log_std.exp() * torch.randn_like(self.mean)
        return self.mean + (noise if self.axes is None else noise @ self.axes.T)

    def log_probs(self, actions: Tensor) -> Tensor:
        deviations = actions - self.mean
        return self._log_density(deviations if self.axes is None else deviations @ self.axes)

    def entropy(self) -> Tensor:
        """The entropy of tanh(z), estimated from one draw."""
        size = self.sample().abs()
        log_jacobian = 2 * (math.log(2) - size - torch.nn.functional.softplus(-2 * size)).sum(-1)
        return super().entropy() + log_jacobian


class Explorer(nn.Module):
    """A network that gives actions and values, with Gaussian noise of a fixed size on its actions."""

    def __init__(self, network: nn.Module, log_std: Tensor) -> None:
        super().__init__()
        self.network = network
        self.log_std = log_std

    def forward(self, observations: Tensor) -> tuple[Gaussian, Tensor]:
        actions, values = self.network(observations)
        return Gaussian(actions, self.log_std), values
