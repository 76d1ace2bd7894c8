"""The index's weights from those that it has published, with a proxy for the members that cannot be held."""

from dataclasses import replace

import numpy as np

from indextrack.arrays import Bools, Floats
from indextrack.market.market import OUT, Market, carry_forward
from indextrack.methods.convex.estimate import Estimation, Estimator, Stocks

_PROXY_DAYS = 1000
_LEAST_MISSING = 0.005  # below this share of the index, the rest's return is mostly rounding
_CHECKED_DAYS = 63
_MOST_REPLACED = 0.25  # of the index, by joiners or leavers in those days
_TRUST_STEP = 0.25  # trust moves in steps, so that noise does not trade


def has_weights(past: Market) -> bool:
    return past.weights is not None and bool(np.nansum(past.weights[-1]) > 0)


def with_proxy(past: Market, stocks: Stocks, estimation: Estimation) -> Floats:
    """The target b + missing × u, where u follows what the published weights b leave of the index's past return."""
    recent = past.tail(past.rows(_PROXY_DAYS))
    history = np.zeros(recent.adjusted.shape)
    history[:, stocks.columns] = weights_by_day(recent)[:, stocks.columns]
    history /= np.maximum(history.sum(axis=1, keepdims=True), 1)  # dividends carry the stocks above a price index
    missing = 1 - history.sum(axis=1)
    if missing[-1] < _LEAST_MISSING:
        return history[-1] / history[-1].sum()
    of_the_known = (history[:-1] * recent.active_returns).sum(axis=1)
    of_the_rest = recent.index_returns - of_the_known / np.maximum(missing[:-1], missing[-1] / 2)
    rest = replace(recent, index=np.cumprod([1, *(1 + of_the_rest.clip(-0.5, 0.5))]))
    return history[-1] + missing[-1] * Estimator(estimation, passes=1, calm_days=False)(rest, stocks)


def check_day(past: Market) -> int:
    """The row since which the weights are checked."""
    return max(len(past) - 1 - max(past.rows(_CHECKED_DAYS), 6), len(past) // 2)


def trust(past: Market, published: Floats, estimated: Floats) -> tuple[float, float, float]:
    """How much of the `published` weights to take, from the days since `check_day`.

    Both portfolios are held from that day. `published` has today's published weights carried back to it, so that a
    wrong file shows at once, and follows the members that have come and gone since. Returns the trust, the blend's
    error, and the published weights' error over the other's.
    """
    days = past.take(slice(check_day(past), None))
    ours, theirs = (gaps_when_held(days, weights) for weights in (published, estimated))
    ours = ours + _of_changed_members(days, published)
    apart = ours - theirs
    spread = max(float(apart @ apart), 1e-300)
    best = -(theirs @ apart) / spread
    doubt = np.sqrt(np.mean((theirs + best * apart) ** 2) / spread)  # its standard error, in favour of the publisher
    share = round(np.clip(best + doubt, 0, 1) / _TRUST_STEP) * _TRUST_STEP
    error = np.sqrt(np.mean((theirs + share * apart) ** 2))
    return share, float(error), float(np.sqrt(ours @ ours / max(float(theirs @ theirs), 1e-300)))


def as_of_check_day(past: Market) -> Market:
    """The market up to `check_day`, whose weights since the last publication are today's, carried back."""
    day = check_day(past)
    earlier = past.take(slice(day + 1))
    weights = np.array(earlier.weights)
    days = past.take(slice(day, None))
    carried, members = _carried_back(days, len(days) - 1)[0], _members(days)
    left, stayed = members[0] & ~members[-1], carried * members[0]
    of_leavers = np.nan_to_num(weights[-1]) * left
    if of_leavers.any() or not left.any():  # else no file has the leavers, and the proxy fills the joiners' place
        stayed *= (carried.sum() - of_leavers.sum()) / max(stayed.sum(), 1e-300)
    weights[-1] = of_leavers + stayed
    if earlier.tradable.any():
        return replace(earlier, weights=weights)
    status = np.array(earlier.status)  # the members are known only from today's file
    status[-1] = np.where(np.isnan(earlier.adjusted[-1]), OUT, past.status_on(-1))
    return replace(earlier, weights=weights, status=status)


def _members(days: Market) -> Bools:
    """Who was in the index on each day, by the weights or else the membership, where that differs from today.

    If nothing is known of the first day, or so much has changed that today's file may be another index's, it is taken
    that all were.
    """
    weights = np.nan_to_num(np.asarray(days.weights))
    members = weights > 0 if weights[0].any() or days.member is None else days.member
    changed = members[0] != members[-1]
    if not members[0].any() or max(weights[0] @ changed, weights[-1] @ changed) > _MOST_REPLACED:
        return np.ones(weights.shape, bool)
    return members | ~changed


def _of_changed_members(days: Market, first: Floats) -> Floats:
    """What buying the joiners and selling the leavers, each on its day, adds to the gaps of the `first` weights."""
    members, sold = _members(days), np.pad(first, (0, len(days.assets) - len(first)))
    changes = (_carried_back(days, len(days) - 1) * (members & ~members[0]) - sold * (members[0] & ~members))[:-1]
    return (changes * days.active_returns).sum(axis=1) / (1 - changes.sum(axis=1).clip(max=_MOST_REPLACED))


def with_joiners(past: Market, target: Floats) -> Floats:
    """The target with the published weights of those that joined since `check_day`, which returns cannot yet tell.

    Only the membership counts here, since the file itself is in doubt.
    """
    if past.member is None or not (then := past.member[check_day(past)]).any():
        return target
    of_joiners = np.nan_to_num(np.asarray(past.weights)[-1]) * (past.member[-1] & ~then & (past.tradable | past.halted))
    others = target * (of_joiners == 0)
    if not 0 < of_joiners.sum() <= _MOST_REPLACED or not others.any():
        return target
    return of_joiners + others * (1 - of_joiners.sum()) / others.sum()


def gaps_before_changes(days: Market) -> Floats:
    """The gaps that today's members have on these days only because the index then had others."""
    if not has_weights(days):
        return np.zeros(len(days) - 1)
    members, today = _members(days), _carried_back(days, len(days) - 1)
    changes = today * (members[-1] & ~members) - np.nan_to_num(np.asarray(days.weights)) * (members & ~members[-1])
    return (changes[:-1] * days.active_returns).sum(axis=1)


def gaps_when_held(days: Market, weights: Floats) -> Floats:
    """The gaps to the index of shares that are bought on the first of these days."""
    held = np.flatnonzero(weights)
    levels = carry_forward(days.adjusted[:, held])
    value = np.nan_to_num(levels / levels[0], nan=1.0) @ weights[held]
    return value[1:] / value[:-1] - 1 - days.index_returns


def weights_by_day(recent: Market) -> Floats:
    """The published weights of each day; before the first publication, its weights carried back."""
    weights = np.nan_to_num(np.asarray(recent.weights))
    first = int(weights.any(axis=1).argmax())
    weights[:first] = _carried_back(recent, first)[:-1]
    return weights


def _carried_back(days: Market, row: int) -> Floats:
    """The weights that the shares of `row` had on each day up to it."""
    levels = carry_forward(days.adjusted[: row + 1]) / days.index[: row + 1, None]
    return np.nan_to_num(np.asarray(days.weights)[row] * levels / levels[-1])
