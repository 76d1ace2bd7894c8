"""stable-baselines3's PPO, with a network and an action distribution of our own."""

import warnings
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import Tensor, nn

from indextrack.methods.learning.env import MDP, TrackingVecEnv
from indextrack.settings import Count, Fraction, NonNegative, Positive, settings


class ActionDistribution(Protocol):
    """A distribution of actions for each of a batch of states."""

    @property
    def mean(self) -> Tensor: ...

    def sample(self) -> Tensor: ...

    def log_prob(self, actions: Tensor) -> Tensor: ...

    def entropy(self) -> Tensor: ...


@settings
class Updates:
    """PPO's own settings. An iteration collects `steps` periods of `envs` episodes, and trains on them."""

    iterations: Count
    envs: Count
    steps: Count
    batch: Count
    epochs: Count
    gamma: Fraction
    gae_lambda: Fraction
    clip: Positive
    value_weight: NonNegative
    entropy_weight: NonNegative


class NetworkPolicy(ActorCriticPolicy):
    """A policy for stable-baselines3 around `network`, which maps observations to a distribution and values."""

    def __init__(self, *args: Any, network: nn.Module, **kwargs: Any) -> None:
        self._parts = [network]  # a module cannot be assigned before nn.Module's constructor has run
        super().__init__(*args, **kwargs)

    def _build(self, lr_schedule: Callable[[float], float]) -> None:
        self.network = self._parts.pop()
        self.optimizer = torch.optim.Adam(self.network.parameters(), lr_schedule(1), fused=True)

    def set_training_mode(self, mode: bool) -> None:
        """Stay in evaluation mode: batch statistics that differ from the rollout's would corrupt PPO's ratio."""
        self.train(False)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        distribution, values = self.network(obs)
        actions = distribution.mean if deterministic else distribution.sample()
        return actions, values, distribution.log_prob(actions)

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        distribution, values = self.network(obs)
        return values, distribution.log_prob(actions), distribution.entropy()

    def predict_values(self, obs: Any) -> Tensor:
        return self.network(obs)[1]


class _Rollouts(BaseCallback):
    """A callback that adds the value of each truncated episode's last state to its reward, in one pass for all."""

    def __init__(self, gamma: float) -> None:
        super().__init__()
        self.gamma = gamma
        self.rewards: list[float] = []

    def _on_step(self) -> bool:
        rewards, infos = self.locals["rewards"], self.locals["infos"]
        self.rewards.append(float(rewards.mean()))
        ended = np.flatnonzero([info.get("TimeLimit.truncated", False) for info in infos])
        if len(ended):
            last = np.array([infos[episode].pop("terminal_observation") for episode in ended])
            with torch.no_grad():
                values = self.model.policy.predict_values(torch.from_numpy(last).to(self.model.device))  # type: ignore[operator]
            rewards[ended] += self.gamma * values[:, 0].cpu().numpy()
        return True


class Agent:
    """stable-baselines3's PPO, set up to train one network in an MDP for a round at a time. It also gets `options`."""

    def __init__(
        self, network: nn.Module, mdp: MDP, updates: Updates, learning_rate: float, device: str = "cpu", **options: Any
    ) -> None:
        self.updates = updates
        self.env = TrackingVecEnv(mdp, updates.envs)
        with warnings.catch_warnings():
            # A short last batch is harmless, and Vay's own settings have one.
            warnings.filterwarnings("ignore", "You have specified a mini-batch size")
            self.model = PPO(
                NetworkPolicy,
                self.env,
                learning_rate=learning_rate,
                n_steps=updates.steps,
                batch_size=min(updates.batch, updates.steps * updates.envs),
                n_epochs=updates.epochs,
                gamma=updates.gamma,
                gae_lambda=updates.gae_lambda,
                clip_range=updates.clip,
                vf_coef=updates.value_weight,
                ent_coef=updates.entropy_weight,
                policy_kwargs={"network": network},
                device=device,
                **options,
            )
        self.model.set_logger(Logger(None, []))

    def run_round(self, seed: int) -> dict[str, float]:
        rollouts = _Rollouts(self.updates.gamma)
        self.env.seed(seed)
        self.model.learn(self.updates.iterations * self.updates.envs * self.updates.steps, callback=rollouts)
        loss = self.model.logger.name_to_value["train/loss"]
        return {"step": self.model.num_timesteps, "reward": float(np.mean(rollouts.rewards)), "loss": loss}
