"""Steering: its settings and its fit."""

from abc import ABC, abstractmethod
from typing import Literal

import numpy as np

from indextrack.archive import State
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Policy
from indextrack.market.market import Market
from indextrack.methods.adaptive.method import Adaptive
from indextrack.methods.anchored.learner import WARM_UP, Learner, Trainer
from indextrack.methods.anchored.steering import folds
from indextrack.methods.anchored.steering.curriculum import Curriculum, Draw, NoEpisodes, SteeringOptions
from indextrack.methods.anchored.steering.policy import SteeredPolicy, SteeringNetwork
from indextrack.methods.learning import training
from indextrack.settings import settings


@settings
class Steering(Learner, ABC):
    """A learner whose network sets the inputs of `adaptive`, which then chooses the trade within the limits.

    Attributes:
        anchor: The method that is steered.
        adaptive: The settings of that method.
        steering: The markets and accounts that it trains on, and whether the network sees a state.
    """

    anchor: Literal["adaptive"]
    adaptive: Adaptive
    steering: SteeringOptions

    @abstractmethod
    def trainer(self, network: SteeringNetwork, draw: Draw) -> Trainer:
        """What trains this network on the episodes that `draw` gives."""

    def curriculum(self, history: Market, mandate: Mandate) -> Curriculum:
        """The episodes that this history offers, around `adaptive` as it tunes itself there."""
        last = len(history) - 1
        first = max(history.rows(WARM_UP), last - history.rows(self.train_days), history.first_open_row + 1)
        first = min(first, last - 2)
        tuned = self.adaptive.tuned(history, mandate)
        period = history.rows(self.every)
        return Curriculum(history, mandate, self.adaptive, tuned, self.steering, self.episodes, period, first)

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        curriculum = self.curriculum(history, mandate)
        boundaries = folds.boundaries(curriculum, self.rounds, self.validation_days)
        seed = int(rng.integers(2**31))
        with training.seeded(seed):
            network = SteeringNetwork(self.hidden, self.steering.state)
            trained, optimiser, run_round = self.trainer(network, curriculum.draw)

            def validated_round(number: int, seed: int) -> dict[str, float]:
                start, end = boundaries[number], boundaries[min(number + 1, self.rounds - 1)]
                curriculum.open_until(start)
                return run_round(seed) | folds.validate(curriculum, start, end, network.act)

            try:
                curves = training.train(trained, optimiser, validated_round, self.rounds, seed).curves
            except NoEpisodes:
                return self.restore({"tuned": curriculum.tuned, "validation": np.nan, "network": None}, mandate)
        validation, stderr = folds.verdict(curves)
        bound = 1.0 if np.isnan(validation) else validation + stderr
        learned = training.parameters(network) if bound < 1 - self.margin else None
        policy = self.restore({"tuned": curriculum.tuned, "validation": validation, "network": learned}, mandate)
        policy.curves = curves
        return policy

    def restore(self, state: State, mandate: Mandate) -> SteeredPolicy:
        act = None
        if state["network"] is not None:
            network = SteeringNetwork(self.hidden, self.steering.state)
            training.set_parameters(network, state["network"])
            act = network.act
        return SteeredPolicy(self.adaptive, self.every, state, mandate, act)
