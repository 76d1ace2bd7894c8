"""The last day of the data, as a policy sees it for one account."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.config.study import Study
from indextrack.data.reading.tickers import places
from indextrack.fund.limits import Limits
from indextrack.fund.policy import Account, Policy
from indextrack.market.market import HALTED, OUT, Market
from indextrack.methods.adaptive.expected import ExpectedError
from indextrack.methods.adaptive.forecast import Forecast
from indextrack.methods.adaptive.method import Adaptive
from indextrack.methods.adaptive.policy import AdaptivePolicy


class View:
    """The universe of the last day, and the policy that is fitted on it. Arrays have all of the market's assets.

    Attributes:
        past: What the policy sees.
        columns: The places of its assets in the market.
        young: The holdings with under `windows.min_history` days of prices, which are kept as they are.
        outside: The assets that the universe leaves out, which are sold.
        note: What there is to say about those.
    """

    def __init__(self, study: Study, market: Market, exceptions: Bools, fit: Callable[[Market], Policy]) -> None:
        """`exceptions` are holdings that stay in the universe, though they are young or are no members."""
        if market.member is not None:
            market = replace(market, member=market.member | exceptions)
        self._study, self._market, self._exceptions, self._fit = study, market, exceptions, fit
        self.past, _, self.note = study.windows.view(market, study.windows.today(market), exceptions)
        self.columns = places(self.past.assets, market.assets)
        self.young = self.spread(self.past.halted) & exceptions
        self.outside = ~self.spread(self.past.status_on(-1) != OUT)

    @cached_property
    def policy(self) -> Policy:
        return self._fit(self.past)

    @property
    def is_adaptive(self) -> bool:
        return isinstance(self.policy, AdaptivePolicy)

    @property
    def sees_lots(self) -> bool:
        return getattr(self.policy, "sees_lots", False)  # a user's policy need not be a subclass

    def spread(self, values: np.ndarray) -> np.ndarray:
        """An array by the past's assets, laid out by the market's, with zeros for the others."""
        whole = np.zeros(len(self._market.assets), values.dtype)
        whole[self.columns] = values
        return whole

    def shown(self, whole: Account, limits: Limits) -> Account:
        """The account for the policy. What must be sold is cash: outsiders, and young holdings beyond the limits."""
        young = limits.cut(whole.weights * self.young, self._market)
        stays = np.where(self.young, young / np.maximum(whole.weights, 1e-300), ~self.outside)[self.columns]
        holdings = whole.holdings[self.columns] * stays
        basis = None if whole.basis is None else whole.basis[self.columns] * stays
        quote = whole.quote and whole.quote.only(self.columns, whole.holdings - self.spread(holdings))
        return replace(whole, holdings=holdings, cash=whole.wealth - holdings.sum(), basis=basis, quote=quote)

    def adaptive_under(self, limits: Limits) -> AdaptivePolicy:
        """The policy, which must be `adaptive`'s, under other limits."""
        policy = cast(AdaptivePolicy, self.policy)
        mandate = replace(policy.mandate, limits=limits)
        return replace(policy, forecast=lambda _: self._forecast, mandate=mandate)

    def expected_error(self, weights: Floats) -> float:
        """The tracking error of these weights, a period. It is `adaptive`'s forecast, whichever method chose them."""
        if not weights[self.outside].any():
            return self._expected(weights[self.columns])
        past = self._past_with(weights > 0)
        return ExpectedError(past, self._forecaster(past))(weights[places(past.assets, self._market.assets)])

    def estimated_weights(self, also: Bools) -> Floats:
        """`adaptive`'s estimate of the index's weights, if it also holds these assets."""
        past, weights = self._past_with(also), np.zeros(len(also))
        weights[places(past.assets, self._market.assets)] = self._forecaster(past).target
        return weights

    def _past_with(self, assets: Bools) -> Market:
        """The past, in which those of these assets that the universe leaves out are estimated too."""
        market, windows = self._market, self._study.windows
        added = [market.assets[column] for column in np.flatnonzero(self.outside & assets)]
        past = windows.view(market, windows.today(market), self._exceptions, inherited=added)[0]
        status = np.array(past.status)
        status[-1, np.isin(past.assets, added)] = HALTED
        return replace(past, status=status)

    @cached_property
    def _expected(self) -> ExpectedError:
        return ExpectedError(self.past, self._forecast)

    @cached_property
    def _forecast(self) -> Forecast:
        return self._forecaster(self.past)

    @cached_property
    def _forecaster(self) -> Callable[[Market], Forecast]:
        if isinstance(self.policy, AdaptivePolicy):
            return self.policy.forecast
        adaptive = replace(cast(Adaptive, self._study.method("adaptive")), urgency=1.0, hold=True)  # neither is tuned
        return adaptive.fit(self.past, self._study.mandate, np.random.default_rng(0)).forecast
