"""What a continuous fund takes from one window into the next."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Floats
from indextrack.fund.instruction import Instruction

_LASTING = ("targets", "cash_rule", "hold", "since")  # the other fields of an instruction concern its first day


@dataclass(frozen=True)
class Handover:
    """A fund at the last close of a window.

    Attributes:
        assets: Those that it holds, wants or has a claim on. They are the columns of the two other fields.
        book: The engine's own record of the fund, as it is stored.
        instruction: The decision that is still in force.
    """

    assets: tuple[str, ...]
    book: State
    instruction: Instruction

    def spread(self, values: Floats, assets: tuple[str, ...]) -> Floats:
        """An array by the handover's assets, laid out with a column for each of these; a new one holds zero."""
        columns = {name: column for column, name in enumerate(self.assets)}
        order = np.array([columns.get(name, -1) for name in assets], int)
        return np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1).take(order, axis=-1)

    def to_state(self) -> State:
        standing = {name: getattr(self.instruction, name) for name in _LASTING}
        return {"assets": self.assets, "book": self.book, "standing": standing}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(tuple(state["assets"]), state["book"], Instruction(**state["standing"]))
