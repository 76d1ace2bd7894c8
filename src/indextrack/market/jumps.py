"""Kou's jump diffusion: correlated Brownian motions, and independent jumps with double-exponential logarithms."""

from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from indextrack.arrays import Floats
from indextrack.errors import UserError
from indextrack.settings import Fraction, NonNegative, Positive, Rate, settings


@settings
class Risky:
    """Rates are per year. A jump is upward with probability `up`; its logarithm decays at the rate for its side."""

    drift: Rate
    volatility: Positive
    intensity: NonNegative
    up: Fraction
    up_decay: Annotated[float, Field(gt=2)]  # below, a jump's variance is infinite
    down_decay: Positive

    def jump_moment(self, power: int) -> float:
        """E[ξ^power]."""
        upward = self.up_decay / (self.up_decay - power)
        downward = self.down_decay / (self.down_decay + power)
        return self.up * upward + (1 - self.up) * downward

    @property
    def mean_jump(self) -> float:
        """κ₁ = E[ξ - 1]."""
        return self.jump_moment(1) - 1

    @property
    def squared_jump(self) -> float:
        """κ₂ = E[(ξ - 1)²]."""
        return self.jump_moment(2) - 2 * self.jump_moment(1) + 1


@settings
class JumpDiffusion:
    """A market of one riskless asset, and of risky ones whose prices diffuse and jump."""

    riskless: str
    rate: Rate
    risky: Annotated[dict[str, Risky], Field(min_length=1)]
    correlation: float | tuple[tuple[float, ...], ...]

    def __post_init__(self) -> None:
        try:
            sound = np.allclose(self.covariance, self.covariance.T) and np.linalg.eigvalsh(self.covariance).min() > 0
        except ValueError:
            sound = False
        if not sound or self.riskless in self.risky:
            raise UserError(
                "scenario.model needs distinct names, and as `correlation` one number or a positive definite matrix "
                f"of {len(self.risky)} rows."
            )

    @property
    def assets(self) -> tuple[str, ...]:
        return (self.riskless, *self.risky)

    @cached_property
    def covariance(self) -> Floats:
        """Σ, of the Brownian part."""
        volatility = np.array([each.volatility for each in self.risky.values()])
        correlation = np.broadcast_to(self.correlation, (len(volatility), len(volatility))).copy()
        np.fill_diagonal(correlation, 1)
        return correlation * np.outer(volatility, volatility)

    def growth(self, paths: int, years: float, rng: np.random.Generator) -> Floats:
        """Exact gross returns over one step: a row per asset, the riskless first."""
        logs = np.dot(np.linalg.cholesky(self.covariance * years), rng.standard_normal((len(self.risky), paths)))
        for row, asset in zip(logs, self.risky.values(), strict=True):
            row += (asset.drift - asset.intensity * asset.mean_jump - asset.volatility**2 / 2) * years
            jumps = rng.poisson(asset.intensity * years * paths)  # of all paths together, and then shared out
            decay = np.where(rng.random(jumps) < asset.up, asset.up_decay, -asset.down_decay)
            np.add.at(row, rng.integers(paths, size=jumps), rng.exponential(size=jumps) / decay)
        return np.vstack([np.full(paths, np.exp(self.rate * years)), np.exp(logs)])
