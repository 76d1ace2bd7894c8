"""What a method is. Only `fit` is required; the other two protocols are optional, as are two class attributes:

`deterministic = True` runs it once, whatever `seeds` says; `meets` names the limits that it keeps.
"""

from typing import Protocol, runtime_checkable

import numpy as np

from indextrack.archive import State
from indextrack.errors import UserError
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Policy
from indextrack.market.market import Market


@runtime_checkable
class Method(Protocol):
    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        """`history` ends on the day of the first decision."""


@runtime_checkable
class Checked(Protocol):
    def check(self, history: Market, mandate: Mandate) -> None:
        """Raise UserError if `fit` could not work. Called for every window before any training."""


@runtime_checkable
class Restorable(Protocol):
    """A method whose fit is worth storing. The others are fitted again, from the same seed, where they are used."""

    def restore(self, state: State, mandate: Mandate) -> Policy:
        """The policy whose `state()` this was."""


def require_history(history: Market, days: int) -> None:
    if (have := len(history) - 1) < (need := max(history.rows(days), 2)):
        raise UserError(
            f"needs {need} periods of history and has {have} up to {history.dates[-1]}; "
            "raise windows.first or windows.train_years, or supply earlier data."
        )
