"""How weights are spread over the stocks that can be traded, within the caps. Both engines do it with this code."""

from typing import NamedTuple

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.compiling import KERNEL, compiled, entry, inlined
from indextrack.fund.limits import Limits
from indextrack.market.market import OPEN, OUT, Market

_ALL_GROUPS = -1


class Caps(NamedTuple):
    """The limits that a trade between decisions could break, as fractions of the fund: by asset, by group, in all."""

    in_force: bool
    weight: Floats
    groups: Ints
    group: Floats
    invested: float

    @classmethod
    def of(cls, limits: Limits, market: Market) -> "Caps":
        groups, group_caps = limits.group_caps(market)
        in_force = bool(limits.max_weight or limits.max_group or limits.max_invested)
        return cls(in_force, limits.weight_caps(market), groups, group_caps, limits.max_invested or 1.0)


class Scratch(NamedTuple):
    """Room for a day's work: three arrays by asset, and one by group."""

    wanted: Floats
    weights: Floats
    frozen: Floats
    room: Floats

    @classmethod
    def beside(cls, caps: Caps) -> "Scratch":
        assets = len(caps.weight)
        return cls(np.zeros(assets), np.zeros(assets), np.zeros(assets), np.zeros(len(caps.group)))


@inlined
def _is_free(status: Ints, keep: Bools, asset: int) -> bool:
    return status[asset] == OPEN and not (len(keep) > 0 and keep[asset])


@compiled
def set_aside(held: Floats, status: Ints, keep: Bools, wanted: Floats, frozen: Floats) -> float:
    """Move halted and kept holdings to `frozen`, and turn `wanted` into weights of the rest of the fund.

    `keep` may be empty. The share of assets that are out goes to the open ones, pro rata. Returns the value frozen.
    """
    on_open, on_frozen, on_out = 0.0, 0.0, 0.0
    for i in range(len(held)):
        frozen[i] = 0.0
        if _is_free(status, keep, i):
            on_open += wanted[i]
        elif status[i] == OUT:
            on_out += wanted[i]
        else:
            on_frozen += wanted[i]
            frozen[i], held[i] = held[i], 0.0
    invested = min((on_open + on_out) / max(1 - on_frozen, 1e-100), 1.0)
    for i in range(len(held)):
        wanted[i] = wanted[i] / on_open * invested if _is_free(status, keep, i) and wanted[i] > 0 else 0.0
    return frozen.sum()


@compiled
def _fill(ceilings: Floats, wanted: Floats, groups: Ints, group: int, total: float) -> None:
    """Lower the group's `ceilings` to `wanted` times the one scale at which they sum to `total`, if they can.

    The result is continuous in all its inputs, as the iteration for V needs.
    """
    scale = 0.0
    for _ in range(len(wanted) + 1):  # each pass but the last brings more names to their ceilings
        capped, free = 0.0, 0.0
        for i in range(len(wanted)):
            if group == _ALL_GROUPS or groups[i] == group:
                if wanted[i] * scale >= ceilings[i]:
                    capped += ceilings[i]
                else:
                    free += wanted[i]
        needed = (total - capped) / max(free, 1e-100)
        if free == 0 or needed <= scale:
            break
        scale = needed
    for i in range(len(wanted)):
        if group == _ALL_GROUPS or groups[i] == group:
            ceilings[i] = min(ceilings[i], wanted[i] * scale)


@compiled
def cap_weights(caps: Caps, scratch: Scratch, value: float) -> None:
    """Make `weights` of `wanted`, within the caps, for a fund whose free part is worth `value` after the trade.

    What a cap cuts off goes pro rata to the names that have room, and otherwise stays in cash.
    """
    wanted, weights, frozen, room = scratch
    whole = 1 + frozen.sum() / value  # the fund, in units of its free part
    total = max(min(wanted.sum(), caps.invested * whole - (whole - 1)), 0.0)
    for group in range(len(room)):
        room[group] = caps.group[group] * whole
    for i in range(len(weights)):
        room[caps.groups[i]] = max(room[caps.groups[i]] - frozen[i] / value, 0.0)
        weights[i] = caps.weight[i] * whole
    for group in range(len(room)):
        _fill(weights, wanted, caps.groups, group, room[group])
    _fill(weights, wanted, caps.groups, _ALL_GROUPS, total)


@entry(**KERNEL)
def spread(held: Floats, status: Ints, keep: Bools, caps: Caps, scratch: Scratch, value: float) -> None:
    """For Python: `set_aside`, and then `cap_weights`. It changes `held`, and `scratch.wanted` must be set."""
    set_aside(held, status, keep, scratch.wanted, scratch.frozen)
    if caps.in_force:
        cap_weights(caps, scratch, value)
