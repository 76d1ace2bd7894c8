"""One small network for all dates: time, wealth and the benchmark's wealth in, long-only weights out (section 5)."""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from indextrack import archive
from indextrack.errors import UserError
from indextrack.outperform.scenario import Scenario

_KIND = "allocation policy"
_COST_PASSES = 4  # of the rebalancing equation; each shrinks its error by a factor of the cost


@dataclass
class Allocator:
    """A policy for beating a benchmark: a network with two hidden layers, whose weights are long-only and sum to 1.

    Attributes:
        assets: What the investor may hold, in the order of the network's outputs.
        years: The horizon.
        scales: The centre and the spread of wealth, and the size of the lead that is aimed at. They bring the
            network's inputs to about 1.
        parameters: The matrix and then the bias of each of the three layers.
    """

    assets: tuple[str, ...]
    years: float
    scales: tuple[float, float, float]
    parameters: list[Tensor]

    @classmethod
    def new(
        cls, scenario: Scenario, scales: tuple[float, float, float], hidden: int, rng: np.random.Generator
    ) -> "Allocator":
        """An untrained policy.

        Args:
            scenario: Gives the assets and the horizon.
            scales: See the attribute.
            hidden: The width of both hidden layers.
            rng: Draws the initial matrices.
        """
        parameters = []
        for inputs, outputs in pairwise([4, hidden, hidden, len(scenario.assets)]):
            parameters += [rng.normal(0, 0.5 / np.sqrt(inputs), (inputs, outputs)), np.zeros(outputs)]
        tensors = [torch.tensor(each, dtype=torch.float32, requires_grad=True) for each in parameters]
        return cls(scenario.assets, scenario.years, scales, tensors)

    def __call__(self, time: float, wealth: Tensor, benchmark: Tensor) -> Tensor:
        """The weights on many paths at once, without checks and with gradients.

        Args:
            time: Years since the start.
            wealth: The investor's wealth on each path, after that date's payment.
            benchmark: The benchmark's wealth on each path, likewise.

        Returns:
            A row per path and a column per asset.
        """
        return self._by_asset(time, wealth, benchmark).T

    def _by_asset(self, time: float, wealth: Tensor, benchmark: Tensor) -> Tensor:
        """A row per asset: torch is several times quicker along the many paths than along the few assets."""
        centre, spread, lead = self.scales
        when = torch.full_like(wealth, 2 * time / self.years - 1)
        inputs = [when, (wealth - centre) / spread, (benchmark - centre) / spread, (wealth - benchmark) / lead]
        first, first_bias, second, second_bias, last, last_bias = self.parameters
        hidden = _tanh_layer(second, second_bias, _tanh_layer(first, first_bias, torch.stack(inputs)))
        return torch.addmm(last_bias[:, None], last.T, hidden).softmax(dim=0)

    def weights(self, time: float, wealth: float, benchmark: float) -> dict[str, float]:
        """What to hold on one date.

        Args:
            time: Years since the start, from 0 to below `years`.
            wealth: The investor's wealth after that date's payment.
            benchmark: The benchmark's wealth, likewise.

        Returns:
            Each asset's fraction of the wealth.

        Raises:
            UserError: If the time is outside the horizon, or a wealth is negative or not finite.
        """
        valid_time = 0 <= time < self.years
        valid_wealths = wealth >= 0 and benchmark >= 0 and wealth + benchmark < np.inf
        if not (valid_time and valid_wealths):
            raise UserError(f"The time must be from 0 to below {self.years:g} years, and both wealths at least 0.")
        with torch.no_grad():
            weights = self(time, torch.tensor([float(wealth)]), torch.tensor([float(benchmark)]))
        return dict(zip(self.assets, weights[0].tolist(), strict=True))

    def run(
        self,
        scenario: Scenario,
        growth: Tensor,
        benchmark: Tensor,
        seen: list[Tensor] | None = None,
        wealths: list[Tensor] | None = None,
    ) -> Tensor:
        """Follow the policy from the first date to the horizon.

        Args:
            scenario: Gives the initial wealth, the dates, the payments and the cost of trading.
            growth: Gross returns by date, path and asset.
            benchmark: The benchmark's wealth by date and path, after each payment.
            seen: If given, each date's weights are appended to it.
            wealths: If given, each date's wealth is appended to it, after the payment and before the trade.

        Returns:
            The final wealth on each path.
        """
        _, paths, assets = growth.shape
        held, growth = torch.zeros(assets, paths), growth.transpose(1, 2).contiguous()
        wealth = torch.full((paths,), scenario.wealth)
        for date, (time, payment) in enumerate(zip(scenario.times.tolist(), scenario.payments.tolist(), strict=True)):
            wealth = (wealth + payment).clamp(min=0)
            if wealths is not None:
                wealths.append(wealth)
            weights = self._by_asset(time, wealth, benchmark[date])
            invested = wealth
            if scenario.cost:
                for _ in range(_COST_PASSES):
                    traded = (weights * invested - held).abs().sum(dim=0)
                    invested = (wealth - scenario.cost * traded).clamp(min=0)
            held = weights * growth[date] * invested
            wealth = held.sum(dim=0)
            if seen is not None:
                seen.append(weights.T)
        return wealth

    def save(self, path: Path) -> None:
        """Store the policy for `load` and `indextrack allocate`.

        Args:
            path: The .npz file to write.
        """
        parameters = [each.detach().numpy() for each in self.parameters]
        state = {"assets": self.assets, "years": self.years, "scales": self.scales, "parameters": parameters}
        archive.save(path, _KIND, state)

    @classmethod
    def load(cls, path: Path | str) -> "Allocator":
        """A stored policy, ready to give weights.

        Args:
            path: A file that `save` wrote, such as results/outperform/qd.npz.
        """
        state = archive.load(Path(path), _KIND)
        parameters = [torch.from_numpy(each) for each in state["parameters"]]
        return cls(tuple(state["assets"]), state["years"], tuple(state["scales"]), parameters)


def _tanh_layer(matrix: Tensor, bias: Tensor, inputs: Tensor) -> Tensor:
    """As 2 sigmoid(2x) - 1, since torch's own tanh takes six times as long."""
    return 2 * torch.addmm(bias[:, None], matrix.T, inputs, beta=2, alpha=2).sigmoid() - 1
