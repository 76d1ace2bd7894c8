"""Tilting by gradients through the simulator (after van Staden)."""

import numpy as np
import torch
from torch import Tensor

from indextrack.arrays import Ints
from indextrack.fund.fractional.differentiable import Funds
from indextrack.fund.journal import Journal
from indextrack.methods.anchored.learner import Trainer, by_gradients
from indextrack.methods.anchored.tilting.method import Tilting
from indextrack.methods.anchored.tilting.tilt import TiltNetwork
from indextrack.methods.anchored.tilting.training_data import TrainingData
from indextrack.settings import Count, settings

_ERROR_FLOOR = 0.1  # of the anchor's mean error; keeps a path that it tracks perfectly from taking over the loss


@settings
class TiltingDirect(Tilting):
    """Tilting, trained through the simulator's copy in torch: `steps` gradient steps a round, of `batch` episodes."""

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

        return by_gradients(network, descend, self.steps, self.learning_rate)


def path_errors(network: TiltNetwork, data: TrainingData, paths: Ints) -> Tensor:
    """The score of the network's actions over each path, as `TrainingData.error` gives it, but with gradients."""
    funds = Funds(data.broker, len(paths))
    period = data.episodes.period
    journals = []
    for start in range(0, paths.shape[1] - 1, period):
        part = paths[:, start : start + period + 1]
        days = part[:, 0]
        actions, _ = network(data.observe(days, funds.holdings, funds.cash, funds.goal))
        weights, cash_rules = data.targets(actions, days, funds.holdings, funds.cash)
        journals.append(torch.stack(funds.hold(weights, cash_rules, part)))
    return data.broker.scorer.score(Journal._make(torch.cat(journals, dim=2)), paths, torch.from_numpy)
