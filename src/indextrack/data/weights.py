"""An index's published weights, carried with prices from each date to the next."""

from pathlib import Path

import numpy as np

from indextrack.arrays import Dates, Floats
from indextrack.data import assembly
from indextrack.data.reading.options import Reading
from indextrack.data.reading.read import read_table
from indextrack.errors import UserError
from indextrack.market.market import Market, carry_forward
from indextrack.messages import listed

_STALE_DAYS = 100  # calendar days; a quarterly file is not stale
_SLACK = 1.05


def read_weights(path: Path, reading: Reading, market: Market) -> tuple[Floats, list[str]]:
    """Each asset's fraction of the index on each day, from the last date by then or else NaN; and warnings."""
    table = read_table(path, reading)
    field = table.choose("value", "cap")
    table.refuse(field, lambda values: values < 0, "and an index has no negative weights.")
    listed_weights = np.nan_to_num(table.panel(field))
    usable = listed_weights.any(axis=1) & (table.dates >= market.dates[0]) & (table.dates <= market.dates[-1])
    if not usable.any():
        raise UserError(f"{table.place} has no weights from {market.dates[0]} to {market.dates[-1]}, the data's days.")
    days, fractions = table.dates[usable], _fractions(listed_weights[usable])
    published = np.nan_to_num(assembly.aligned(fractions, days, table.assets, days, market.assets))
    if not published.any():
        examples = f"{listed(table.assets, 2)} against {listed(market.assets, 2)}"
        raise UserError(
            f"{table.place} names none of the assets of data.prices ({examples}); use the same identifiers."
        )

    levels = carry_forward(market.adjusted) / market.index[:, None]
    priced_on = np.searchsorted(market.dates, days, side="right") - 1  # a date without trading has the last close
    latest = np.searchsorted(days, market.dates, side="right") - 1
    weights = np.nan_to_num((published / levels[priced_on])[latest] * levels)
    weights[latest < 0] = np.nan
    return weights, [*table.warnings, *_doubts(table.place, days, market.dates[-1], weights[-1].sum())]


def _fractions(weights: Floats) -> Floats:
    """Fractions and percentages may leave part of the index out. Anything larger, such as market caps, is all of it."""
    totals = weights.sum(axis=1, keepdims=True)
    unit = np.where(totals <= _SLACK, 1, np.where(totals <= 100 * _SLACK, 100, totals))
    return weights / np.maximum(unit, totals)


def _doubts(place: str, days: Dates, last_day: np.datetime64, covered: float) -> list[str]:
    doubts = []
    gaps = np.diff(np.append(days, last_day)).astype(int)
    if gaps.max() > _STALE_DAYS:
        doubts.append(f"The weights in {place} go stale: those of {days[gaps.argmax()]} stand for {gaps.max()} days.")
    if covered < 0.99:
        doubts.append(f"The prices cover {covered:.0%} of the index in {place} at the end; the rest gets a proxy.")
    return doubts
