"""Which differences between methods could be luck: block-bootstrap intervals, and a model confidence set."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from indextrack.fund.mandate import Objective
from indextrack.market.bootstrap import estimate_block

ENOUGH_WINDOWS = 8
_FEWEST_BLOCKS = 4


@dataclass(frozen=True)
class Significance:
    errors: pd.DataFrame
    """A row per method, best first: error, low, high, and its p-value and place in the model confidence set."""
    differences: pd.DataFrame
    """A row per pair, the better first: difference, low, high, p_value."""
    confidence: float
    by_window: bool
    block: int
    """The mean block, in windows or else in rows of the data."""


def losses(errors: pd.DataFrame, daily: pd.DataFrame, objective: Objective) -> pd.DataFrame:
    """What is resampled: a column per method, whose mean is its mean error. `errors` has a row per window.

    A lucky fit lasts for its whole window, so windows are the blocks where there are enough of them.
    Otherwise each day gets its window's error plus its own influence on that error.
    """
    if len(errors) >= ENOUGH_WINDOWS:
        return errors
    kind = "return" if objective.gap == "return" else "level"
    gaps = daily[f"fund_{kind}"] - daily[f"index_{kind}"]
    sizes = (-gaps).clip(lower=0) if objective.one_sided else gaps.abs()

    def influence(sizes: pd.Series) -> pd.Series:
        error = objective.mean_gap(sizes.to_numpy(), len(sizes))
        return error / objective.q * ((sizes / error) ** objective.q - 1)

    shares = sizes.groupby([daily["method"], daily["window"], daily["seed"]]).transform(influence)
    days = shares.groupby([daily["window"], daily["date"], daily["method"]]).mean().unstack()[errors.columns]
    windows = days.index.get_level_values("window")
    weights = len(days) / len(errors) / windows.map(windows.value_counts()).to_numpy()  # a short window counts in full
    return (days + errors.loc[windows].to_numpy() - errors.mean()).mul(weights, axis=0) + errors.mean()


def compare(losses: pd.DataFrame, confidence: float, resamples: int) -> Significance:
    from arch.bootstrap import StationaryBootstrap

    losses = losses[losses.mean().sort_values(kind="stable").index]
    names, values, by_window = list(losses), losses.to_numpy(), losses.index.nlevels == 1
    # A learner that kept its anchor repeats it, and a difference without variance cannot be tested.
    same = np.isclose(values[:, :, None], values[:, None], rtol=1e-9, atol=1e-14).all(axis=0)
    originals, twin = np.unique(same.argmax(axis=0), return_inverse=True)
    distinct, values = values[:, originals], values[:, originals[twin]]
    series = [a - b for a, b in combinations(distinct.T, 2)] or [distinct[:, 0]]
    block = max(min(round(max(map(estimate_block, series))), len(values) // _FEWEST_BLOCKS), 1)

    # With few blocks the bootstrap is too sure of itself; Student's t and the factor n / (n - 1) make up for that.
    blocks = len(values) / block
    spread = stats.t(blocks - 1, scale=np.sqrt(blocks / (blocks - 1))) if blocks >= _FEWEST_BLOCKS else stats.t(np.nan)
    reach, means = spread.ppf((1 + confidence) / 2), values.mean(axis=0)
    draws = StationaryBootstrap(block, values, seed=0).apply(lambda rows: rows.mean(axis=0), resamples)

    p_values = np.ones(len(names))
    if len(originals) > 1 and np.isfinite(reach):
        p_values = 2 * spread.sf(stats.norm.isf(_confidence_set(distinct, block, resamples)[twin] / 2))
    margins = reach * draws.std(axis=0)
    errors = {"method": names, "error": means, "low": np.maximum(means - margins, 0), "high": means + margins}
    pairs = []
    for better, worse in combinations(range(len(names)), 2):
        gap, noise = means[worse] - means[better], (draws[:, worse] - draws[:, better]).std()
        p_value = 2 * spread.sf(gap / max(noise, 1e-300))
        pairs.append((names[better], names[worse], gap, gap - reach * noise, gap + reach * noise, p_value))
    return Significance(
        pd.DataFrame(errors | {"p_value": p_values, "could_be_best": p_values > 1 - confidence}),
        pd.DataFrame(pairs, columns=["better", "worse", "difference", "low", "high", "p_value"]),
        confidence,
        by_window,
        block,
    )


def _confidence_set(values: np.ndarray, block: int, resamples: int) -> np.ndarray:
    """Each column's p-value for being among the best (Hansen, Lunde and Nason)."""
    from arch.bootstrap import MCS

    found = MCS(values, size=0.05, reps=resamples, block_size=block, seed=0)  # the p-values hold for any size
    found.compute()
    return found.pvalues.sort_index().to_numpy()[:, 0]
