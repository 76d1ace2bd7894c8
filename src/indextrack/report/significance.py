"""Which differences between methods could be luck: block-bootstrap intervals, and a model confidence set."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from indextrack.fund.mandate import Objective
from indextrack.market.bootstrap import estimate_block

ENOUGH_WINDOWS = 8
_FEWEST_BLOCKS = 4


@dataclass(frozen=True)
class Significance:
    """How far the ranking of the methods can be trusted.

    Errors are in the objective's own unit; `Results.error_scale` turns them into that of the reports.
    Intervals are NaN if the test is too short for them.

    Attributes:
        errors: A row per `method`, best first: its mean `error`, the interval from `low` to `high`, its `p_value`
            in the model confidence set, and `could_be_best`, which says whether the set keeps it.
        differences: A row per pair of `better` and `worse`: the `difference` in error, the interval from `low` to
            `high`, and a two-sided `p_value` with no allowance for the number of pairs.
        confidence: The level of the intervals and of the set, such as 0.95.
        by_window: Whether whole windows were resampled, rather than rows of the data.
        block: The mean block, in windows or else in rows of the data.
    """

    errors: pd.DataFrame
    differences: pd.DataFrame
    confidence: float
    by_window: bool
    block: int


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
    deviations = days + errors.loc[windows].to_numpy() - errors.mean()
    return deviations.mul(weights, axis=0) + errors.mean()


def compare(losses: pd.DataFrame, confidence: float, resamples: int) -> Significance:
    """Rank the columns of `losses` by their means, and test the ranking."""
    from arch.bootstrap import StationaryBootstrap

    losses = losses[losses.mean().sort_values(kind="stable").index]
    names = list(losses)
    values = losses.to_numpy()
    # A learner that kept its anchor repeats it, and a difference without variance cannot be tested.
    same = np.isclose(values[:, :, None], values[:, None], rtol=1e-9, atol=1e-14).all(axis=0)
    originals, twin = np.unique(same.argmax(axis=0), return_inverse=True)
    distinct = values[:, originals]
    values = values[:, originals[twin]]

    block = _block_length(distinct)
    student = _student(len(values) / block)
    critical_value = student.ppf((1 + confidence) / 2)
    means = values.mean(axis=0)
    draws = StationaryBootstrap(block, values, seed=0).apply(lambda rows: rows.mean(axis=0), resamples)

    p_values = np.ones(len(names))
    if len(originals) > 1 and np.isfinite(critical_value):
        z_scores = stats.norm.isf(_confidence_set(distinct, block, resamples)[twin] / 2)
        p_values = 2 * student.sf(z_scores)
    margins = critical_value * draws.std(axis=0)
    errors = {
        "method": names,
        "error": means,
        "low": np.maximum(means - margins, 0),
        "high": means + margins,
        "p_value": p_values,
        "could_be_best": p_values > 1 - confidence,
    }

    pairs = []
    for better, worse in combinations(range(len(names)), 2):
        gap = means[worse] - means[better]
        stderr = (draws[:, worse] - draws[:, better]).std()
        margin = critical_value * stderr
        p_value = 2 * student.sf(gap / max(stderr, 1e-300))
        pairs.append((names[better], names[worse], gap, gap - margin, gap + margin, p_value))
    return Significance(
        errors=pd.DataFrame(errors),
        differences=pd.DataFrame(pairs, columns=["better", "worse", "difference", "low", "high", "p_value"]),
        confidence=confidence,
        by_window=losses.index.nlevels == 1,
        block=block,
    )


def _block_length(values: np.ndarray) -> int:
    """The longest that any difference between two columns needs, as far as it leaves enough blocks."""
    series = [first - second for first, second in combinations(values.T, 2)] or [values[:, 0]]
    needed = round(max(estimate_block(each) for each in series))
    return max(min(needed, len(values) // _FEWEST_BLOCKS), 1)


def _student(blocks: float) -> Any:
    """With few blocks the bootstrap is too sure of itself; Student's t and the factor n / (n - 1) make up for that."""
    if blocks < _FEWEST_BLOCKS:
        return stats.t(np.nan)  # every interval becomes NaN
    return stats.t(blocks - 1, scale=np.sqrt(blocks / (blocks - 1)))


def _confidence_set(values: np.ndarray, block: int, resamples: int) -> np.ndarray:
    """Each column's p-value for being among the best (Hansen, Lunde and Nason)."""
    from arch.bootstrap import MCS

    found = MCS(values, size=0.05, reps=resamples, block_size=block, seed=0)  # the p-values hold for any size
    found.compute()
    return found.pvalues.sort_index().to_numpy()[:, 0]
