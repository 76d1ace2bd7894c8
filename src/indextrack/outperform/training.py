"""Adam with tail averaging, and the search for the γ or β at which the mean wealth is the one wanted."""

from dataclasses import dataclass, field

import numpy as np
import torch

from indextrack.arrays import Floats
from indextrack.errors import UserError
from indextrack.outperform.closed_forms import Strategy
from indextrack.outperform.control import Allocator
from indextrack.outperform.paths import Paths
from indextrack.outperform.scenario import Scenario
from indextrack.settings import Count, Positive, Share, Whole, settings

_BLOCK = 20_000
_MISS = 0.01  # of the target; beyond it the search has failed


@settings
class Control:
    hidden: Count
    steps: Count
    batch: Count
    learning_rate: Positive
    tail: Share
    corrections: Whole
    tolerance: Positive


@dataclass
class Trainer:
    """Both objectives aim at the benchmark plus a bonus: IR adds it (γ), and QD scales by 1 + bonus / mean (e^βT)."""

    scenario: Scenario
    control: Control
    strategy: Strategy
    paths: Paths
    rng: np.random.Generator
    losses: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._mean = float(self.paths.benchmark[-1].mean(dtype=float))
        self.target = self.scenario.target(self._mean)
        self._lead = self.bonus = self.target - self._mean
        sample = self.paths.benchmark[:, :_BLOCK].astype(float)
        scales = float(sample.mean()), float(sample.std()) + self._lead, self._lead
        self.allocator = Allocator.new(self.scenario, scales, self.control.hidden, self.rng)
        self._optimiser = torch.optim.Adam(self.allocator.parameters, self.control.learning_rate, fused=True)

    @property
    def parameter(self) -> float:
        """γ or β."""
        return self.bonus if self.strategy == "ir" else float(np.log1p(self.bonus / self._mean) / self.scenario.years)

    def fit(self) -> None:
        self._check_reach()
        self._descend(self.control.steps)
        for left in range(self.control.corrections, -1, -1):
            miss = self.target - float(final_wealth(self.allocator, self.scenario, self.paths).mean())
            if abs(miss) <= self.control.tolerance * self._lead or not left:
                break
            self._descend(self.control.steps // 2 + 1)
        if abs(miss) > _MISS * self.target:
            raise UserError(
                f"A mean of {self.target:.1f} is out of reach for {self.strategy}: training ended at "
                f"{self.target - miss:.1f}. Choose a target nearer that, or raise control.steps."
            )

    def _check_reach(self) -> None:
        wealth = np.full((min(len(self.paths), 10 * _BLOCK), len(self.scenario.assets)), self.scenario.wealth)
        for growth, payment in zip(self.paths.growth, self.scenario.payments, strict=True):
            wealth = np.maximum(wealth + payment, 0) * growth[: len(wealth)]
        if self.target > (means := wealth.mean(axis=0)).max():
            raise UserError(
                f"A mean of {self.target:.1f} is out of reach: everything in {self.scenario.assets[means.argmax()]} "
                f"gives {means.max():.1f}, a margin of {np.log(means.max() / self._mean) / self.scenario.years:.4f}."
            )

    def _descend(self, steps: int) -> None:
        """The bonus follows the batches' shortfall from the target, and is averaged over the tail like the network."""
        parameters, tail = self.allocator.parameters, max(round(self.control.tail * steps), 1)
        totals, bonus = [torch.zeros_like(each) for each in parameters], 0.0
        for step in range(steps):
            chosen = self.rng.integers(len(self.paths), size=self.control.batch)
            growth, benchmark = (torch.from_numpy(each.take(chosen, axis=1)) for each in vars(self.paths).values())
            lead = self.allocator.run(self.scenario, growth, benchmark) - benchmark[-1]
            gap = (lead - self.bonus * (1 if self.strategy == "ir" else benchmark[-1] / self._mean)) / self.bonus
            loss = (gap.clamp(max=0) if self.scenario.one_sided else gap).square().mean()
            self._optimiser.zero_grad()
            loss.backward()
            self._optimiser.step()
            self.losses.append(loss.item())
            shortfall = np.clip(1 - lead.mean().item() / self._lead, -1, 1)
            self.bonus = float(np.clip(self.bonus * np.exp(0.02 * shortfall), 1e-3 * self._lead, 1e3 * self._lead))
            if step >= steps - tail:
                totals = [total + each.detach() / tail for total, each in zip(totals, parameters, strict=True)]
                bonus += self.bonus / tail
        self.bonus = bonus
        for each, total in zip(parameters, totals, strict=True):
            each.data.copy_(total)


def final_wealth(allocator: Allocator, scenario: Scenario, paths: Paths) -> Floats:
    final = np.empty(len(paths))
    with torch.no_grad():
        for first in range(0, len(paths), _BLOCK):
            block = (torch.from_numpy(each[:, first : first + _BLOCK]) for each in vars(paths).values())
            final[first : first + _BLOCK] = allocator.run(scenario, next(block), next(block))
    return final
