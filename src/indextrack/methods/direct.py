"""`direct`: the compact policy, trained by back-propagating through the simulator (after van Staden et al.)."""

import numpy as np
import torch
from torch import Tensor, nn

from indextrack.arrays import Ints
from indextrack.fund.book import Journal
from indextrack.methods.learning.differentiable import Funds
from indextrack.methods.learning.learner import Learner, Round
from indextrack.methods.learning.tilt import TiltNetwork
from indextrack.methods.learning.training_data import TrainingData
from indextrack.settings import Count, settings

_ERROR_FLOOR = 0.1  # of the anchor's mean error; keeps a path that it tracks perfectly from taking over the loss
_MAX_GRADIENT_NORM = 1.0


@settings
class Direct(Learner):
    steps: Count
    batch: Count

    def trainer(self, network: TiltNetwork, data: TrainingData) -> tuple[nn.Module, torch.optim.Optimizer, Round]:
        optimiser = torch.optim.Adam(network.parameters(), self.learning_rate, fused=True)

        def run_round(seed: int) -> dict[str, float]:
            rng = np.random.default_rng(seed)
            losses = []
            for _ in range(self.steps):
                paths = data.episodes.draw(self.batch, rng)
                anchor_errors = torch.from_numpy(data.error(None, paths))
                # Relative to the anchor, so that calm years count as much as wild ones.
                scale = anchor_errors + _ERROR_FLOOR * anchor_errors.mean() + 1e-12
                loss = (path_errors(network, data, paths) / scale).mean()
                optimiser.zero_grad()
                loss.backward()
                nn.utils.clip_grad_norm_(network.parameters(), _MAX_GRADIENT_NORM)
                optimiser.step()
                losses.append(loss.item())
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
