"""The episodes that a history offers: many small ones to train on, and folds of the real market to validate on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Ints
from indextrack.errors import UserError
from indextrack.fund.mandate import Mandate
from indextrack.market.market import OPEN, TRADING_DAYS, Market
from indextrack.methods.adaptive.method import Adaptive
from indextrack.methods.adaptive.policy import AdaptivePolicy
from indextrack.methods.learning.episodes import Episodes, EpisodeScheme
from indextrack.methods.learning.steering import markets
from indextrack.methods.learning.steering.episode import Age, Episode
from indextrack.settings import Count, Fraction, Share, settings

_UNTRADED_DAYS = (63, 252)
_OLDEST_BASIS_YEARS = 5
_MOST_LOSSES = 0.03  # of the wealth
_LEAST_NAMES = 5
_DRAWS = 100

Draw = Callable[[np.random.Generator], Episode]


@settings
class Steering:
    stocks: Count
    subsets: Share
    made_up: Fraction
    aged: bool
    state: bool
    walks: Count


@dataclass
class Curriculum:
    history: Market
    mandate: Mandate
    adaptive: Adaptive
    tuned: State
    """What `adaptive` chose on this history."""
    settings: Steering
    scheme: EpisodeScheme
    period: int
    first: int
    """The first row on which an episode may start."""

    def fold(self, start: int, end: int) -> Episode | None:
        """The real market between two rows; None if no account could have been bought before them."""
        age = self._age(start, np.random.default_rng(start))
        if not self.history.until(age.bought).tradable.any():
            return None
        market = self.history.take(slice(end + 1))
        return Episode(market, start, self.period, self._anchor(market, self.mandate), age, calibrate=False)

    def open_until(self, last: int) -> None:
        """From now on, `draw` sees no later row."""
        self._paths = Episodes(self.scheme, self.history, self.period, self.first, last)

    def draw(self, rng: np.random.Generator) -> Episode:
        for _ in range(_DRAWS):
            path = self._paths.draw(1, rng)[0]
            path = path[path >= 0]
            age = self._age(int(path[0]), rng)
            open_stocks = int((self.history.status_on(path[0]) == OPEN).sum())
            count = round(min(open_stocks, self.settings.stocks) * rng.uniform(self.settings.subsets, 1))
            chance = rng if self.settings.subsets < 1 else None
            columns = markets.some_stocks(self.history, age.bought, path[0], max(count, min(open_stocks, 3)), chance)
            if len(columns) and len(path) > 1:
                return self._episode(path, columns, len(columns) / open_stocks, age, rng)
        raise UserError("finds no stock that trades on the training days; supply more history, or another universe.")

    def _episode(self, path: Ints, columns: Ints, share: float, age: Age, rng: np.random.Generator) -> Episode:
        history, start = self.history, int(path[0])
        first = max(min(age.basis, age.bought - history.rows(self.adaptive.lookback(self.tuned))), 0)
        is_resampled = bool((np.diff(path) != 1).any())
        if is_resampled:
            past = history.take(slice(first, start + 1), columns)
            market = markets.continued(past, history.take(slice(None), columns), path[1:])
        else:
            market = history.take(slice(first, path[-1] + 1), columns)
        # The real index had other weights on the resampled days, so it cannot go on from the start.
        if is_resampled or rng.random() < self.settings.made_up:
            market = markets.with_made_up_index(market, start - first, self.tuned["drift"], rng)
        age = Age(age.bought - first, age.basis - first, age.losses)
        anchor = self._anchor(market, _for_a_share(self.mandate, share))
        return Episode(market, start - first, self.period, anchor, age, calibrate=True)

    def _age(self, start: int, rng: np.random.Generator) -> Age:
        history = self.history
        if not self.settings.aged:
            bought = start - min(history.rows(_UNTRADED_DAYS[0]), start // 2)
            return Age(bought, bought, 0.0)
        bought = start - min(history.rows(rng.uniform(*_UNTRADED_DAYS)), start // 2)
        years = rng.uniform(0, _OLDEST_BASIS_YEARS) if self.mandate.fund.continuous else 0
        basis = max(bought + 1 - history.rows(years * TRADING_DAYS), 0)
        return Age(bought, basis, max(rng.uniform(-_MOST_LOSSES, _MOST_LOSSES), 0.0))

    def _anchor(self, market: Market, mandate: Mandate) -> AdaptivePolicy:
        """For an account that is already there, so the opening purchase is free."""
        mandate = replace(mandate, fund=replace(mandate.fund, in_kind=True))
        if mandate.costs.impact and (market.volume is None or not (market.volume > 0).any()):
            mandate = replace(mandate, costs=replace(mandate.costs, impact=0.0))  # the volume starts later
        return replace(self.adaptive, kicks=0).restore(self.tuned, mandate)


def _for_a_share(mandate: Mandate, share: float) -> Mandate:
    """A fund as much smaller as its market is, so that its orders and its choice of names stay as hard."""
    limits = mandate.limits
    if limits.max_assets and not (limits.max_weight or limits.max_group):
        limits = replace(limits, max_assets=max(round(limits.max_assets * share), min(limits.max_assets, _LEAST_NAMES)))
    return replace(mandate, limits=limits, fund=replace(mandate.fund, wealth=mandate.fund.wealth * share))
