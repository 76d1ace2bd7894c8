"""Steering `adaptive` as a reinforcement-learning environment."""

from dataclasses import dataclass

import numpy as np
from gymnasium.spaces import Box

from indextrack.arrays import Bools, Floats, Ints
from indextrack.methods.learning.steering import action as actions
from indextrack.methods.learning.steering.curriculum import Draw
from indextrack.methods.learning.steering.day import STATE
from indextrack.methods.learning.steering.episode import Walk


@dataclass
class SteeringMDP:
    """`walks` funds share each episode, since most of a step's work does not depend on the action."""

    draw: Draw
    walks: int

    def __post_init__(self) -> None:
        self.observation_space = Box(-3.0, 3.0, (len(STATE),), np.float32)
        self.action_space = Box(-actions.BOUND, actions.BOUND, (len(actions.NAMES),), np.float32)

    def batch(self, count: int) -> "_Walks":
        return _Walks(self)


class _Walks:
    """Funds that share an episode also end together."""

    def __init__(self, mdp: SteeringMDP) -> None:
        self.mdp = mdp
        self.rng = np.random.default_rng()
        self.walks: dict[int, Walk] = {}
        self.terminates = False

    def restart(self, which: Ints) -> None:
        for group in np.unique(which // self.mdp.walks):
            episode = self.mdp.draw(self.rng)
            self.terminates = episode.anchor.mandate.objective.cost_weight > 0  # see closing.py
            self.walks |= {fund: Walk(episode) for fund in which[which // self.mdp.walks == group].tolist()}

    def observe(self, which: Ints | slice = slice(None)) -> Floats:
        return np.array([walk.state for walk in self.walks.values()])[which]

    def step(self, actions: Floats) -> tuple[Floats, Bools]:
        walks = list(self.walks.values())
        for walk, action in zip(walks, actions, strict=True):
            walk.step(action.astype(float))
        return np.array([walk.reward() for walk in walks], np.float32), np.array([walk.is_over for walk in walks])
