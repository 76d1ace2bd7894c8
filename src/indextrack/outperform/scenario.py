"""An investor's problem: horizon, payments, assets, benchmark and target, and where its paths come from."""

from datetime import date
from typing import Annotated

import numpy as np
from pydantic import Field

from indextrack.arrays import Floats
from indextrack.errors import UserError
from indextrack.market.bootstrap import BlockLength
from indextrack.market.jumps import JumpDiffusion
from indextrack.settings import Count, Fraction, NonNegative, Positive, settings

Names = Annotated[tuple[str, ...], Field(min_length=1)]


@settings
class Period:
    """A stretch of history, and the mean length in rows of the blocks in which it is resampled."""

    start: date
    end: date
    block: BlockLength


@settings
class Benchmark:
    """The portfolio to beat, which is rebalanced to these weights on each date."""

    assets: Names
    weights: tuple[Fraction, ...]


@settings
class Scenario:
    """An investor's problem of beating a benchmark; conf/scenario/default.yaml explains each setting."""

    years: Positive
    rebalances: Count
    wealth: NonNegative
    contribution: float | tuple[float, ...]
    assets: Names
    benchmark: Benchmark
    target_mean: Positive | None
    margin: Positive | None
    one_sided: bool
    cost: Annotated[float, Field(ge=0, le=0.05)]
    paths: Annotated[int, Field(ge=100, le=10**7)]
    returns: str | None
    inflation: str | None
    train: Period
    test: Period | None
    model: JumpDiffusion
    closed_form_steps: Count

    def __post_init__(self) -> None:
        if self.returns == "":
            raise UserError(f"scenario.returns must be given: a file of returns with {', '.join(self.assets)}.")
        weights = self.benchmark.weights
        if len(weights) != len(self.benchmark.assets) or abs(sum(weights) - 1) > 1e-6:
            raise UserError("scenario.benchmark.weights must have one weight for each of its assets, and sum to 1.")
        if len(set(self.assets)) < len(self.assets):
            raise UserError("scenario.assets names an asset twice.")
        if (self.target_mean is None) == (self.margin is None):
            raise UserError("Give one of scenario.target_mean and scenario.margin, and set the other to null.")
        if len(self.payments) != self.rebalances:
            raise UserError(f"As a list, scenario.contribution needs scenario.rebalances={self.rebalances} amounts.")
        if self.wealth + self.payments[0] <= 0:
            raise UserError("scenario.wealth with the first scenario.contribution leaves nothing to invest.")
        if self.returns and self.test and self.test.start <= self.train.end:
            raise UserError(f"scenario.test.start must be after scenario.train.end={self.train.end}.")

    @property
    def payments(self) -> Floats:
        """What is paid in on each date, before rebalancing."""
        if isinstance(self.contribution, tuple):
            return np.array(self.contribution)
        return np.full(self.rebalances, self.contribution * self.years / self.rebalances)

    @property
    def times(self) -> Floats:
        return np.arange(self.rebalances) * self.years / self.rebalances

    def target(self, benchmark_mean: float) -> float:
        target = self.target_mean or benchmark_mean * float(np.exp((self.margin or 0) * self.years))
        if target <= benchmark_mean:
            raise UserError(f"The target {target:g} must be above the benchmark's own mean, {benchmark_mean:.1f}.")
        return target

    def columns(self, available: tuple[str, ...], place: str) -> tuple[list[int], Floats]:
        """Where the investor's assets stand among `available`, and the benchmark's weight in each of those."""
        unknown = [name for name in (*self.assets, *self.benchmark.assets) if name not in available]
        if unknown:
            names = ", ".join(available)
            raise UserError(f"{place} lacks {unknown[0]}; choose scenario.assets and scenario.benchmark from {names}.")
        places = [available.index(name) for name in self.benchmark.assets]
        weights = np.bincount(places, self.benchmark.weights, len(available)).astype(float)
        return [available.index(name) for name in self.assets], weights
