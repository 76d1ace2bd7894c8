"""What the compact policy sees of a day. Everything is computed from that day's past and scaled within the day."""

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.market.market import Market

_HALF_LIVES = (21, 63, 189)
_LOOKBACK = 504
ASSET_FEATURES = 4 * len(_HALF_LIVES) + 3
MARKET_FEATURES = 4
_LEAST_VOLATILITY = 1e-8
_USUAL_VOLATILITY, _USUAL_VIX = 0.16, 20
_ASSET_BOUND, _MARKET_BOUND = 4, 3  # features are clipped to these
_UNHELD_WEIGHT = 0.1  # of the mean weight; keeps the logarithm of a weight of zero finite


def describe(past: Market, anchor: Floats) -> tuple[Floats, Floats]:
    """A row of features per asset, and the market's features. Series that the data lacks give zeros."""
    recent = past.tail(past.rows(_LOOKBACK))
    active, index = recent.active_returns, recent.index_returns
    ages = np.arange(len(index))[::-1]
    decay = np.array([0.5 ** (ages / past.rows(days)) for days in _HALF_LIVES])
    decay /= decay.sum(axis=1, keepdims=True)
    error = active @ anchor
    volatility = _volatility(active, decay)
    mean, with_index, with_error = np.split(np.vstack([decay, decay * index, decay * error]) @ active, 3)
    index_volatility = _volatility(index, decay)
    error_volatility = _volatility(error, decay)

    traded = np.zeros((2, len(anchor)))
    if recent.volume is not None:
        lately, usually = np.log1p(decay[[0, -1]] @ np.nan_to_num(recent.volume[1:] * recent.prices[1:]))
        traded = np.array([usually, lately - usually])
    names = max(int(np.count_nonzero(anchor)), 1)
    size = np.log(anchor + _UNHELD_WEIGHT / names)
    assets = np.vstack([np.log(volatility), with_index, mean / volatility, with_error / volatility, traded, size])

    vix = np.nan if past.vix is None else past.vix[-1]
    market = [
        np.log(index_volatility[0] / index_volatility[-1]),
        np.log(error_volatility[0] / error_volatility[-1]),
        np.log(index_volatility[1] * np.sqrt(past.periods_per_year) / _USUAL_VOLATILITY),
        np.log(vix / _USUAL_VIX) if vix > 0 else 0.0,
    ]
    known = np.isfinite(recent.returns).sum(axis=0) > 0
    asset_features = _standardise(assets, known).T.astype(np.float32)
    market_features = np.clip(market, -_MARKET_BOUND, _MARKET_BOUND).astype(np.float32)
    return asset_features, market_features


def _volatility(returns: Floats, decay: Floats) -> Floats:
    """The root mean square of the returns, with a row per half-life."""
    return np.sqrt(decay @ returns**2) + _LEAST_VOLATILITY


def _standardise(rows: Floats, known: Bools) -> Floats:
    centred = (rows - rows[:, known].mean(axis=1, keepdims=True)) * known
    deviation = centred[:, known].std(axis=1, keepdims=True)
    return np.clip(centred / np.maximum(deviation, 1e-12), -_ASSET_BOUND, _ASSET_BOUND)
