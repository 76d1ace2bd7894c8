"""The flat state and the networks of Peng 3.2. An observation is a day's number; its state is gathered here."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from indextrack.arrays import Floats, Ints
from indextrack.errors import UserError
from indextrack.market.market import Market, carry_forward
from indextrack.methods.learning.distributions import Gaussian

OPTIONAL = ("vix", "rate", "volume")
_NORM_SCALE = 0.1  # at full scale, a deep stack turns the state's noise into wild actions
_OUTPUT_SCALE = 0.01


def optional_series(market: Market) -> dict[str, Floats]:
    """The series among `OPTIONAL` that this market has."""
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


def levels(market: Market, columns: Ints, day: str) -> Floats:
    """A row per day: the logarithms of the index and of the stocks' prices, less those of `day`.

    A later download rescales adjusted prices, and a longer history rescales an index of returns. Neither changes these.
    A day without a price has NaN: the last price of a worthless stock, if carried on, would swamp the state for good.
    """
    remedy = "give data that has it, with windows.train_years and windows.train_start that reach it, or fit it again."
    rows = np.flatnonzero(market.dates == np.datetime64(day))
    if not len(rows):
        raise UserError(f"the policy measures prices from {day}, and is not shown that day; {remedy}")
    prices = market.adjusted[:, columns]
    bases = carry_forward(prices[: rows[0] + 1])[-1]
    if len(lacking := columns[np.isnan(bases) & ~np.isnan(prices).all(axis=0)]):
        name = market.assets[lacking[0]]
        raise UserError(f"the policy measures prices from {day}, and is shown no price of {name} by then; {remedy}")
    return np.log(np.column_stack([market.index / market.index[rows[0]], prices / bases]))


def scaling(series: Floats) -> Floats:
    """Each column's mean and deviation: the first batch normalisation, with all training days as the batch."""
    known = np.ma.masked_invalid(series)
    return np.array([known.mean(axis=0).filled(0), known.std(axis=0).filled(0) + 1e-12])


class Inputs(nn.Module):
    """Turns observations into the networks' inputs: `size` numbers for the day, and then any of the account."""

    size: int

    def rows(self) -> Tensor:
        """The numbers of every day."""
        raise NotImplementedError

    def forward(self, observations: Tensor) -> Tensor:
        """The inputs for observations that hold a day's number, and then any inputs of the account."""
        of_days = self.rows().index_select(0, observations[:, 0].long())
        return torch.cat([of_days, observations[:, 1:]], dim=1) if observations.shape[1] > 1 else of_days


class States(Inputs):
    """The flat state: the scaled series of the last `lookback` rows, end to end."""

    padded: Tensor
    """The scaled series, after rows of zeros that complete the first day's state."""

    def __init__(self, series: Floats, scale: Floats, lookback: int) -> None:
        super().__init__()
        mean, deviation = scale
        scaled = np.nan_to_num((series - mean) / deviation).astype(np.float32)
        self.register_buffer("padded", torch.from_numpy(np.pad(scaled, ((lookback - 1, 0), (0, 0)))), persistent=False)
        self.lookback = lookback
        self.size = lookback * series.shape[1]

    def rows(self) -> Tensor:
        return self.padded.flatten().unfold(0, self.size, self.padded.shape[1])  # a view, so no memory is taken


def stack(inputs: int, hidden: int, layers: int, outputs: int, norms: bool, quiet: bool) -> nn.Sequential:
    """Layers of tanh units, with batch normalisation between them if `norms`. If `quiet`, the output starts near 0."""
    modules: list[nn.Module] = [nn.Linear(inputs, hidden), nn.Tanh()]
    for _ in range(layers - 1):
        if norms:
            norm = nn.BatchNorm1d(hidden, momentum=None)
            nn.init.constant_(norm.weight, _NORM_SCALE if quiet else 1.0)
            modules.append(norm)
        modules += [nn.Linear(hidden, hidden), nn.Tanh()]
    last = nn.Linear(hidden, outputs)
    if quiet:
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
        states: Inputs,
        distribution: Callable[[Tensor, Tensor], Gaussian],
        mean: nn.Sequential,
        std: nn.Sequential,
        value: nn.Module,
    ) -> None:
        super().__init__()
        self.states = states
        self.distribution = distribution
        self.mean = mean
        self.std = std
        self.value = value

    def forward(self, observations: Tensor) -> tuple[Gaussian, Tensor]:
        states = self.states(observations)
        return self.distribution(self.mean(states), self.std(states)), self.value(states)

    @torch.no_grad()
    def act(self, observations: Floats) -> Floats:
        """The mean actions."""
        return self.mean(self.states(self._tensor(observations))).cpu().numpy()

    @torch.no_grad()
    def measure(self, observations: Floats) -> None:
        """Update the normalisations' statistics. Between rounds only, so that a rollout and its update share them."""
        self.train()
        self(self._tensor(observations))
        self.eval()

    def _tensor(self, observations: Floats) -> Tensor:
        return torch.from_numpy(observations).to(self.states.rows().device)
