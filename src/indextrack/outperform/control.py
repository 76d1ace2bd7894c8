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


@dataclass
class Allocator:
    assets: tuple[str, ...]
    years: float
    scales: tuple[float, float, float]
    """The centre and the spread of wealth, and the size of the lead that is aimed at."""
    parameters: list[Tensor]

    @classmethod
    def new(
        cls, scenario: Scenario, scales: tuple[float, float, float], hidden: int, rng: np.random.Generator
    ) -> "Allocator":
        parameters = []
        for inputs, outputs in pairwise([4, hidden, hidden, len(scenario.assets)]):
            parameters += [rng.normal(0, 0.5 / np.sqrt(inputs), (inputs, outputs)), np.zeros(outputs)]
        tensors = [torch.tensor(each, dtype=torch.float32, requires_grad=True) for each in parameters]
        return cls(scenario.assets, scenario.years, scales, tensors)

    def __call__(self, time: float, wealth: Tensor, benchmark: Tensor) -> Tensor:
        centre, spread, lead = self.scales
        when = torch.full_like(wealth, 2 * time / self.years - 1)
        inputs = [when, (wealth - centre) / spread, (benchmark - centre) / spread, (wealth - benchmark) / lead]
        first, first_bias, second, second_bias, last, last_bias = self.parameters
        hidden = torch.addmm(first_bias, torch.stack(inputs, dim=1), first).tanh()
        return torch.addmm(last_bias, torch.addmm(second_bias, hidden, second).tanh(), last).softmax(dim=1)

    def weights(self, time: float, wealth: float, benchmark: float) -> dict[str, float]:
        """What to hold `time` years in, with this wealth after that date's payment."""
        if not 0 <= time < self.years or not 0 <= min(wealth, benchmark) <= wealth + benchmark < np.inf:
            raise UserError(f"The time must be from 0 to below {self.years:g} years, and both wealths at least 0.")
        with torch.no_grad():
            found = self(time, torch.tensor([float(wealth)]), torch.tensor([float(benchmark)]))
        return dict(zip(self.assets, found[0].tolist(), strict=True))

    def run(self, scenario: Scenario, growth: Tensor, benchmark: Tensor, seen: list[Tensor] | None = None) -> Tensor:
        """Final wealth on each path. `seen` receives each date's weights."""
        held, wealth = torch.zeros(growth.shape[1:]), torch.full(growth.shape[1:2], scenario.wealth)
        for date, (time, payment) in enumerate(zip(scenario.times.tolist(), scenario.payments.tolist(), strict=True)):
            invested = wealth = (wealth + payment).clamp(min=0)
            weights = self(time, wealth, benchmark[date])
            for _ in range(4 if scenario.cost else 0):  # the rebalancing equation; each pass gains a factor `cost`
                invested = (wealth - scenario.cost * (weights * invested[:, None] - held).abs().sum(dim=1)).clamp(min=0)
            held = weights * growth[date] * invested[:, None]
            wealth = held.sum(dim=1)
            if seen is not None:
                seen.append(weights)
        return wealth

    def save(self, path: Path) -> None:
        archive.save(path, _KIND, vars(self) | {"parameters": [each.detach().numpy() for each in self.parameters]})

    @classmethod
    def load(cls, path: Path | str) -> "Allocator":
        state = archive.load(Path(path), _KIND)
        parameters = list(map(torch.from_numpy, state["parameters"]))
        return cls(tuple(state["assets"]), state["years"], tuple(state["scales"]), parameters)
