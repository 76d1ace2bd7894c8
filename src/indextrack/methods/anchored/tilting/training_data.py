"""A window's history made ready for a learner: what it sees on each day, and how it fares against the anchor."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from indextrack.arrays import Floats, Ints
from indextrack.fund.fractional.book import Book
from indextrack.fund.fractional.broker import Broker
from indextrack.fund.journal import Journal
from indextrack.methods.anchored.tilting import tilt
from indextrack.methods.anchored.tilting.anchors import Observation
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.learning.episodes import Episodes


@dataclass
class TrainingData:
    """One history, made ready for tilting: what the network sees on each day, and how its actions then fare."""

    broker: Broker
    days: Ints
    """The rows that `observations` describes. A day between two of them sees the earlier one."""
    observations: Observation
    episodes: Episodes
    validation_paths: Ints
    """Paths through the end of the history, which training never touches."""

    def __post_init__(self) -> None:
        estimators = self.observations.candidates.shape[1] - 1
        self.control_count = tilt.control_count(estimators)
        self.asset_count = len(self.broker.market.assets)

    def observe(self, days: Ints, holdings: Tensor, cash: Tensor, goal: Tensor) -> Tensor:
        """The network's input for each fund, on its own day."""
        rows = self._rows(days)
        wealth = holdings.sum(-1) + cash
        held = holdings / wealth[:, None]
        gap = wealth / goal - 1
        return tilt.observe(
            anchor=torch.from_numpy(self.observations.candidates[rows, 0]),
            assets=torch.from_numpy(self.observations.assets[rows]),
            market=torch.from_numpy(self.observations.market[rows]),
            held=held.float(),
            gap=gap.float(),
        )

    def targets(self, actions: Tensor, days: Ints, holdings: Tensor, cash: Tensor) -> tuple[Tensor, Tensor]:
        """The weights and the cash rules that these actions stand for."""
        held = holdings / (holdings.sum(-1) + cash)[:, None]
        weights, share = tilt.targets(
            actions.double(), self._candidates(days), held, self.broker.mandate.limits.is_sparse
        )
        return weights, share * self.broker.mandate.objective.cash_rule

    def observe_book(self, days: Ints, book: Book) -> Floats:
        """The network's input for each fund of a book, in NumPy."""
        holdings, cash, goal = torch.from_numpy(book.holdings), torch.from_numpy(book.cash), torch.from_numpy(book.goal)
        return self.observe(days, holdings, cash, goal).numpy()

    def hold_actions(self, actions: Floats, book: Book, paths: Ints, limited: bool = False) -> Journal:
        """Trade to the actions' weights, and hold them along the paths.

        Caps are left out of training, for speed. With `limited` they are met, as in a test.
        """
        days = paths[:, 0]
        holdings, cash = torch.from_numpy(book.holdings), torch.from_numpy(book.cash)
        targets, cash_rules = self.targets(torch.from_numpy(actions), days, holdings, cash)
        weights = targets.numpy()
        limits = self.broker.mandate.limits
        if limited and limits.in_force:
            for fund, day in enumerate(days):
                past = self.broker.market.take(slice(day + 1))
                feasible = FeasibleSet.of(past, np.zeros(self.asset_count), limits)
                weights[fund] = feasible.allowed(weights[fund]).weights
        return self.broker.hold(book, weights, cash_rules.numpy(), paths)

    def hold_anchor(self, book: Book, paths: Ints) -> Journal:
        """Trade to the anchor's weights, and hold them along the paths."""
        rules = np.full(len(paths), self.broker.mandate.objective.cash_rule)
        return self.broker.hold(book, self.observations.candidates[self._rows(paths[:, 0]), 0], rules, paths)

    def error(self, network: tilt.TiltNetwork | None, paths: Ints) -> Floats:
        """The score over each whole path, of the network's actions or else of the anchor."""
        book = self.broker.open(len(paths))
        period = self.episodes.period
        journals = []
        for start in range(0, paths.shape[1] - 1, period):
            part = paths[:, start : start + period + 1]
            if network is None:
                journals.append(self.hold_anchor(book, part))
            else:
                with torch.no_grad():
                    actions, _ = network(torch.from_numpy(self.observe_book(part[:, 0], book)))
                journals.append(self.hold_actions(actions.numpy(), book, part, limited=True))
        return self.broker.scorer.score(Journal._make(np.concatenate(journals, axis=2)), paths)

    def _rows(self, days: Ints) -> Ints:
        return np.maximum(np.searchsorted(self.days, days, side="right") - 1, 0)

    def _candidates(self, days: Ints) -> Tensor:
        return torch.from_numpy(self.observations.candidates[self._rows(days)]).double()
