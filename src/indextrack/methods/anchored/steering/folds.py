"""Training that walks forward: each round learns from the days before a fold, and is then validated on that fold."""

from collections.abc import Mapping, Sequence

import numpy as np

from indextrack.methods.anchored.steering.curriculum import Curriculum
from indextrack.methods.anchored.steering.episode import Actor, Rollout

Curves = Mapping[str, Sequence[float]]


def boundaries(curriculum: Curriculum, rounds: int, validation_days: int) -> list[int]:
    """The last row that each round trains on. The last round has the whole history, and so no fold."""
    last = len(curriculum.history) - 1
    span = min(curriculum.history.rows(validation_days), (last - curriculum.first) // 2)
    return [last - span * later // max(rounds - 1, 1) for later in range(rounds)][::-1]


def validate(curriculum: Curriculum, start: int, end: int, act: Actor) -> dict[str, float]:
    """The score on a fold over the anchor's, and the standard error of that. Without a fold, both are unknown."""
    episode = curriculum.fold(start, end) if end > start else None
    if episode is None:
        return {"validation": np.nan, "validation_stderr": np.nan}
    change = -Rollout(episode).finished(act).savings()
    stderr = change.std(ddof=1) / np.sqrt(len(change)) if len(change) > 1 else abs(change[0])
    return {"validation": 1 + change.mean(), "validation_stderr": stderr}


def verdict(curves: Curves) -> tuple[float, float]:
    """The mean of the folds' validations, and its standard error; NaN if there were none."""
    ratios, stderrs = np.array(curves["validation"]), np.array(curves["validation_stderr"])
    known = ~np.isnan(ratios)
    if not known.any():
        return np.nan, np.nan
    return float(ratios[known].mean()), float(np.sqrt((stderrs[known] ** 2).sum()) / known.sum())
