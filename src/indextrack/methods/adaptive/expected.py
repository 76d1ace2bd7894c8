"""The tracking error to expect of a real account, whose shares have a record of their own."""

import numpy as np
import pandas as pd

from indextrack.arrays import Floats
from indextrack.market.market import Market
from indextrack.methods.adaptive.forecast import Forecast
from indextrack.methods.convex import published
from indextrack.methods.convex.trade import deviation_from

_DAYS = 63
_SHARPNESS = 4  # how fast the optimism is dropped as the record falls below what the forecast explains
_NEAR = 3  # the record alone counts up to this many times the target's variance; the true weights have about two
_TINY = 1e-300


class ExpectedError:
    """The error of some weights, from how those very shares followed the index last quarter, and from the forecast.

    The forecast knows the index's weights only roughly, so it overstates the error of an account that has the true
    ones. The record understates that of weights which were fitted to it, as the target's own record shows. That
    optimism is added back, unless the record is far better than the forecast explains: such shares know something of
    the index. The record counts only as far as the doubt about the index matters. Far from the target the forecast is
    the better guide: it has more days, and is not fooled by a few names that were picked for their record.
    """

    def __init__(self, past: Market, forecast: Forecast) -> None:
        self._forecast = forecast
        self._recent = recent = past.tail(max(past.rows(_DAYS), 24))
        relative = pd.DataFrame(recent.adjusted / recent.index[:, None]).ffill().bfill().fillna(1).to_numpy()
        self._then = (relative / relative[-1])[:-1]
        """What a unit of each asset was worth on each day, in units of the index."""
        variances = (forecast.risk.loadings**2).sum(axis=1) + forecast.risk.own
        if forecast.funds:
            variances[forecast.funds.columns] = np.diag(forecast.funds.moment)[1:]
        self._unknown = np.isnan(recent.returns).mean(axis=0) * variances[:-1]
        """The variance that each asset's days without a return add."""
        self._of_changed_members = published.gaps_before_changes(recent)

    def __call__(self, weights: Floats) -> float:
        """The error a period."""
        forecast = self._forecast.beside_funds(weights)
        record, of_target = self._record(weights), self._record(forecast.target)
        explained = of_target + forecast.risk.variance(deviation_from(forecast.target, weights))
        optimism = max(forecast.error**2 - of_target, 0) * min(record / max(explained, _TINY), 1) ** _SHARPNESS
        modelled = forecast.error_of(weights)
        say = min(_NEAR * forecast.error**2 / max(modelled**2, _TINY), 1)
        return float(np.sqrt(record + optimism) ** say * modelled ** (1 - say))

    def _record(self, weights: Floats) -> float:
        """The mean squared gap to the index that today's shares and cash had in the last quarter."""
        days = self._recent
        stocks, cash = self._then * weights, (1 - weights.sum()) * days.index[-1] / days.index[:-1]
        gaps = ((stocks * days.active_returns).sum(axis=1) - cash * days.index_returns) / (stocks.sum(axis=1) + cash)
        return float(np.mean((gaps - self._of_changed_members) ** 2) + self._unknown @ weights**2)
