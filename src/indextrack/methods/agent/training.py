"""One run of stable-baselines3, from an untrained network to the average of its last ones."""

from collections.abc import Callable

import numpy as np
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv

from indextrack.arrays import Floats
from indextrack.errors import UserError
from indextrack.methods.agent.algorithms import Training
from indextrack.methods.agent.network import Network
from indextrack.methods.learning.training import seeded

_DIVERGED = "its training diverged; lower its training.learning_rate."

Watch = Callable[[Network, int, float], None]
"""Is shown the network so far, the steps that it has learned from, and the mean reward of the latest rollouts."""


def train(training: Training, envs: VecEnv, seed: int, watch: Watch) -> Network:
    """Train from nothing. `watch` is called before the first round, a few times in it, and after each."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # so that the result does not depend on the number of cores
    try:
        with seeded(seed):
            np.random.seed(seed)
            envs.seed(seed)
            model = training.model(envs)
            model.set_logger(Logger(None, []))
            rounds = _Rounds(training, watch)
            model.learn(training.steps(envs.num_envs), rounds, None)
    except ValueError as error:
        if "invalid values" not in str(error):  # torch's word for a distribution without a finite mean or spread
            raise
        raise UserError(_DIVERGED) from error
    finally:
        torch.set_num_threads(threads)
    return rounds.network()


class _Rounds(BaseCallback):
    """A callback that keeps the parameters of every rollout, and reports at the ends of the rounds."""

    def __init__(self, training: Training, watch: Watch) -> None:
        super().__init__()
        self._training, self._watch = training, watch
        self._parameters: list[list[Floats]] = []
        self._rewards: list[float] = []

    def network(self) -> Network:
        """The mean of the latest parameters, which differs less from seed to seed than the very last do."""
        latest = self._parameters[-max(round(self._training.averaged * len(self._parameters)), 1) :]
        layers = tuple(np.mean(layer, axis=0) for layer in zip(*latest, strict=True))
        return Network(layers, squashed=isinstance(self._training.actor(self.model)[-1], torch.nn.Tanh))

    def _on_step(self) -> bool:
        self._rewards.append(float(self.locals["rewards"].mean()))
        return True

    def _on_rollout_end(self) -> None:
        """The update is still to come, so these are the parameters that made the rollout."""
        modules = [each for each in self._training.actor(self.model) if isinstance(each, torch.nn.Linear)]
        layers = [np.vstack([each.weight.detach().numpy().T, each.bias.detach().numpy()]) for each in modules]
        if not all(np.isfinite(layer).all() for layer in layers):
            raise UserError(_DIVERGED)
        self._parameters.append(layers)
        training, updates = self._training, len(self._parameters) - 1
        is_early = updates < training.rollouts and updates.bit_count() == 1  # where the curve falls fastest
        if is_early or updates % training.rollouts == 0:
            steps = updates * training.revisions * self.model.n_envs
            self._watch(self.network(), steps, float(np.mean(self._rewards[-training.rollouts * training.revisions :])))

    def _on_training_end(self) -> None:
        self._on_rollout_end()
