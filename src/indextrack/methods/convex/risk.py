"""The risk of straying from the index's weights: factors plus a diagonal."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from indextrack.arrays import Floats, Ints
from indextrack.market.market import Market
from indextrack.methods.convex.estimate import Stocks
from indextrack.methods.convex.moments import completeness
from indextrack.settings import Fraction, Positive, Whole, settings

_HALF_LIVES_KEPT = 4
_LEAST_OWN_SHARE = 0.02  # of a stock's variance, which no factor may explain


@dataclass(frozen=True)
class Risk:
    """The second moment of active returns a period, as a factor model: S = loadings loadings' + diag(own).

    It has a row per asset of the past, and a last one for cash.
    """

    loadings: Floats
    own: Floats

    def variance(self, deviation: Floats) -> float:
        return float(((deviation @ self.loadings) ** 2).sum() + self.own @ deviation**2)

    def times(self, deviation: Floats) -> Floats:
        return self.loadings @ (deviation @ self.loadings) + self.own * deviation

    def matrix(self, columns: Ints) -> Floats:
        matrix = self.loadings[columns] @ self.loadings[columns].T
        matrix[np.diag_indices(len(columns))] += self.own[columns]
        return matrix


@settings
class RiskModel:
    """Estimates `Risk` from the principal components of standardised active returns, and a factor for each sector.

    A day's weight halves every `half_life` trading days, and `shrinkage` of the factors' variance counts as each
    stock's own.
    """

    half_life: Positive
    factors: Whole
    shrinkage: Fraction
    sectors: bool

    @property
    def lookback(self) -> int:
        return round(_HALF_LIVES_KEPT * self.half_life)

    def fit(self, past: Market, stocks: Stocks) -> Risk:
        recent = past.tail(max(past.rows(self.lookback), 24))
        days = completeness(recent) * 0.5 ** (np.arange(len(recent) - 1)[::-1] / past.rows(self.half_life))
        days /= days.sum()
        recent = recent.take(slice(None), stocks.columns)
        active = recent.active_returns * np.sqrt(days)[:, None]
        unknown_share = days @ np.isnan(recent.returns)
        variance = (active**2).sum(axis=0) + unknown_share * stocks.variance + 1e-16
        standardised = active / np.sqrt(variance)

        factors = _components(standardised, self.factors)
        exposures = standardised.T @ factors
        common = np.sqrt(1 - self.shrinkage) * exposures
        if self.sectors and recent.sectors is not None:
            residuals = standardised - factors @ exposures.T
            common = np.hstack([common, _sector_exposures(recent.sectors, standardised, residuals, self.shrinkage)])
        own_share = np.maximum(1 - (common**2).sum(axis=1), _LEAST_OWN_SHARE)

        loadings = np.zeros((len(past.assets) + 1, common.shape[1]))
        own = np.full(len(past.assets) + 1, np.median(variance))
        loadings[stocks.columns], own[stocks.columns] = common * np.sqrt(variance)[:, None], own_share * variance
        cash = -recent.index_returns * np.sqrt(days)
        loadings[-1, : factors.shape[1]] = np.sqrt(1 - self.shrinkage) * cash @ factors
        own[-1] = cash @ cash - loadings[-1] @ loadings[-1]
        return Risk(loadings, own)


def _components(series: Floats, most: int) -> Floats:
    """The leading principal components as orthonormal series, from the smaller of the two Gram matrices."""
    by_day = series.shape[0] < series.shape[1]
    gram = series @ series.T if by_day else series.T @ series
    count = min(most, len(gram))
    if not count:
        return np.zeros((len(series), 0))
    values, vectors = eigh(gram, subset_by_index=(len(gram) - count, len(gram) - 1))
    real = values > 1e-9
    return vectors[:, real] if by_day else series @ vectors[:, real] / np.sqrt(values[real])


def _sector_exposures(sectors: np.ndarray, series: Floats, residuals: Floats, shrinkage: float) -> Floats:
    """Each sector's mean correlation between two of its stocks, less the part that the factors already carry."""
    columns = []
    for sector in np.unique(sectors[sectors != ""]):
        own = sectors == sector
        correlation = shrinkage * _mean_product(series[:, own]) + (1 - shrinkage) * _mean_product(residuals[:, own])
        columns.append(own * np.sqrt(max(correlation, 0)))
    return np.array(columns).reshape(-1, len(sectors)).T


def _mean_product(series: Floats) -> float:
    pairs = series.shape[1] * (series.shape[1] - 1)
    return float((series.sum(axis=1) ** 2).sum() - (series**2).sum()) / max(pairs, 1)
