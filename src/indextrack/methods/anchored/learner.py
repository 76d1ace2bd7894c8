"""What steering and tilting have in common."""

from collections.abc import Callable
from typing import Annotated, ClassVar

import numpy as np
import torch
from pydantic import Field
from torch import nn

from indextrack.fund.limits import EVERY_LIMIT
from indextrack.fund.mandate import Mandate
from indextrack.market.market import Market
from indextrack.methods.learning.episodes import EpisodeScheme
from indextrack.methods.method import require_history
from indextrack.settings import Count, Positive, settings

WARM_UP = 126  # days of history behind the first state
_LEAST_PERIODS = 6  # of history after that
_MAX_GRADIENT_NORM = 1.0

Round = Callable[[int], dict[str, float]]
Trainer = tuple[nn.Module, torch.optim.Optimizer, Round]
"""Everything that training changes, its optimiser, and the function that trains for a round from a seed."""


@settings
class Learner:
    """What `ppo` and `direct` share: a network adjusts a base method, the anchor, and is used only if it beats that.

    An action of zero leaves the anchor's decision unchanged.

    Attributes:
        every: Trading days between decisions.
        episodes: How training episodes are drawn from the history.
        train_days: The most days of history to learn from.
        validation_days: The days at the end of the history on which the network is held against the anchor.
        margin: The fraction of the anchor's score by which it must win there; steering adds a standard error.
        rounds: The rounds of training. Each is validated on days that it has not seen, except steering's last, which
            trains on all days.
        hidden: The units in each hidden layer.
        learning_rate: Adam's step size.
    """

    meets: ClassVar[tuple[str, ...]] = EVERY_LIMIT

    every: Count
    episodes: EpisodeScheme
    train_days: Count
    validation_days: Count
    margin: Annotated[float, Field(lt=1)]
    rounds: Count
    hidden: Count
    learning_rate: Positive

    def check(self, history: Market, mandate: Mandate) -> None:
        require_history(history, WARM_UP + _LEAST_PERIODS * self.every)


def by_gradients(
    network: nn.Module, descend: Callable[[np.random.Generator], float], steps: int, learning_rate: float
) -> Trainer:
    """A trainer that takes `steps` of Adam a round. `descend` computes a batch's gradients, and returns its loss."""
    optimiser = torch.optim.Adam(network.parameters(), learning_rate, fused=True)

    def run_round(seed: int) -> dict[str, float]:
        rng = np.random.default_rng(seed)
        losses = []
        for _ in range(steps):
            optimiser.zero_grad()
            losses.append(descend(rng))
            nn.utils.clip_grad_norm_(network.parameters(), _MAX_GRADIENT_NORM)
            optimiser.step()
        return {"step": steps, "loss": float(np.mean(losses))}

    return network, optimiser, run_round
