"""`direct`: the compact policy, trained by back-propagating through the simulator (after van Staden et al.)."""

import numpy as np
import torch
from torch import Tensor, nn

from indextrack.arrays import Ints
from indextrack.fund.broker import Journal
from indextrack.methods.learning.arena import Arena
from indextrack.methods.learning.differentiable import Funds
from indextrack.methods.learning.learner import Learner, Round
from indextrack.methods.learning.tilt import TiltNetwork
from indextrack.settings import Count, settings


@settings
class Direct(Learner):
    steps: Count
    batch: Count

    def trainer(self, network: TiltNetwork, arena: Arena) -> tuple[nn.Module, torch.optim.Optimizer, Round]:
        optimiser = torch.optim.Adam(network.parameters(), self.learning_rate, fused=True)

        def run_round(seed: int) -> dict[str, float]:
            rng, losses = np.random.default_rng(seed), []
            for _ in range(self.steps):
                paths = arena.training.draw(self.batch, rng)
                anchors = torch.from_numpy(arena.error(None, paths))
                # Relative to the anchor, so that calm years count as much as wild ones.
                loss = (path_errors(network, arena, paths) / (anchors + 0.1 * anchors.mean() + 1e-12)).mean()
                optimiser.zero_grad()
                loss.backward()
                nn.utils.clip_grad_norm_(network.parameters(), 1.0)
                optimiser.step()
                losses.append(loss.item())
            return {"step": self.steps, "loss": float(np.mean(losses))}

        return network, optimiser, run_round


def path_errors(network: TiltNetwork, arena: Arena, paths: Ints) -> Tensor:
    """`Arena.error`, with gradients."""
    funds, period, journals = Funds(arena.broker, len(paths)), arena.training.period, []
    for start in range(0, paths.shape[1] - 1, period):
        part = paths[:, start : start + period + 1]
        actions = network(arena.observe(part[:, 0], funds.holdings, funds.cash, funds.goal))[0]
        journals.append(torch.stack(funds.hold(*arena.targets(actions, part[:, 0], funds.holdings, funds.cash), part)))
    return arena.broker.error(Journal._make(torch.cat(journals, dim=2)), paths, torch.from_numpy)
