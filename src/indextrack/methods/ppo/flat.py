"""The flat state and the networks of Peng 3.2. An observation is a day's number; its state is gathered here."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from indextrack.arrays import Floats, Ints
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.methods.ppo.agent import Spread

OPTIONAL = ("vix", "rate", "volume")


def daily_series(market: Market, columns: Ints, optional: list[str]) -> Floats:
    """A row per day: the index's return, the stocks' returns and the `optional` series. NaN where unknown."""
    if lacking := [name for name in optional if getattr(market, name) is None]:
        raise UserError(f"the policy was trained with data.{lacking[0]}; give it here too.")
    returns = np.column_stack([market.index_returns, market.returns[:, columns]])
    parts = [np.pad(returns, ((1, 0), (0, 0)), constant_values=np.nan)]
    parts += [getattr(market, name)[:, columns] if name == "volume" else getattr(market, name) for name in optional]
    return np.column_stack(parts)


def scaling(series: Floats) -> Floats:
    """Each column's mean and deviation: the first batch normalisation, with all training days as the batch."""
    known = np.ma.masked_invalid(series)
    return np.array([known.mean(axis=0).filled(0), known.std(axis=0).filled(0) + 1e-12])


class States:
    def __init__(self, series: Floats, scale: Floats, lookback: int) -> None:
        scaled = np.nan_to_num((series - scale[0]) / scale[1]).astype(np.float32)
        padded = torch.from_numpy(np.pad(scaled, ((lookback - 1, 0), (0, 0))))
        self.size = lookback * series.shape[1]
        self._windows = padded.flatten().unfold(0, self.size, series.shape[1])  # a view, with a row per day

    def __call__(self, observations: Tensor) -> Tensor:
        """From a day's number and whatever follows it."""
        states = self._windows.index_select(0, observations[:, 0].long())
        return torch.cat([states, observations[:, 1:]], dim=1) if observations.shape[1] > 1 else states


def stack(inputs: int, hidden: int, layers: int, outputs: int) -> nn.Sequential:
    """Layers of tanh units with batch normalisation in front of each. The output starts near zero."""
    modules: list[nn.Module] = [nn.Linear(inputs, hidden), nn.Tanh()]
    for _ in range(layers - 1):
        norm = nn.BatchNorm1d(hidden, momentum=None)
        nn.init.constant_(norm.weight, 0.1)  # at full scale, a deep stack turns the state's noise into wild actions
        modules += [norm, nn.Linear(hidden, hidden), nn.Tanh()]
    last = nn.Linear(hidden, outputs)
    with torch.no_grad():
        last.weight *= 0.01
        last.bias.zero_()
    return nn.Sequential(*modules, last)


class Networks(nn.Module):
    """`spread` makes the distribution of actions from the outputs of the `mean` and the `std` network."""

    def __init__(
        self,
        states: States,
        spread: Callable[[Tensor, Tensor], Spread],
        mean: nn.Module,
        std: nn.Module,
        value: nn.Module,
    ) -> None:
        super().__init__()
        self.states, self.spread, self.mean, self.std, self.value = states, spread, mean, std, value

    def forward(self, observations: Tensor) -> tuple[Spread, Tensor]:
        states = self.states(observations)
        return self.spread(self.mean(states), self.std(states)), self.value(states)

    @torch.no_grad()
    def measure(self, observations: Tensor) -> None:
        """Update the normalisations' statistics. Between rounds only, so that a rollout and its update share them."""
        self.train()
        self(observations)
        self.eval()
