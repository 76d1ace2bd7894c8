"""The weights that the limits allow on one day, as fractions of what is left to invest: they sum to one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.errors import UserError
from indextrack.fund.limits import ROUNDING, Limits
from indextrack.fund.policy import Decision
from indextrack.market.market import HALTED, OPEN, Market
from indextrack.methods.convex import qp

_SLACK = 1e-12


@dataclass(frozen=True)
class FeasibleSet:
    """The weights that the limits allow on one day, as fractions x of the budget that is left to invest.

    Σ x = 1, at most `names` of them are above zero, each of those lies between `lower` and `upper`, and no group's sum
    exceeds its cap.

    Attributes:
        columns: The assets that can be bought. `upper`, `groups` and all fractions are indexed by place among them.
        frozen: The weights of halted holdings, for every asset of the past.
        budget: The part of the fund that goes to `columns`.
        names: The most names that may be held.
        lower: The least fraction of a name that is held.
        upper: The largest fraction of each name.
        groups: Each name's group.
        group_caps: The largest fraction of each group.
        underinvested: Whether the limits leave more in cash than they were meant to.
    """

    columns: Ints
    frozen: Floats
    budget: float
    names: int
    lower: float
    upper: Floats
    groups: Ints
    group_caps: Floats
    underinvested: bool = False

    @classmethod
    def of(
        cls, past: Market, held: Floats, limits: Limits, also_frozen: Ints | None = None, may_buy: Bools | bool = True
    ) -> "FeasibleSet":
        """`also_frozen` are the columns that stay at their weight in `held` as if they were halted.

        An asset that is not held is left out unless `may_buy` has it.
        """
        status = past.status_on(-1)
        if also_frozen is not None:
            status = status.copy()
            status[also_frozen] = HALTED
        lower = limits.min_weight or 0.0
        upper = limits.weight_caps(past)
        frozen = held * (status == HALTED)
        groups, caps = limits.group_caps(past)
        caps = caps - np.bincount(groups, frozen, len(caps))
        has_room = np.minimum(upper, caps[groups]) >= max(lower, _SLACK)
        columns = np.flatnonzero((status == OPEN) & has_room & (may_buy | (held > 0)))

        budget = (limits.max_invested or 1.0) - float(frozen.sum())
        names = min(len(columns), (limits.max_assets or len(held)) - int(np.count_nonzero(frozen)))
        if lower:
            names = min(names, int(budget / lower + _SLACK))
        if names <= 0 or budget <= ROUNDING:
            return cls(columns[:0], frozen, 0.0, 0, 0.0, upper[:0], groups[:0], caps)

        feasible = cls(columns, frozen, 1.0, names, lower, upper[columns], groups[columns], caps.clip(min=0))
        investable = budget
        if limits.in_force:
            investable = feasible.capacity(feasible._completed([], np.zeros(len(columns)), budget))
        return replace(feasible._scaled(min(budget, investable)), underinvested=bool(investable < budget - ROUNDING))

    @property
    def is_sparse(self) -> bool:
        return self.names < len(self.columns) or self.lower > 0

    @cached_property
    def has_groups(self) -> bool:
        return bool((self.group_caps < 1 - _SLACK).any())

    def decision(self, fractions: Floats, **more: object) -> Decision:
        """The decision that splits the budget in these fractions; `more` are its other fields."""
        weights = self.frozen.copy()
        weights[self.columns] = fractions * self.budget
        note = "the limits left part of the fund in cash" if self.underinvested else ""
        return replace(Decision(weights, note=note), **more)  # type: ignore[arg-type]

    def allowed(self, weights: Floats, **more: object) -> Decision:
        """The decision nearest to these weights, one for each asset of the past."""
        own = weights[self.columns]
        return self.decision(self.nearest(own / max(own.sum(), _SLACK)), **more)

    def capacity(self, support: Ints | list[int]) -> float:
        """The most that these names can hold under their own caps and their groups'."""
        by_group = np.bincount(self.groups[support], self.upper[support], len(self.group_caps))
        return float(np.minimum(by_group, self.group_caps).sum())

    def capped(self, cap: float) -> "FeasibleSet":
        """The set with a method's own bound on a weight, unless that would leave no way to invest."""
        tighter = replace(self, upper=np.minimum(self.upper, max(cap / self.budget, self.lower)))
        return tighter if tighter.capacity(tighter._completed([], self.upper, 1.0)) >= 1 - _SLACK else self

    def support(self, fractions: Floats) -> Ints:
        """The largest of these positions, as many as are allowed, changed until they can hold the whole budget."""
        ranked = np.argsort(-fractions, kind="stable")[: np.count_nonzero(fractions > self.lower / 2)]
        if self.lower:
            rank_in_group = np.cumsum(self.groups[ranked, None] == np.arange(len(self.group_caps)), axis=0)
            fits = rank_in_group * self.lower <= self.group_caps + _SLACK
            ranked = ranked[fits[np.arange(len(ranked)), self.groups[ranked]]]
        for count in range(min(len(ranked), self.names), -1, -1):
            support = self._completed(ranked[:count].tolist(), fractions, 1.0)
            if self.capacity(support) >= 1 - _SLACK:
                break
        return np.sort(support)

    def within(self, support: Ints) -> "FeasibleSet":
        """The set of just these assets, each of which is then held at `lower` or more."""
        columns, upper, groups = self.columns[support], self.upper[support], self.groups[support]
        return replace(self, names=len(support), columns=columns, upper=upper, groups=groups)

    def with_lower(self, lower: float) -> "FeasibleSet":
        """The set with this least fraction, and without the limit on names, which is not convex."""
        return replace(self, names=len(self.columns), lower=lower)

    def project(self, point: Floats) -> Floats:
        """The nearest point at which every asset is within its bounds, and every group within its cap."""
        lower, upper = np.full(len(point), self.lower), self.upper
        if self.has_groups:  # where its own cap binds, a group's weights are as high as they can get
            upper = upper.copy()
            for group, cap in enumerate(self.group_caps):
                own = self.groups == group
                if upper[own].sum() > cap:
                    upper[own] = qp.project(point[own], lower[own], upper[own], cap)
        return qp.project(point, lower, upper, 1.0)

    def nearest(self, fractions: Floats) -> Floats:
        """Allowed weights close to these, which add no name unless they must."""
        allowed = np.zeros(len(fractions))
        if len(fractions):
            support = self.support(fractions)
            allowed[support] = self.within(support).project(fractions[support] / max(fractions[support].sum(), _SLACK))
        return allowed

    def rows(self) -> tuple[Floats, Floats]:
        """The bounds and caps as rows @ fractions <= limits."""
        count = len(self.columns)
        capped = np.flatnonzero(self.group_caps < 1 - _SLACK)
        bounded = self.upper < 1 - _SLACK
        rows = np.vstack([-np.eye(count), np.eye(count)[bounded], self.groups == capped[:, None]])
        return rows, np.concatenate([np.full(count, -self.lower), self.upper[bounded], self.group_caps[capped]])

    def _completed(self, support: list[int], scores: Floats, total: float) -> list[int]:
        """Add the names that raise the capacity most, and of those the best scored, until it reaches `total`."""
        support = list(support)
        size = len(self.group_caps)
        while len(support) < self.names:
            lack = total - self.capacity(support)
            if lack <= _SLACK:
                break
            own = self.groups[support]
            room = self.group_caps - np.bincount(own, self.upper[support], size)
            is_full = (np.bincount(own, minlength=size) + 1) * self.lower > self.group_caps + _SLACK
            room[is_full] = 0
            gains = np.minimum(np.minimum(self.upper, room[self.groups]), lack)
            gains[support] = 0
            if gains.max() <= _SLACK:
                break
            support.append(int(np.where(gains >= gains.max() - _SLACK, scores, -np.inf).argmax()))
        return support

    def _scaled(self, budget: float) -> "FeasibleSet":
        upper = np.minimum(self.upper / budget, 1)
        caps = self.group_caps / budget
        names = min(self.names, int(budget / self.lower + _SLACK)) if self.lower else self.names
        return replace(self, budget=budget, names=names, lower=self.lower / budget, upper=upper, group_caps=caps)


def check_room(history: Market, limits: Limits) -> None:
    """Refuse limits that cannot invest the fund on the last day of `history`, once its halts have ended."""
    history = replace(history.tail(0), status=np.where(history.halted, OPEN, history.status_on(-1))[None])
    feasible = FeasibleSet.of(history, np.zeros(len(history.assets)), limits)
    wanted = limits.max_invested or 1.0
    if feasible.budget >= wanted - ROUNDING:
        return
    causes = []
    for name in set(limits.in_force) - {"max_invested"}:  # each limit without which there would be more room
        looser = limits.only(set(limits.in_force) - {name})
        if FeasibleSet.of(history, feasible.frozen, looser).budget > feasible.budget + ROUNDING:
            causes.append(name)
    named = [f"limits.{name}={getattr(limits, name)}" for name in limits.in_force if name in causes or not causes]
    if len(named) == 1:
        named.append(f"the {(history.status_on(-1) == OPEN).sum()} stocks of {history.dates[-1]}")
    raise UserError(
        f"{' with '.join(named)} can invest only {feasible.budget:.0%} of the fund; loosen one of them, or let the "
        "rest be cash with limits.max_invested."
    )
