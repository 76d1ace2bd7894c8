"""The compact policy: one small network, shared by all assets, that moves the fund away from its anchor.

An action of zero is the anchor. Its parts are, in order:
    a lean towards each other estimator;
    the share of the way to the new weights that is left untraded;
    the share of the largest cash rule that is left unused;
    a tilt per asset: weights = softmax(log anchor + tilt).
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from indextrack.methods.learning.features import ASSET_FEATURES, MARKET_FEATURES

BOUND = 4.0
_HABIT_RATE, _STATE_RATE = 4.0, 0.2
_PER_ASSET = ASSET_FEATURES + 2
_OVERALL = MARKET_FEATURES + 4


def observation_size(assets: int) -> int:
    return _OVERALL + assets * _PER_ASSET


def observe(anchor: Tensor, assets: Tensor, market: Tensor, held: Tensor, gap: Tensor) -> Tensor:
    """A flat row per fund. `held` are its weights now, and `gap` its relative lead over the index."""
    invested = held.sum(-1, keepdim=True)
    away = held - anchor * invested
    names = (anchor > 0).sum(-1, keepdim=True).clamp(min=1)
    lead = torch.asinh(100 * gap[:, None])
    overall = [market, invested, away.abs().sum(-1, keepdim=True), lead, lead.abs()]
    return torch.cat([*overall, anchor, (away * names).clamp(-BOUND, BOUND), assets.flatten(1)], dim=1).float()


def targets(actions: Tensor, candidates: Tensor, held: Tensor, sparse: bool) -> tuple[Tensor, Tensor]:
    """The weights that the actions stand for, and the share of the largest cash rule to use.

    With `sparse`, only the anchor's names are held.
    """
    others = candidates.shape[1] - 1
    lean, linger, spare, tilt = actions.clamp(-BOUND, BOUND).split([others, 1, 1, held.shape[1]], dim=1)
    anchor = candidates[:, 0]
    budget = anchor.sum(-1, keepdim=True)
    weights = (anchor + (lean[:, :, None] * (candidates[:, 1:] - anchor[:, None])).sum(1)).clamp(min=0) * tilt.exp()
    linger = linger.clamp(0, 0.98)
    weights = (1 - linger) * _scaled(weights, budget) + linger * (held * (anchor > 0) if sparse else held)
    return _scaled(weights, budget), 1 - spare[:, 0].clamp(0, 1)


def _scaled(weights: Tensor, total: Tensor) -> Tensor:
    return weights * total / weights.sum(-1, keepdim=True).clamp(min=1e-30)


@dataclass(eq=False)
class TiltNetwork(nn.Module):
    estimators: int
    hidden: int
    tilt_scale: float

    def __post_init__(self) -> None:
        super().__init__()
        self.asset = nn.Linear(ASSET_FEATURES + 1, self.hidden)
        self.tilt = nn.Linear(self.hidden, 1, bias=False)
        self.trunk = nn.Linear(self.hidden + _OVERALL, self.hidden)
        self.dials = nn.Linear(self.hidden, self.estimators + 2, bias=False)
        self.habits = nn.Parameter(torch.zeros(self.estimators + 2))
        self.critic = nn.Linear(self.hidden, 1)
        for layer in (self.tilt, self.dials, self.critic):  # training starts from the anchor
            for parameter in layer.parameters():
                nn.init.zeros_(parameter)

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """The actions, and the value of each state."""
        count = (observations.shape[1] - _OVERALL) // _PER_ASSET
        overall, anchor, away, assets = observations.split([_OVERALL, count, count, count * ASSET_FEATURES], dim=1)
        hidden = self.asset(torch.cat([assets.unflatten(1, (count, -1)), away[:, :, None]], dim=2)).relu_()
        pooled = torch.bmm(anchor[:, None], hidden.detach())[:, 0]
        summary = self.trunk(torch.cat([pooled, overall], dim=1)).tanh()
        # A history holds few regimes, so what depends on the state is learned more slowly than what does not.
        dials = _HABIT_RATE * self.habits + _STATE_RATE * self.dials(summary)
        return torch.cat([dials, self.tilt_scale * self.tilt(hidden)[..., 0]], dim=1), self.critic(summary)
