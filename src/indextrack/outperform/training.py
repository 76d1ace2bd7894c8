"""Adam with tail averaging, and the search for the γ or β at which the mean wealth is the one wanted."""

from concurrent.futures import BrokenExecutor, Executor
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
_LARGEST_MISS = 0.01  # of the target; beyond it the search has failed


@settings
class Control:
    """The size and the training of the network that allocates; conf/config.yaml explains each setting."""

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
        self._benchmark_mean = float(self.paths.benchmark[-1].mean(dtype=float))
        self.target = self.scenario.target(self._benchmark_mean)
        self._check_reach()
        self._target_lead = self.target - self._benchmark_mean
        self.bonus = self._target_lead
        sample = self.paths.benchmark[:, :_BLOCK].astype(float)
        scales = float(sample.mean()), float(sample.std()) + self._target_lead, self._target_lead
        self.allocator = Allocator.new(self.scenario, scales, self.control.hidden, self.rng)
        self._optimiser = torch.optim.Adam(self.allocator.parameters, self.control.learning_rate, fused=True)

    @property
    def parameter(self) -> float:
        """γ or β."""
        if self.strategy == "ir":
            return self.bonus
        return float(np.log1p(self.bonus / self._benchmark_mean) / self.scenario.years)

    def fit(self) -> None:
        self._descend(self.control.steps)
        miss = self._miss()
        for _ in range(self.control.corrections):
            if abs(miss) <= self.control.tolerance * self._target_lead:
                break
            self._descend(self.control.steps // 2 + 1)
            miss = self._miss()
        if abs(miss) > _LARGEST_MISS * self.target:
            raise UserError(
                f"A mean of {self.target:.1f} is out of reach for {self.strategy}: training ended at "
                f"{self.target - miss:.1f}. Choose a target nearer that, or raise control.steps."
            )

    def _miss(self) -> float:
        """How far the mean final wealth is below the target."""
        return self.target - float(final_wealth(self.allocator, self.scenario, self.paths).mean())

    def _check_reach(self) -> None:
        """Refuse a target above the mean that the best single asset gives."""
        count = min(len(self.paths), 10 * _BLOCK)
        wealth = np.full((count, len(self.scenario.assets)), self.scenario.wealth)
        for growth, payment in zip(self.paths.growth, self.scenario.payments, strict=True):
            wealth = np.maximum(wealth + payment, 0) * growth[:count]
        means = wealth.mean(axis=0)
        if self.target > means.max():
            margin = np.log(means.max() / self._benchmark_mean) / self.scenario.years
            raise UserError(
                f"A mean of {self.target:.1f} is out of reach: everything in {self.scenario.assets[means.argmax()]} "
                f"gives {means.max():.1f}, a margin of {margin:.4f}."
            )

    def _descend(self, steps: int) -> None:
        """The bonus follows the batches' shortfall from the target, and is averaged over the tail like the network."""
        parameters = self.allocator.parameters
        tail = max(round(self.control.tail * steps), 1)
        averages = [torch.zeros_like(each) for each in parameters]
        average_bonus = 0.0
        for step in range(steps):
            mean_lead = self._train_on_batch()
            self._adjust_bonus(mean_lead)
            if step >= steps - tail:
                for average, parameter in zip(averages, parameters, strict=True):
                    average += parameter.detach() / tail
                average_bonus += self.bonus / tail
        self.bonus = average_bonus
        for parameter, average in zip(parameters, averages, strict=True):
            parameter.data.copy_(average)

    def _train_on_batch(self) -> float:
        """One step of Adam. Returns the batch's mean final lead over the benchmark."""
        chosen = self.rng.integers(len(self.paths), size=self.control.batch)
        growth = torch.from_numpy(self.paths.growth.take(chosen, axis=1))
        benchmark = torch.from_numpy(self.paths.benchmark.take(chosen, axis=1))
        lead = self.allocator.run(self.scenario, growth, benchmark) - benchmark[-1]
        scale = 1 if self.strategy == "ir" else benchmark[-1] / self._benchmark_mean
        gap = (lead - self.bonus * scale) / self.bonus
        if self.scenario.one_sided:
            gap = gap.clamp(max=0)
        loss = gap.square().mean()
        self._optimiser.zero_grad()
        loss.backward()
        self._optimiser.step()
        self.losses.append(loss.item())
        return lead.mean().item()

    def _adjust_bonus(self, mean_lead: float) -> None:
        shortfall = np.clip(1 - mean_lead / self._target_lead, -1, 1)
        bonus = self.bonus * np.exp(0.02 * shortfall)
        self.bonus = float(np.clip(bonus, 1e-3 * self._target_lead, 1e3 * self._target_lead))


def fit_both(first: Trainer, second: Trainer, helper: Executor | None) -> tuple[Trainer, Trainer]:
    """The trainers once they are fitted. A helper process fits the second meanwhile, to the same result."""
    try:
        theirs = helper.submit(_fitted, second) if helper else None
    except BrokenExecutor:
        theirs = None
    first.fit()
    if theirs is None or isinstance(theirs.exception(), BrokenExecutor):  # it may have run out of memory
        return first, _fitted(second)
    return first, theirs.result()


def load_optimiser() -> None:
    """Load what torch's first optimiser needs, which takes seconds."""
    torch.optim.Adam([torch.zeros(1)])


def _fitted(trainer: Trainer) -> Trainer:
    trainer.fit()
    return trainer


def final_wealth(allocator: Allocator, scenario: Scenario, paths: Paths) -> Floats:
    final = np.empty(len(paths))
    with torch.no_grad():
        for first in range(0, len(paths), _BLOCK):
            block = slice(first, first + _BLOCK)
            growth = torch.from_numpy(paths.growth[:, block])
            benchmark = torch.from_numpy(paths.benchmark[:, block])
            final[block] = allocator.run(scenario, growth, benchmark)
    return final


def share_behind(allocator: Allocator, scenario: Scenario, paths: Paths) -> Floats:
    """The share of paths on which the investor has less than the benchmark, on each date and then at the horizon."""
    counts = np.zeros(scenario.rebalances + 1)
    with torch.no_grad():
        for first in range(0, len(paths), _BLOCK):
            block = slice(first, first + _BLOCK)
            growth = torch.from_numpy(paths.growth[:, block])
            benchmark = torch.from_numpy(paths.benchmark[:, block])
            wealths: list[torch.Tensor] = []
            final = allocator.run(scenario, growth, benchmark, wealths=wealths)
            counts += (torch.stack([*wealths, final]) < benchmark).sum(dim=1).numpy()
    counts[0] = 0  # both start with the same wealth, whatever rounding says
    return counts / len(paths)
