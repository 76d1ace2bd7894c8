"""stable-baselines3's PPO, with the settings in which the papers' algorithm differs from it."""

import math
from typing import Any, Literal

import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.type_aliases import RolloutBufferSamples
from torch import Tensor

from indextrack.methods.learning.agent import Agent, Updates
from indextrack.methods.paper_agent.advantages import ByAction, OwnAdvantages
from indextrack.methods.paper_agent.flat import Networks
from indextrack.methods.paper_agent.mdp import PaperMDP
from indextrack.settings import Positive, settings


@settings
class PaperUpdates(Updates):
    """PPO's settings, with those that only the papers' agent has."""

    normalize_advantage: bool
    max_grad_norm: Positive | None
    value_target: Literal["lambda", "discounted"]
    own_advantages: bool
    bias_rate: Positive | None


class PaperAgent(Agent):
    """PPO for the papers' networks, in their environment as it is now."""

    def __init__(
        self, networks: Networks, mdp: PaperMDP, updates: PaperUpdates, learning_rate: float, device: str = "cpu"
    ) -> None:
        self._split = OwnAdvantages(mdp) if updates.own_advantages else None
        super().__init__(
            ByAction(networks) if self._split else networks,
            self._split or mdp,
            updates,
            learning_rate,
            device=device,
            normalize_advantage=updates.normalize_advantage,
            max_grad_norm=updates.max_grad_norm or math.inf,
            rollout_buffer_class=_Buffer,
            rollout_buffer_kwargs={"value_target": updates.value_target, "split": self._split},
        )
        biases = [networks.mean[-1].bias, networks.std[-1].bias]
        others = [each for each in networks.parameters() if all(each is not bias for bias in biases)]
        groups: list[dict[str, Any]] = [{"params": others}, {"params": biases}]
        self.optimiser = torch.optim.Adam(groups, learning_rate, fused=True)
        self.optimiser.register_step_pre_hook(self._set_rates)  # stable-baselines3 gives all groups one rate
        self.model.policy.optimizer = self.optimiser
        self._rates = learning_rate, updates.bias_rate or learning_rate
        self.pace = 1.0
        """The share of the learning rates that is in force."""

    def _set_rates(self, optimiser: torch.optim.Optimizer, *_: Any) -> None:
        for group, rate in zip(optimiser.param_groups, self._rates, strict=True):
            group["lr"] = self.pace * rate

    def run_round(self, seed: int) -> dict[str, float]:
        point = super().run_round(seed)
        if self._split:  # PPO saw only the shared part of each reward
            point["reward"] = float(np.mean(self._split.rewards))
            self._split.rewards.clear()
        return point


class _Buffer(RolloutBuffer):
    """A rollout with either target for the value. With a `split`, each action has its own density and advantage."""

    def __init__(self, *args: Any, value_target: str, split: OwnAdvantages | None, **kwargs: Any) -> None:
        self._value_target, self._split = value_target, split
        super().__init__(*args, **kwargs)

    def reset(self) -> None:
        super().reset()
        if self._split:
            self.log_probs = np.zeros((self.buffer_size, self.n_envs, self._split.actions), np.float32)
            self._own = np.zeros_like(self.log_probs)

    def add(self, *args: Any, **kwargs: Any) -> None:
        if self._split:
            self._own[self.pos] = self._split.own
        super().add(*args, **kwargs)

    def compute_returns_and_advantage(self, last_values: Tensor, dones: np.ndarray) -> None:
        gae_lambda = self.gae_lambda
        self.gae_lambda = 1.0 if self._value_target == "discounted" else gae_lambda
        super().compute_returns_and_advantage(last_values, dones)
        targets, self.gae_lambda = self.returns, gae_lambda
        super().compute_returns_and_advantage(last_values, dones)
        self.returns = targets
        if self._split:
            self.advantages = self.advantages[:, :, None] + self._own

    def _get_samples(self, batch_inds: np.ndarray, env: Any = None) -> RolloutBufferSamples:
        samples = super()._get_samples(batch_inds, env)
        if not self._split:
            return samples
        shape = len(batch_inds), self._split.actions
        return samples._replace(
            old_log_prob=samples.old_log_prob.view(shape), advantages=samples.advantages.view(shape)
        )
