"""The settings of training, and stable-baselines3's three algorithms as they set them up.

The libraries are imported late: they take seconds to load, and only training needs them.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Self

from indextrack.methods.agent.curriculum import Episodes
from indextrack.settings import BelowOne, Count, Fraction, NonNegative, Positive, settings

_LAST_RATE = 0.03  # of the first learning rate
_WIDE = 500


@settings
class Training(ABC):
    """How the agent is trained; conf/method/ppo.yaml explains each setting."""

    rounds: Count
    rollouts: Count
    revisions: Count
    stocks: Count
    funds: Count
    episodes: Episodes
    held_out_days: Count
    hidden: tuple[Count, ...]
    learning_rate: Positive
    weight_decay: NonNegative
    averaged: Fraction
    gamma: BelowOne

    def for_universe(self, size: int) -> Self:
        """The settings for so many stocks. Few get more `funds`; many get fewer, and fewer `rollouts`.

        That keeps the steps of a wide universe at those of `_WIDE` stocks. Longer training would also harm it: with
        more stocks than days, a keen policy goes on fitting the past once there is nothing left to learn from it.
        """
        share = min((_WIDE / size) ** 0.5, 1)
        funds = max(round(share * self.funds), -(-self.stocks // size))
        return replace(self, funds=funds, rollouts=max(round(share * self.rollouts), 1))

    def steps(self, envs: int) -> int:
        """The steps of the whole training, in so many environments."""
        return self.rounds * self.rollouts * self.revisions * envs

    @abstractmethod
    def model(self, envs: Any) -> Any:
        """A new, untrained model for these environments."""

    @abstractmethod
    def actor(self, model: Any) -> list[Any]:
        """The model's torch modules that lead from an observation to the mean action, in order."""

    def _arguments(self, **of_policy: Any) -> dict[str, Any]:
        import torch

        of_policy |= {
            "activation_fn": torch.nn.Tanh,
            "optimizer_class": torch.optim.AdamW,
            "optimizer_kwargs": {"eps": 1e-5, "weight_decay": self.weight_decay, "fused": True},
        }
        return {
            "learning_rate": lambda remaining: self.learning_rate * max(remaining, _LAST_RATE),
            "gamma": self.gamma,
            "policy_kwargs": of_policy,
            "device": "cpu",
        }


@settings
class OnPolicyTraining(Training):
    """What PPO and A2C share. The settings have stable-baselines3's names."""

    log_std_init: float
    ent_coef: NonNegative
    gae_lambda: Fraction

    def actor(self, model: Any) -> list[Any]:
        return [*model.policy.mlp_extractor.policy_net, model.policy.action_net]

    def _built(self, algorithm: Any, envs: Any, **own: Any) -> Any:
        """Without a discount a state's value is nearly zero, so the critic is then held there, and not trained."""
        layers = {"pi": list(self.hidden), "vf": list(self.hidden) if self.gamma else []}
        model = algorithm(
            "MlpPolicy",
            envs,
            n_steps=self.revisions,
            ent_coef=self.ent_coef,
            gae_lambda=self.gae_lambda,
            vf_coef=0.5 if self.gamma else 0.0,
            **own,
            **self._arguments(net_arch=layers, log_std_init=self.log_std_init),
        )
        model.policy.value_net.weight.data.zero_()
        return model


@settings
class PPOTraining(OnPolicyTraining):
    """Proximal policy optimisation (Schulman et al. 2017), which splits each rollout into `batches`."""

    batches: Count
    n_epochs: Count
    clip_range: Positive

    def model(self, envs: Any) -> Any:
        import warnings

        from stable_baselines3 import PPO

        size = max(-(-self.revisions * envs.num_envs // self.batches), 2)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "You have specified a mini-batch size")  # the last may be a little short
            return self._built(PPO, envs, batch_size=size, n_epochs=self.n_epochs, clip_range=self.clip_range)


@settings
class A2CTraining(OnPolicyTraining):
    """Advantage actor-critic (Mnih et al. 2016), which takes one gradient step for each rollout."""

    def model(self, envs: Any) -> Any:
        from stable_baselines3 import A2C

        return self._built(A2C, envs, normalize_advantage=True)


@settings
class SACTraining(Training):
    """Soft actor-critic (Haarnoja et al. 2018). The settings have stable-baselines3's names."""

    critic: tuple[Count, ...]
    buffer_size: Count
    batch_size: Count
    gradient_steps: Count
    ent_coef: NonNegative

    def model(self, envs: Any) -> Any:
        from stable_baselines3 import SAC

        return SAC(
            "MlpPolicy",
            envs,
            buffer_size=self.buffer_size,
            learning_starts=0,
            batch_size=self.batch_size,
            train_freq=self.revisions,
            gradient_steps=self.gradient_steps,
            ent_coef=self.ent_coef,
            **self._arguments(net_arch={"pi": list(self.hidden), "qf": list(self.critic)}, n_critics=1),
        )

    def actor(self, model: Any) -> list[Any]:
        import torch

        return [*model.actor.latent_pi, model.actor.mu, torch.nn.Tanh()]
