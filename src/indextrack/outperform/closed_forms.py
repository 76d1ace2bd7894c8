"""The optimal controls without constraints, in continuous time (van Staden et al., section 3)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import exprel, ndtr

from indextrack.arrays import Floats
from indextrack.market.jumps import JumpDiffusion

Strategy = Literal["ir", "qd"]
STRATEGIES: tuple[Strategy, ...] = ("ir", "qd")
_BLOCK = 20_000  # paths that are stepped together stay in the processor's cache
_MARKS = 50  # times at which the paths are looked at


@dataclass(frozen=True)
class Simulation:
    """What became of the benchmark and of both optimal strategies on simulated paths."""

    final: dict[str, Floats]
    """The wealth of the benchmark and of both strategies at the horizon, on the same paths."""
    times: Floats
    behind: dict[str, Floats]
    """For each strategy, the share of paths with less than the benchmark at each of `times`."""
    insolvent: dict[str, Floats]
    """For each strategy, the share of paths with a wealth of zero or less at each of `times`."""
    weights: dict[str, Floats]
    """For each strategy, its money in the risky assets over its wealth, by time, asset and path.

    They cover the first block of paths, and all `times` but the horizon, when nothing is held any more. They are
    NaN where the wealth is zero, as it may be at the start.
    """


@dataclass(frozen=True)
class ClosedForms:
    """The strategies that maximise the information ratio (IR) or minimise the quadratic deviation (QD)."""

    model: JumpDiffusion
    benchmark: Floats
    """Its constant weights in the risky assets."""
    years: float
    wealth: float
    contribution: float
    """A year, paid continuously."""

    @cached_property
    def premia(self) -> Floats:
        return np.array([each.drift for each in self.model.risky.values()]) - self.model.rate

    @cached_property
    def direction(self) -> Floats:
        """(Σ + Λ)⁻¹ μ̃."""
        jumps = np.diag([each.intensity * each.squared_jump for each in self.model.risky.values()])
        return np.linalg.solve(self.model.covariance + jumps, self.premia)

    @property
    def eta(self) -> float:
        return float(self.premia @ self.direction)

    @property
    def benchmark_mean(self) -> float:
        return self._grown(self.model.rate + float(self.premia @ self.benchmark))

    def parameter(self, strategy: Strategy, mean: float) -> float:
        """The γ of IR or the β of QD that gives this mean wealth at the end (eq. A.16)."""
        if strategy == "ir":
            return float((mean - self.benchmark_mean) / -np.expm1(-self.eta * self.years))
        floor = self._grown(self.model.rate) * np.exp(-self.eta * self.years)
        return float(np.log((mean - floor) / (self.benchmark_mean - floor)) / self.years)

    def amounts(self, strategy: Strategy, parameter: float, time: float, wealth: Floats, benchmark: Floats) -> Floats:
        """Money in each risky asset, a row each (eq. 3.18 and 3.29)."""
        rate = self.model.rate
        years_left = self.years - time
        if strategy == "ir":
            elevated = benchmark
            bonus = parameter * np.exp(-rate * years_left)
        else:
            factor = np.exp(parameter * self.years)
            elevated = factor * benchmark
            bonus = (factor - 1) * self.contribution * years_left * exprel(-rate * years_left)
        return self.direction[:, None] * (bonus + elevated - wealth) + self.benchmark[:, None] * elevated

    def underperformance(self, strategy: Strategy, time: float) -> float:
        """The chance of being behind at `time`, without jumps (eq. 3.23), and for QD without contributions (3.33)."""
        if strategy == "ir":
            return float(ndtr(-1.5 * np.sqrt(self.eta * time)))
        variance = self.benchmark @ self.model.covariance @ self.benchmark
        premium = self.premia @ self.benchmark
        drift = variance / 2 - premium - 1.5 * self.eta
        return float(ndtr(drift * np.sqrt(time / (variance + 2 * premium + self.eta))))

    def simulate(self, mean: float, paths: int, steps: int, rng: np.random.Generator) -> Simulation:
        """Follow the benchmark and both strategies, aimed at a final wealth of `mean`."""
        step = self.years / steps
        parameters = {name: self.parameter(name, mean) for name in STRATEGIES}
        paid = self.contribution * step * exprel(self.model.rate * step)
        final: dict[str, Floats] = {name: np.full(paths, self.wealth, float) for name in ("benchmark", *STRATEGIES)}
        marks = np.unique(np.linspace(0, steps, _MARKS + 1).round().astype(int))
        places = {mark: place for place, mark in enumerate(marks.tolist())}
        behind: dict[str, Floats] = {name: np.zeros(len(marks)) for name in STRATEGIES}
        insolvent: dict[str, Floats] = {name: np.zeros(len(marks)) for name in STRATEGIES}
        weights: dict[str, list[Floats]] = {name: [] for name in STRATEGIES}
        for first in range(0, paths, _BLOCK):
            block = {name: wealth[first : first + _BLOCK] for name, wealth in final.items()}  # views into `final`
            benchmark = block["benchmark"]
            for done, time in enumerate(step * np.arange(steps), start=1):
                growth = self.model.growth(len(benchmark), step, rng)
                risk_free = growth[0, 0]
                excess = growth[1:] - risk_free
                held: dict[str, Floats] = {"benchmark": self.benchmark[:, None] * benchmark}
                for strategy in STRATEGIES:
                    held[strategy] = self.amounts(strategy, parameters[strategy], time, block[strategy], benchmark)
                    if first == 0 and done - 1 in places:
                        weights[strategy].append(held[strategy] / np.where(block[strategy], block[strategy], np.nan))
                for name, amounts in held.items():
                    block[name] *= risk_free
                    block[name] += (amounts * excess).sum(axis=0) + paid
                if done in places:
                    for strategy in STRATEGIES:
                        behind[strategy][places[done]] += np.count_nonzero(block[strategy] < benchmark)
                        insolvent[strategy][places[done]] += np.count_nonzero(block[strategy] <= 0)
        return Simulation(
            final=final,
            times=step * marks,
            behind={name: counts / paths for name, counts in behind.items()},
            insolvent={name: counts / paths for name, counts in insolvent.items()},
            weights={name: np.array(each) for name, each in weights.items()},
        )

    def _grown(self, rate: float) -> float:
        """The wealth at the end if it and the contributions grow at `rate`."""
        contributions = self.contribution * self.years * exprel(rate * self.years)
        return float(self.wealth * np.exp(rate * self.years) + contributions)
