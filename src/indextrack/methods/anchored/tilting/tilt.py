"""The compact policy: one small network, shared by all assets, that moves the fund away from its anchor.

An action of zero is the anchor. Its parts are, in order:
    a lean towards each other estimator;
    the share of the way to the new weights that is left untraded;
    the share of the largest cash rule that is left unused;
    a tilt per asset: weights = softmax(log anchor + tilt).
All but the tilts act on the whole fund, and are called its controls.
"""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from indextrack.archive import State
from indextrack.methods.anchored.tilting.features import ASSET_FEATURES, MARKET_FEATURES

BOUND = 4.0
_MOST_UNTRADED = 0.98
# A history holds few regimes, so what depends on the state is learned more slowly than what does not.
_BIAS_RATE, _STATE_RATE = 4.0, 0.2
_PER_ASSET = ASSET_FEATURES + 2
_OVERALL = MARKET_FEATURES + 4
# Stored policies keep the parameter names of the first release.
_STORED_NAMES = {"control_bias": "habits", "controls.weight": "dials.weight"}


def to_stored_names(parameters: State) -> State:
    return {_STORED_NAMES.get(name, name): array for name, array in parameters.items()}


def from_stored_names(parameters: State) -> State:
    names = {stored: name for name, stored in _STORED_NAMES.items()}
    return {names.get(stored, stored): array for stored, array in parameters.items()}


def control_count(estimators: int) -> int:
    """A lean for each estimator, the untraded share, and the unused share of the cash rule."""
    return estimators + 2


def observation_size(assets: int) -> int:
    return _OVERALL + assets * _PER_ASSET


def observe(anchor: Tensor, assets: Tensor, market: Tensor, held: Tensor, gap: Tensor) -> Tensor:
    """A flat row per fund. `held` are its weights now, and `gap` its relative lead over the index."""
    invested = held.sum(-1, keepdim=True)
    deviation = held - anchor * invested
    names = (anchor > 0).sum(-1, keepdim=True).clamp(min=1)
    lead = torch.asinh(100 * gap[:, None])  # in per cent, with large gaps damped
    overall = [market, invested, deviation.abs().sum(-1, keepdim=True), lead, lead.abs()]
    per_asset = [anchor, (deviation * names).clamp(-BOUND, BOUND), assets.flatten(1)]
    return torch.cat(overall + per_asset, dim=1).float()


def targets(actions: Tensor, candidates: Tensor, held: Tensor, sparse: bool) -> tuple[Tensor, Tensor]:
    """The weights that the actions stand for, and the share of the largest cash rule to use.

    With `sparse`, only the anchor's names are held.
    """
    estimators = candidates.shape[1] - 1
    lean, untraded, unused_cash_rule, tilt = actions.clamp(-BOUND, BOUND).split([estimators, 1, 1, held.shape[1]], 1)
    anchor = candidates[:, 0]
    budget = anchor.sum(-1, keepdim=True)
    blend = anchor + (lean[:, :, None] * (candidates[:, 1:] - anchor[:, None])).sum(1)
    tilted = blend.clamp(min=0) * tilt.exp()
    untraded = untraded.clamp(0, _MOST_UNTRADED)
    traded = (1 - untraded) * _scaled(tilted, budget)
    kept = held * (anchor > 0) if sparse else held
    weights = _scaled(traded + untraded * kept, budget)
    return weights, 1 - unused_cash_rule[:, 0].clamp(0, 1)


def _scaled(weights: Tensor, total: Tensor) -> Tensor:
    return weights * total / weights.sum(-1, keepdim=True).clamp(min=1e-30)


@dataclass(eq=False)
class TiltNetwork(nn.Module):
    """The network that all assets share: it maps an observation to the controls, a tilt for each asset, and a value."""

    estimators: int
    hidden: int
    tilt_scale: float

    def __post_init__(self) -> None:
        super().__init__()
        self.asset = nn.Linear(ASSET_FEATURES + 1, self.hidden)
        self.tilt = nn.Linear(self.hidden, 1, bias=False)
        self.trunk = nn.Linear(self.hidden + _OVERALL, self.hidden)
        self.controls = nn.Linear(self.hidden, control_count(self.estimators), bias=False)
        self.control_bias = nn.Parameter(torch.zeros(control_count(self.estimators)))
        self.critic = nn.Linear(self.hidden, 1)
        for layer in (self.tilt, self.controls, self.critic):  # training starts from the anchor
            for parameter in layer.parameters():
                nn.init.zeros_(parameter)

    def forward(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        """The actions, and the value of each state."""
        count = (observations.shape[1] - _OVERALL) // _PER_ASSET
        sizes = [_OVERALL, count, count, count * ASSET_FEATURES]
        overall, anchor, deviation, assets = observations.split(sizes, dim=1)
        per_asset = torch.cat([assets.unflatten(1, (count, -1)), deviation[:, :, None]], dim=2)
        hidden = self.asset(per_asset).relu_()
        pooled = torch.bmm(anchor[:, None], hidden.detach())[:, 0]
        summary = self.trunk(torch.cat([pooled, overall], dim=1)).tanh()
        controls = _BIAS_RATE * self.control_bias + _STATE_RATE * self.controls(summary)
        tilts = self.tilt_scale * self.tilt(hidden)[..., 0]
        return torch.cat([controls, tilts], dim=1), self.critic(summary)
