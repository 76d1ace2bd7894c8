"""Tracking as a reinforcement-learning environment: batched over the kernel, and in Gymnasium's single form."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Protocol

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.vec_env import VecEnv

from indextrack.arrays import Bools, Floats, Ints
from indextrack.fund.fractional.book import Book
from indextrack.fund.fractional.broker import Broker
from indextrack.methods.learning.episodes import Episodes


class Batch(Protocol):
    """Many episodes, each at its own point. A step is one period between decisions."""

    rng: np.random.Generator
    terminates: bool
    """Whether an episode's last reward pays for all that follows. If not, it is truncated: the fund lives on."""

    def restart(self, which: Ints) -> None: ...

    def observe(self, which: Ints | slice = ...) -> Floats: ...

    def step(self, actions: Floats) -> tuple[Floats, Bools]:
        """The rewards, and which episodes have ended."""


class MDP(Protocol):
    """A Markov decision process: what an agent sees, does and earns."""

    observation_space: Box[np.float32]
    action_space: Box[np.float32]

    def batch(self, count: int) -> Batch: ...


class KernelMDP(ABC):
    """An MDP whose episodes share a market, so that they all step in one call of the kernel."""

    broker: Broker
    episodes: Episodes

    @abstractmethod
    def observe(self, days: Ints, book: Book) -> Floats: ...

    @abstractmethod
    def reward(self, actions: Floats, book: Book, anchor_book: Book, paths: Ints) -> Floats:
        """Carry the funds along a period. `anchor_book` is a second set of funds, for a reward that is relative."""

    def batch(self, count: int) -> Batch:
        return _KernelBatch(self, count)


class _KernelBatch:
    """The `Batch` of a `KernelMDP`: a book of funds, each with its own path of rows."""

    terminates = False  # Peng 3.3.2

    def __init__(self, mdp: KernelMDP, count: int) -> None:
        self.mdp = mdp
        self.rng = np.random.default_rng()
        self.book = mdp.broker.open(count)
        self.anchor_book = mdp.broker.open(count)
        self.fresh = mdp.broker.open(1)
        self.paths = np.zeros((count, mdp.episodes.length + 1), np.int64)  # a last column of -1 ends every path
        self.days = np.zeros(count, np.int64)

    def restart(self, which: Ints) -> None:
        self.paths[which] = -1
        self.paths[which, :-1] = self.mdp.episodes.draw(len(which), self.rng)
        self.days[which] = self.paths[which, 0]
        for book in (self.book, self.anchor_book):
            for array, fresh in zip(book, self.fresh, strict=True):
                array[which] = fresh

    def observe(self, which: Ints | slice = slice(None)) -> Floats:
        return self.mdp.observe(self.days[which], Book._make(array[which] for array in self.book))

    def step(self, actions: Floats) -> tuple[Floats, Bools]:
        period = self.mdp.episodes.period
        part = self.paths[:, : period + 1].copy()
        rewards = self.mdp.reward(actions, self.book, self.anchor_book, part)
        last_steps = (part >= 0).sum(axis=1) - 1
        self.days = part[np.arange(len(part)), last_steps]
        self.paths[:, :-period] = self.paths[:, period:]
        self.paths[:, -period:] = -1
        return rewards.astype(np.float32), self.paths[:, 1] < 0


class TrackingEnv(gymnasium.Env):
    """An MDP as a Gymnasium environment, which plays one episode at a time."""

    metadata: ClassVar[dict[str, Any]] = {"render_modes": []}  # type: ignore[misc]

    def __init__(self, mdp: MDP) -> None:
        self.observation_space, self.action_space = mdp.observation_space, mdp.action_space
        self._batch = mdp.batch(1)
        self._over = True

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Floats, dict[str, Any]]:
        super().reset(seed=seed)
        self._batch.rng = self.np_random
        self._over = False
        self._batch.restart(np.array([0]))
        return self._batch.observe()[0], {}

    def step(self, action: Floats) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        if self._over:
            raise gymnasium.error.ResetNeeded("the episode is over; call reset()")
        rewards, ended = self._batch.step(np.asarray(action, np.float32)[None])
        self._over = bool(ended[0])
        terminated = self._over and self._batch.terminates
        return self._batch.observe()[0], float(rewards[0]), terminated, self._over and not terminated, {}


class SharedVecEnv(VecEnv):
    """A vectorised environment whose episodes all live in one object. `step_wait` finds the actions in `_actions`."""

    render_mode = None

    def step_async(self, actions: Floats) -> None:
        self._actions = actions

    def close(self) -> None:
        """There is nothing to release."""

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise NotImplementedError("the episodes share one environment, and have no attributes of their own")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        raise NotImplementedError("the episodes share one environment, and have no methods of their own")

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


class TrackingVecEnv(SharedVecEnv):
    """An MDP as stable-baselines3's vectorised environment, which steps `count` episodes together."""

    def __init__(self, mdp: MDP, count: int) -> None:
        self._batch = mdp.batch(count)
        super().__init__(count, mdp.observation_space, mdp.action_space)

    def reset(self) -> Floats:
        if self._seeds[0] is not None:
            self._batch.rng = np.random.default_rng(self._seeds[0])
        self._reset_seeds()
        self._batch.restart(np.arange(self.num_envs))
        return self._batch.observe()

    def step_wait(self) -> tuple[Floats, Floats, Bools, list[dict[str, Any]]]:
        rewards, ended = self._batch.step(self._actions)
        observations = self._batch.observe()
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        which = np.flatnonzero(ended)
        if len(which):
            for episode, last in zip(which, observations[which], strict=True):
                infos[episode] = {"terminal_observation": last, "TimeLimit.truncated": not self._batch.terminates}
            self._batch.restart(which)
            observations[which] = self._batch.observe(which)
        return observations, rewards, ended, infos
