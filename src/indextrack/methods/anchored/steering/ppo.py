"""Steering by PPO, and the environment that it trains in."""

from dataclasses import dataclass

import numpy as np
import torch
from gymnasium.spaces import Box

from indextrack.arrays import Bools, Floats, Ints
from indextrack.methods.anchored.learner import Trainer
from indextrack.methods.anchored.steering import action as actions
from indextrack.methods.anchored.steering.curriculum import Draw
from indextrack.methods.anchored.steering.day import STATE
from indextrack.methods.anchored.steering.episode import Rollout
from indextrack.methods.anchored.steering.method import Steering
from indextrack.methods.anchored.steering.policy import SteeringNetwork
from indextrack.methods.learning.agent import Agent, Updates
from indextrack.methods.learning.distributions import Explorer
from indextrack.settings import Positive, settings


@settings
class SteeringPPO(Steering):
    """Steering, trained by PPO, which explores with Gaussian noise of deviation `dial_noise` in each action."""

    updates: Updates
    dial_noise: Positive

    def trainer(self, network: SteeringNetwork, draw: Draw) -> Trainer:
        explorer = Explorer(network, torch.full_like(network.constant.detach(), self.dial_noise).log())
        agent = Agent(explorer, SteeringMDP(draw, self.steering.walks), self.updates, self.learning_rate)
        return explorer, agent.model.policy.optimizer, agent.run_round


@dataclass
class SteeringMDP:
    """Steering as an environment, whose reward is what a step takes off the score, in the anchor's mean steps.

    Several funds share each episode, since most of a step's work does not depend on the action.
    """

    draw: Draw
    funds_per_episode: int

    def __post_init__(self) -> None:
        self.observation_space = Box(-3.0, 3.0, (len(STATE),), np.float32)
        self.action_space = Box(-actions.BOUND, actions.BOUND, (len(actions.NAMES),), np.float32)

    def batch(self, count: int) -> "_SteeringBatch":
        return _SteeringBatch(self)


class _SteeringBatch:
    """The `Batch` of a `SteeringMDP`, in which the funds that share an episode also end together."""

    def __init__(self, mdp: SteeringMDP) -> None:
        self.mdp = mdp
        self.rng = np.random.default_rng()
        self.rollouts: dict[int, Rollout] = {}
        self.terminates = False

    def restart(self, which: Ints) -> None:
        groups = which // self.mdp.funds_per_episode
        for group in np.unique(groups):
            episode = self.mdp.draw(self.rng)
            self.terminates = episode.anchor.mandate.objective.cost_weight > 0  # see terminal_cost.py
            self.rollouts |= {fund: Rollout(episode) for fund in which[groups == group].tolist()}

    def observe(self, which: Ints | slice = slice(None)) -> Floats:
        return np.array([rollout.state for rollout in self.rollouts.values()])[which]

    def step(self, actions: Floats) -> tuple[Floats, Bools]:
        rollouts = list(self.rollouts.values())
        for rollout, action in zip(rollouts, actions, strict=True):
            rollout.step(action.astype(float))
        rewards = np.array([rollout.reward() for rollout in rollouts], np.float32)
        return rewards, np.array([rollout.is_over for rollout in rollouts])
