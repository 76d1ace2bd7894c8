"""The episodes that a history offers: many small ones to train on, and folds of the real market to validate on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Ints
from indextrack.errors import UserError
from indextrack.fund.mandate import Mandate
from indextrack.market import liquidity
from indextrack.market.market import OPEN, TRADING_DAYS, Market
from indextrack.methods.adaptive.method import Adaptive
from indextrack.methods.anchored.steering import markets
from indextrack.methods.anchored.steering.episode import Age, Episode
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.learning.episodes import Episodes, EpisodeScheme
from indextrack.settings import Count, Fraction, Share, settings

_UNTRADED_DAYS = (63, 252)
_OLDEST_BASIS_YEARS = 5
_MOST_LOSSES = 0.03  # of the wealth
_LEAST_NAMES = 5
_DRAWS = 100

Draw = Callable[[np.random.Generator], Episode]


@settings
class SteeringOptions:
    """What steering trains on, and whether its network sees a state; conf/method/anchored/ explains each setting."""

    stocks: Count
    subsets: Share
    made_up: Fraction
    aged: bool
    state: bool
    walks: Count


@dataclass
class Curriculum:
    """The episodes that one history offers to steering: random small ones, and folds of the real market.

    Their decisions are `period` rows apart.
    """

    history: Market
    mandate: Mandate
    adaptive: Adaptive
    tuned: State
    """What `adaptive` chose on this history."""
    settings: SteeringOptions
    scheme: EpisodeScheme
    period: int
    first: int
    """The first row on which an episode may start."""

    def fold(self, start: int, end: int) -> Episode | None:
        """The real market between two rows; None if no account could have been bought before them."""
        age = self._age(start, np.random.default_rng(start))
        market = self.history.take(slice(end + 1))
        return self._if_it_can_buy(market, self.mandate, start, age, calibrate=False)

    def open_until(self, last: int) -> None:
        """Let `draw` see the rows up to `last`, and no later one."""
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
            episode = self._episode(path, columns, open_stocks, age, rng) if len(columns) and len(path) > 1 else None
            if episode:
                return episode
        raise NoEpisodes("There are too few days on which a stock can be bought; supply more history.")

    def _episode(
        self, path: Ints, columns: Ints, open_stocks: int, age: Age, rng: np.random.Generator
    ) -> Episode | None:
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
        mandate = _for_a_share(self.mandate, len(market.assets) / open_stocks, len(columns) / open_stocks)
        return self._if_it_can_buy(market, mandate, start - first, age, calibrate=True)

    def _age(self, start: int, rng: np.random.Generator) -> Age:
        history = self.history
        longest = max(min(start // 2, start - history.first_open_row), 1)
        if not self.settings.aged:
            bought = start - min(history.rows(_UNTRADED_DAYS[0]), longest)
            return Age(bought, bought, 0.0)
        bought = start - min(history.rows(rng.uniform(*_UNTRADED_DAYS)), longest)
        years = rng.uniform(0, _OLDEST_BASIS_YEARS) if self.mandate.fund.continuous else 0
        basis = max(bought + 1 - history.rows(years * TRADING_DAYS), 0)
        return Age(bought, basis, max(rng.uniform(-_MOST_LOSSES, _MOST_LOSSES), 0.0))

    def _if_it_can_buy(self, market: Market, mandate: Mandate, start: int, age: Age, calibrate: bool) -> Episode | None:
        past = market.until(age.bought)
        if not FeasibleSet.of(past, np.zeros(len(past.assets)), mandate.limits).names:
            return None
        mandate = replace(mandate, fund=replace(mandate.fund, in_kind=True))  # the account is already there
        if mandate.costs.impact and not _has_volume(market, age.bought):
            mandate = replace(mandate, costs=replace(mandate.costs, impact=0.0))
        anchor = replace(self.adaptive, kicks=0).restore(self.tuned, mandate)
        return Episode(market, start, self.period, anchor, age, calibrate)


class NoEpisodes(UserError):
    """The history offers nothing to train on."""


def _has_volume(market: Market, first: int) -> bool:
    """Whether some stock has traded in the quarter before every row from `first` on."""
    if market.volume is None:
        return False
    days = np.cumsum((market.volume > 0).any(axis=1))
    rows = np.arange(first, len(market))
    earlier = rows - market.rows(liquidity.DAYS)
    return bool((days[rows] > np.where(earlier < 0, 0, days[earlier.clip(min=0)])).all())


def _for_a_share(mandate: Mandate, held: float, share: float) -> Mandate:
    """The terms of a fund as much smaller as its market is, so that its orders and its choice of names stay as hard.

    The market has `share` of the stocks, and `held` of them can be held.
    """
    limits = mandate.limits
    if isinstance(limits.max_weight, dict):
        limits = replace(limits, max_weight={name: min(cap / held, 1) for name, cap in limits.max_weight.items()})
    elif limits.max_weight:
        limits = replace(limits, max_weight=min(limits.max_weight / held, 1))
    if limits.max_assets and not limits.max_group:
        names = np.ceil(limits.max_assets * share) if limits.max_weight else round(limits.max_assets * share)
        limits = replace(limits, max_assets=max(int(names), min(limits.max_assets, _LEAST_NAMES)))
    return replace(mandate, limits=limits, fund=replace(mandate.fund, wealth=mandate.fund.wealth * share))
