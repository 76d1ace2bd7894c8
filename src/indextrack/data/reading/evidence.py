"""What a table's own numbers and dates say about it, whatever its columns are called."""

import re
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from indextrack.arrays import Dates, Floats

FIELDS_OF_ONE_STOCK = range(4, 31)
SAMPLED_ROWS = 250
_FEW_ROWS = 10
_WIDEST_RANGE = 5  # a day's range, in days' moves; that between different stocks is far wider
_LEAST_WEEKEND_SHARE = 0.1


def close_among_fields(names: Sequence[str], values: Floats) -> str | None:
    """If these columns behave like one stock's open, high, low and close: the likeliest close.

    `values` has a row per column, in the order of the days. On every day the high and the low enclose two others,
    by about as much as those move.
    """
    usable = np.flatnonzero((values > 0).mean(axis=1) > 0.8)
    values = values[usable][:, (values[usable] > 0).all(axis=0)]
    rows = values.shape[1]
    are_tickers = all(re.fullmatch(r"[A-Z][A-Z\d.-]{0,5}", name) for name in names)
    if rows < (_FEW_ROWS if are_tickers else 3):
        return None
    above = (values[:, None] >= values).mean(axis=2) > 0.98  # vendors' highs and lows have a few errors
    strictly = (values[:, None] > values).mean(axis=2) > 0.5
    moves = np.abs(np.diff(values)).mean(axis=1)
    for high, low in np.argwhere(above & strictly):
        inner = [each for each in np.flatnonzero(above[high] & above[:, low]) if each not in (high, low)]
        if len(inner) < 2 or (values[high] - values[low]).mean() > _WIDEST_RANGE * moves[inner].max():
            continue
        # An open lies near the close before it.
        overnight = {pair: np.abs(values[pair[0], 1:] - values[pair[1], :-1]).mean() for pair in permutations(inner, 2)}
        opening, close = min(overnight, key=overnight.__getitem__)
        if overnight[opening, close] < moves[close]:
            return names[usable[close]]
    return None


def shift(dates: Dates) -> int:
    """1 if these distinct dates fall on Sundays and never on Fridays, -1 if on Saturdays and never on Mondays."""
    weekdays = np.bincount((dates.astype(np.int64) + 3) % 7, minlength=7)  # from Monday
    monday, friday, saturday, sunday = weekdays[[0, 4, 5, 6]]
    if not weekdays[1:4].all():  # not daily
        return 0
    if sunday > _LEAST_WEEKEND_SHARE * len(dates) and not (friday or saturday):
        return 1
    return -1 if saturday > _LEAST_WEEKEND_SHARE * len(dates) and not (monday or sunday) else 0
