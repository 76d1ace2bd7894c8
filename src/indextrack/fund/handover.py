"""What a continuous fund takes from one window into the next."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Floats
from indextrack.fund.book import Book


@dataclass(frozen=True)
class Standing:
    """The decision in force."""

    targets: Floats
    cash_rule: float
    hold: bool
    since: int
    """Rows since it was made."""


@dataclass(frozen=True)
class Handover:
    assets: tuple[str, ...]
    book: Book
    standing: Standing

    @classmethod
    def of(cls, assets: tuple[str, ...], book: Book, standing: Standing) -> "Handover":
        """Keeps just the assets that the fund holds, wants, or has a claim on."""
        involved = (book.holdings + book.claims).any(axis=0) | (standing.targets > 0)
        return cls(assets, book, standing).on(tuple(assets[column] for column in np.flatnonzero(involved)))

    def on(self, assets: tuple[str, ...]) -> "Handover":
        """A copy with a column for each of these assets."""
        columns = {name: column for column, name in enumerate(self.assets)}
        order = np.array([columns.get(name, -1) for name in assets], int)

        def moved(values: Floats) -> Floats:
            return np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1).take(order, axis=-1)

        book = Book._make(array.copy() for array in self.book)._replace(
            holdings=moved(self.book.holdings),
            basis=moved(self.book.basis),
            claims=moved(self.book.claims),
            advances=moved(self.book.advances),
        )
        return Handover(assets, book, replace(self.standing, targets=moved(self.standing.targets)))

    def to_state(self) -> State:
        return {"assets": self.assets, "book": self.book._asdict(), "standing": vars(self.standing)}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(tuple(state["assets"]), Book(**state["book"]), Standing(**state["standing"]))
