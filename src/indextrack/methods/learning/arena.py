"""A window's history made ready for a learner: what it sees on each day, and how it fares against the anchor."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from indextrack.arrays import Floats, Ints
from indextrack.fund.broker import Broker, Journal
from indextrack.fund.kernel import Book
from indextrack.methods.convex.region import Region
from indextrack.methods.learning import tilt
from indextrack.methods.learning.anchors import Sight
from indextrack.methods.learning.episodes import Episodes


@dataclass
class Arena:
    broker: Broker
    days: Ints
    """The rows that `sights` describes. A day between two of them sees the earlier one."""
    sights: Sight
    training: Episodes
    validation: Ints
    """Paths through the end of the history, which training never touches."""

    def __post_init__(self) -> None:
        self.dials = self.sights.candidates.shape[1] + 1
        self.assets = len(self.broker.market.assets)

    def observe(self, days: Ints, holdings: Tensor, cash: Tensor, goal: Tensor) -> Tensor:
        rows, wealth = self._rows(days), holdings.sum(-1) + cash
        seen = self.sights.candidates[rows, 0], self.sights.assets[rows], self.sights.market[rows]
        held, gap = holdings / wealth[:, None], wealth / goal - 1
        return tilt.observe(*map(torch.from_numpy, seen), held.float(), gap.float())  # type: ignore[call-arg]

    def targets(self, actions: Tensor, days: Ints, holdings: Tensor, cash: Tensor) -> tuple[Tensor, Tensor]:
        """Weights and cash rules."""
        held = holdings / (holdings.sum(-1) + cash)[:, None]
        weights, share = tilt.targets(
            actions.double(), self._candidates(days), held, self.broker.mandate.limits.is_sparse
        )
        return weights, share * self.broker.mandate.objective.cash_rule

    def see(self, days: Ints, book: Book) -> Floats:
        return self.observe(days, *map(torch.from_numpy, book[:3])).numpy()

    def play(self, actions: Floats, book: Book, paths: Ints, limited: bool = False) -> Journal:
        """Caps are left out of training, for speed. With `limited` they are met, as in a test."""
        found, rules = self.targets(torch.from_numpy(actions), paths[:, 0], *map(torch.from_numpy, book[:2]))
        weights, market, limits = found.numpy(), self.broker.market, self.broker.mandate.limits
        for fund, day in enumerate(paths[:, 0] if limited and limits.in_force else ()):
            region = Region.of(market.take(slice(day + 1)), np.zeros(self.assets), limits)
            weights[fund] = region.allowed(weights[fund]).weights
        return self.broker.hold(book, weights, rules.numpy(), paths)

    def follow(self, book: Book, paths: Ints) -> Journal:
        """`play` with actions of zero."""
        rules = np.full(len(paths), self.broker.mandate.objective.cash_rule)
        return self.broker.hold(book, self.sights.candidates[self._rows(paths[:, 0]), 0], rules, paths)

    def error(self, network: tilt.TiltNetwork | None, paths: Ints) -> Floats:
        """The error over each whole path, of the network's actions or else of the anchor."""
        book, period, journals = self.broker.open(len(paths)), self.training.period, []
        for start in range(0, paths.shape[1] - 1, period):
            part = paths[:, start : start + period + 1]
            if network is None:
                journals.append(self.follow(book, part))
            else:
                with torch.no_grad():
                    actions = network(torch.from_numpy(self.see(part[:, 0], book)))[0]
                journals.append(self.play(actions.numpy(), book, part, limited=True))
        return self.broker.error(Journal._make(np.concatenate(journals, axis=2)), paths)

    def _rows(self, days: Ints) -> Ints:
        return np.maximum(np.searchsorted(self.days, days, side="right") - 1, 0)

    def _candidates(self, days: Ints) -> Tensor:
        return torch.from_numpy(self.sights.candidates[self._rows(days)]).double()
