"""`direct`: the network of `ppo`, trained by gradients through the optimiser or the simulator (after van Staden)."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from indextrack.arrays import Ints
from indextrack.fund.book import Journal
from indextrack.methods.learning.differentiable import Funds
from indextrack.methods.learning.learner import Learner, Trainer
from indextrack.methods.learning.steering.curriculum import Draw
from indextrack.methods.learning.steering.gradient import relative_score
from indextrack.methods.learning.steering.policy import SteeringNetwork
from indextrack.methods.learning.tilt import TiltNetwork
from indextrack.methods.learning.training_data import TrainingData
from indextrack.settings import Count, settings

_ERROR_FLOOR = 0.1  # of the anchor's mean error; keeps a path that it tracks perfectly from taking over the loss
_MAX_GRADIENT_NORM = 1.0


@settings
class Direct(Learner):
    steps: Count
    batch: Count

    def trainer(self, network: TiltNetwork, data: TrainingData) -> Trainer:
        def descend(rng: np.random.Generator) -> float:
            paths = data.episodes.draw(self.batch, rng)
            anchor_errors = torch.from_numpy(data.error(None, paths))
            # Relative to the anchor, so that calm years count as much as wild ones.
            scale = anchor_errors + _ERROR_FLOOR * anchor_errors.mean() + 1e-12
            loss = (path_errors(network, data, paths) / scale).mean()
            loss.backward()
            return loss.item()

        return self._by_gradients(network, descend)

    def steering_trainer(self, network: SteeringNetwork, draw: Draw) -> Trainer:
        def descend(rng: np.random.Generator) -> float:
            ratios = []
            for _ in range(self.batch):
                ratio, smooth = relative_score(draw(rng), lambda state: network(state)[0])
                if smooth.requires_grad:  # not so where nothing was traded
                    (smooth / self.batch).backward()
                ratios.append(ratio)
            return float(np.mean(ratios))

        return self._by_gradients(network, descend)

    def _by_gradients(self, network: nn.Module, descend: Callable[[np.random.Generator], float]) -> Trainer:
        """`descend` leaves a batch's gradients in the network, and returns its loss."""
        optimiser = torch.optim.Adam(network.parameters(), self.learning_rate, fused=True)

        def run_round(seed: int) -> dict[str, float]:
            rng = np.random.default_rng(seed)
            losses = []
            for _ in range(self.steps):
                optimiser.zero_grad()
                losses.append(descend(rng))
                nn.utils.clip_grad_norm_(network.parameters(), _MAX_GRADIENT_NORM)
                optimiser.step()
            return {"step": self.steps, "loss": float(np.mean(losses))}

        return network, optimiser, run_round


def path_errors(network: TiltNetwork, data: TrainingData, paths: Ints) -> Tensor:
    """`TrainingData.error`, with gradients."""
    funds = Funds(data.broker, len(paths))
    period = data.episodes.period
    journals = []
    for start in range(0, paths.shape[1] - 1, period):
        part = paths[:, start : start + period + 1]
        days = part[:, 0]
        actions, _ = network(data.observe(days, funds.holdings, funds.cash, funds.goal))
        weights, cash_rules = data.targets(actions, days, funds.holdings, funds.cash)
        journals.append(torch.stack(funds.hold(weights, cash_rules, part)))
    return data.broker.score(Journal._make(torch.cat(journals, dim=2)), paths, torch.from_numpy)
