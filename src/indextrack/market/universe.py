"""Which stocks a fund may hold on each day of a window, and why the others are left out."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.errors import UserError
from indextrack.market.market import HALTED, OPEN, OUT, Market, carry_forward

Rule = Literal["throughout", "members_throughout", "members"]

_QUARTER_DAYS = 63
_LONG_AGO = np.int32(-(10**9))


@dataclass(frozen=True)
class Universe:
    """The stocks that a fund may hold on each day of a window, and why the others are left out."""

    status: Ints
    """OPEN, HALTED or OUT, by day and asset."""
    reasons: dict[str, Bools]
    """For each reason, the stocks that it rules out on the first test day."""
    candidates: Bools
    """The members that trade on the first test day."""
    too_young: Bools
    """Those of them whose history falls short of the rule."""


def choose(
    span: Market, start: int, rule: Rule, min_history: int, delist_after: int, largest: int | None, held: Bools | None
) -> Universe:
    """`span` runs from the first training day to the last test day, and the test starts on its row `start`.

    Stocks that are `held` need no history: they stay, and are frozen while they have under `min_history` days.
    """
    priced = ~np.isnan(span.adjusted)
    longest_halt = span.rows(delist_after) if delist_after else 0
    gone = _gone(span, longest_halt)
    member = np.ones_like(priced) if span.member is None else span.member
    seasoned = _seasoned(priced, span.rows(min_history))
    held = np.zeros(len(span.assets), bool) if held is None else held

    if rule == "members":
        lacking = {f"had under windows.min_history={min_history} days of prices": ~seasoned[start]}
        eligible = ~gone & member & (seasoned | held)
    else:  # a gap of up to `longest_halt` rows is a halt, at the very start too
        lacking = {"were not priced throughout training": gone[min(longest_halt, start) : start + 1].any(axis=0)}
        if rule == "members_throughout":
            first_known = min(int(member.any(axis=1).argmax()), start)
            lacking["were not members throughout training"] = ~member[first_known : start + 1].all(axis=0)
        has_history = ~np.any(list(lacking.values()), axis=0)
        eligible = ~gone & ~gone[start] & member[start] & (has_history | held)

    candidates = ~gone[start] & member[start]
    too_young = candidates & ~eligible[start]
    reasons = {
        "had no price on the first test day": gone[start],
        "were not members on the first test day": ~member[start],
    } | {reason: applies & ~held for reason, applies in lacking.items()}
    if largest and eligible[start].sum() > largest:
        sizes = np.where(eligible[start], _sizes(span.until(start)), -1)
        smaller = np.argsort(np.argsort(-sizes, kind="stable")) >= largest
        reasons[f"were not among the windows.largest={largest}"] = smaller
        eligible = eligible & ~smaller

    status = np.where(eligible, np.where(priced & (seasoned | ~held), OPEN, HALTED), OUT).astype(np.int8)
    # A stock that leaves the index during a halt cannot be sold until it trades again.
    stuck = ~priced & ~gone
    halts = stuck.any(axis=0)  # few stocks have one, and counting rows is slow
    stuck[:, halts] &= _rows_since((eligible & priced)[:, halts]) == _rows_since(priced[:, halts])
    status[stuck] = HALTED
    return Universe(status, reasons, candidates, too_young)


def still_halted(span: Market, start: int, delist_after: int) -> Bools:
    """For each row from `start` on, the stocks that have had no price since then, and are not yet given up."""
    gone = _gone(span, span.rows(delist_after) if delist_after else 0)
    return np.logical_and.accumulate(np.isnan(span.adjusted[start:]) & ~gone[start:], axis=0)


def _gone(span: Market, longest_halt: int) -> Bools:
    gone = np.isnan(span.adjusted)
    gaps = gone.any(axis=0)
    gone[:, gaps] = _rows_since(~gone[:, gaps]) > longest_halt
    return gone if span.delisted is None else gone | span.delisted


def _seasoned(priced: Bools, least: int) -> Bools:
    """Where a stock has had more than `least` prices."""
    counts = np.cumsum(priced.T.copy(), axis=1, dtype=np.int32)  # thrice as fast as down the columns
    return np.arange(len(priced))[:, None] >= (counts <= least).sum(axis=1)


def _sizes(past: Market) -> Floats:
    if past.caps is not None:
        return np.nan_to_num(carry_forward(past.caps)[-1])
    if past.volume is None:
        raise UserError("windows.largest ranks stocks by size; give data.caps or data.volume, or set it to null.")
    quarter = slice(-past.rows(_QUARTER_DAYS), None)
    traded = past.volume[quarter] * past.prices[quarter]
    return np.nansum(traded, axis=0) / np.maximum(np.isfinite(traded).sum(axis=0), 1)


def _rows_since(happened: Bools) -> Ints:
    """Rows since it last happened; very many before the first time."""
    rows = np.arange(len(happened), dtype=np.int32)[:, None]
    return rows - np.maximum.accumulate(np.where(happened, rows, _LONG_AGO), axis=0)
