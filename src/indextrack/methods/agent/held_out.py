"""The last days of a history, which training does not see: how the agent tracks there, and what it responds to."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from indextrack.arrays import Floats
from indextrack.errors import UserError
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account
from indextrack.market.market import OPEN, OUT, Market, carry_forward
from indextrack.methods.agent import observation
from indextrack.methods.agent.episode import Episode, Spans
from indextrack.methods.agent.panel import Panel
from indextrack.methods.agent.paper import Act, first_revisions, walk
from indextrack.methods.convex.estimate import Stocks
from indextrack.methods.convex.published import gaps_when_held
from indextrack.methods.mm import MM

_LARGEST_SHARE = 0.2  # of a history
_DAYS_HELD = 21


def last_training_day(history: Market, held_out_days: int) -> int:
    returns = len(history) - 1
    return returns - max(min(history.rows(held_out_days), int(_LARGEST_SHARE * returns)), 1)


class HeldOut:
    """The days of a history from `start` on. Weights are chosen monthly and their shares held, without costs or limits.

    Errors are the objective's mean of the gaps in returns, in basis points a year. The stocks are those that can be
    held at the end and had a price by `start`.
    """

    def __init__(self, history: Market, start: int, mandate: Mandate) -> None:
        columns = Stocks.of(history).columns
        columns = columns[np.isfinite(history.adjusted[: start + 1, columns]).any(axis=0)]
        if not len(columns):
            raise UserError(f"has no stock with a price up to {history.dates[start]} to learn from; give more history.")
        days = history.take(slice(None), columns)
        if days.status is not None:  # a joiner's earlier prices count too
            days = replace(days, status=np.where((days.status == OUT) & ~np.isnan(days.adjusted), OPEN, days.status))
        self._days, self._mandate, self._spans = days, mandate, Spans.of(history)
        self._without_gaps = replace(days, adjusted=carry_forward(days.adjusted))

        before, end = first_revisions(start, self._spans), len(history) - 1
        revisions = np.append(before[:-1], np.arange(start, end, self._spans.every))
        self._chosen = slice(len(before) - 1, None, max(history.rows(_DAYS_HELD) // self._spans.every, 1))
        self._decisions = [*revisions[self._chosen].tolist(), end]
        self._episode = Episode.cut(Panel.of(days).without_leavers(), np.arange(len(columns)), revisions, self._spans)

    def error(self, act: Act) -> float:
        chosen = islice(walk(act, self._episode, self._spans), self._chosen.start, None, self._chosen.step)
        return self._error([positions.weights.copy() for positions in chosen], self._decisions)

    def levels(self, estimate: Callable[[Market], Floats]) -> dict[str, float]:
        """The errors of equal weights, of `mm` as Peng et al. set it, which decides once, and of `adaptive`."""
        pasts = [self._days.take(slice(day + 1)) for day in self._decisions[:-1]]
        count = len(self._days.assets)
        mm = MM(every=None, lookback=252, measure="ete", sparsity=1e-20, huber=0.05, max_weight=max(0.5, 1 / count))
        free = replace(self._mandate, limits=self._mandate.limits.only(()))
        opening = replace(pasts[0], status=None)
        of_mm = mm.fit(opening, free, np.random.default_rng(0)).decide(opening, Account(np.zeros(count), 1.0, 1.0))
        return {
            "equal": self._error([np.full(count, 1 / count)] * len(pasts), self._decisions),
            "mm": self._error([of_mm.weights], [self._decisions[0], self._decisions[-1]]),
            "adaptive": self._error([estimate(past) for past in pasts], self._decisions),
        }

    def responses(self, act: Act) -> dict[str, float]:
        """For each feature, the mean change in the action when it alone is one standard deviation higher."""
        seen: list[Floats] = []

        def watching(observations: Floats) -> Floats:
            seen.append(observations)
            return act(observations)

        for _ in walk(watching, self._episode, self._spans):
            pass
        observations = np.vstack(seen[self._chosen])
        steps = np.diag(observations.std(axis=0) / 2)
        changes = [float(np.mean(act(observations + step) - act(observations - step))) for step in steps]
        return dict(zip(observation.NAMES, changes, strict=True))

    def _error(self, weights: Sequence[Floats], decisions: Sequence[int]) -> float:
        days, objective = self._without_gaps, replace(self._mandate.objective, gap="return")
        months = [days.take(slice(first, last + 1)) for first, last in pairwise(decisions)]
        gaps = np.concatenate([gaps_when_held(month, held) for month, held in zip(months, weights, strict=True)])
        return float(objective.mean_gap(gaps, len(gaps), objective.one_sided) * objective.scale(days.periods_per_year))
