"""The stationary block bootstrap of Politis and Romano. It draws row numbers, so all series move together."""

from typing import Annotated

import numpy as np
from pydantic import Field

from indextrack.arrays import Floats, Ints
from indextrack.market.market import Market
from indextrack.settings import Count, Whole, settings

BlockLength = Annotated[float, Field(ge=1)]
_MIN_OBSERVATIONS = 30


def stationary_bootstrap(rows: int, paths: int, length: int, block: float, rng: np.random.Generator) -> Ints:
    """Row numbers below `rows`, in blocks of geometric length with mean `block` that wrap around the end."""
    drawn = np.empty((length, paths), np.int32)
    drawn[0] = rng.integers(rows, size=paths)
    for step in range(1, length):
        drawn[step] = (drawn[step - 1] + 1) % rows
        jumps = np.flatnonzero(rng.random(paths) < 1 / block)
        drawn[step, jumps] = rng.integers(rows, size=len(jumps))
    return np.ascontiguousarray(drawn.T)


def estimate_block(series: Floats) -> float:
    """The mean block length of Politis and White, with Patton's correction."""
    from arch.bootstrap import optimal_block_length

    if len(series) < _MIN_OBSERVATIONS or np.ptp(series) == 0:  # no dependence can be measured
        return 1.0
    return max(1.0, float(optimal_block_length(series)["stationary"].iloc[0]))


@settings
class Resample:
    """How bootstrap paths are drawn from a history; conf/config.yaml explains each setting."""

    paths: Count
    days: Count
    block: BlockLength | None
    seed: Whole

    def draw(self, history: Market, rng: np.random.Generator) -> tuple[Ints, float]:
        """Paths through the rows of `history` that have a return, and the mean block length in rows."""
        # Returns themselves have almost no memory; their size has, and that is what blocks must keep.
        block = history.rows(self.block) if self.block else estimate_block(np.abs(history.index_returns))
        drawn = stationary_bootstrap(len(history) - 1, self.paths, history.rows(self.days), block, rng)
        return 1 + drawn, block  # row 0 has no return
