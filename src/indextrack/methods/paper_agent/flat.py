"""The flat state and the networks of Peng 3.2. An observation is a day's number; its state is gathered here."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from indextrack.arrays import Floats, Ints
from indextrack.errors import UserError
from indextrack.market.market import Market
from indextrack.methods.learning.agent import ActionDistribution

OPTIONAL = ("vix", "rate", "volume")
_NORM_SCALE = 0.1  # at full scale, a deep stack turns the state's noise into wild actions
_OUTPUT_SCALE = 0.01


def optional_series(market: Market) -> dict[str, Floats]:
    """Those of `OPTIONAL` that this market has."""
    series = {"vix": market.vix, "rate": market.rate, "volume": market.volume}
    return {name: values for name, values in series.items() if values is not None}


def daily_series(market: Market, columns: Ints, optional: list[str]) -> Floats:
    """A row per day: the index's return, the stocks' returns and the `optional` series. NaN where unknown."""
    series = optional_series(market)
    if lacking := [name for name in optional if name not in series]:
        raise UserError(f"the policy was trained with data.{lacking[0]}; give it here too.")
    returns = np.column_stack([market.index_returns, market.returns[:, columns]])
    parts = [np.pad(returns, ((1, 0), (0, 0)), constant_values=np.nan)]
    parts += [series[name][:, columns] if name == "volume" else series[name] for name in optional]
    return np.column_stack(parts)


def scaling(series: Floats) -> Floats:
    """Each column's mean and deviation: the first batch normalisation, with all training days as the batch."""
    known = np.ma.masked_invalid(series)
    return np.array([known.mean(axis=0).filled(0), known.std(axis=0).filled(0) + 1e-12])


class States:
    """Turns a day's number into the flat state: the scaled series of the last `lookback` rows, end to end."""

    def __init__(self, series: Floats, scale: Floats, lookback: int) -> None:
        mean, deviation = scale
        scaled = np.nan_to_num((series - mean) / deviation).astype(np.float32)
        padded = torch.from_numpy(np.pad(scaled, ((lookback - 1, 0), (0, 0))))
        self.size = lookback * series.shape[1]
        self._windows = padded.flatten().unfold(0, self.size, series.shape[1])  # a view, with a row per day

    def __call__(self, observations: Tensor) -> Tensor:
        """The states for observations that hold a day's number, and then any inputs of the account."""
        states = self._windows.index_select(0, observations[:, 0].long())
        return torch.cat([states, observations[:, 1:]], dim=1) if observations.shape[1] > 1 else states


def stack(inputs: int, hidden: int, layers: int, outputs: int) -> nn.Sequential:
    """Layers of tanh units with batch normalisation in front of each. The output starts near zero."""
    modules: list[nn.Module] = [nn.Linear(inputs, hidden), nn.Tanh()]
    for _ in range(layers - 1):
        norm = nn.BatchNorm1d(hidden, momentum=None)
        nn.init.constant_(norm.weight, _NORM_SCALE)
        modules += [norm, nn.Linear(hidden, hidden), nn.Tanh()]
    last = nn.Linear(hidden, outputs)
    with torch.no_grad():
        last.weight *= _OUTPUT_SCALE
        last.bias.zero_()
    return nn.Sequential(*modules, last)


class Networks(nn.Module):
    """The paper's three networks: for the actions' mean, for their deviation, and for the state's value.

    `distribution` makes the distribution of actions from the outputs of the first two.
    """

    def __init__(
        self,
        states: States,
        distribution: Callable[[Tensor, Tensor], ActionDistribution],
        mean: nn.Module,
        std: nn.Module,
        value: nn.Module,
    ) -> None:
        super().__init__()
        self.states = states
        self.distribution = distribution
        self.mean = mean
        self.std = std
        self.value = value

    def forward(self, observations: Tensor) -> tuple[ActionDistribution, Tensor]:
        states = self.states(observations)
        return self.distribution(self.mean(states), self.std(states)), self.value(states)

    @torch.no_grad()
    def measure(self, observations: Tensor) -> None:
        """Update the normalisations' statistics. Between rounds only, so that a rollout and its update share them."""
        self.train()
        self(observations)
        self.eval()
