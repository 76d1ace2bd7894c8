"""What a method is. Only `fit` is required; the other two protocols are optional, as are three class attributes:

`deterministic = True` runs it once, whatever `seeds` says; `meets` names the limits that it keeps; and
`trains_a_network = True` says that its fit is slow enough to start the workers for.
"""

from typing import Protocol, runtime_checkable

import numpy as np

from indextrack.archive import State
from indextrack.errors import UserError
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Policy
from indextrack.market.market import Market

LEAST_HISTORY = 63  # days, a quarter: the least that the methods estimate from


@runtime_checkable
class Method(Protocol):
    """A way to choose weights: it is fitted once a window, and its policy then makes that window's decisions."""

    def fit(self, history: Market, mandate: Mandate, rng: np.random.Generator) -> Policy:
        """Learn from the past.

        Args:
            history: The market up to and including the day of the first decision.
            mandate: The fund's objective, costs, tax and limits.
            rng: The source of every random draw, so that a seed gives the same policy again.

        Returns:
            The policy that decides through the test window.
        """


@runtime_checkable
class Checked(Protocol):
    """A method that can tell early that its settings do not suit the data."""

    def check(self, history: Market, mandate: Mandate) -> None:
        """Refuse what `fit` could not work with. Called for every window before any training.

        Args:
            history: The market up to and including the day of the window's first decision.
            mandate: The fund's objective, costs, tax and limits.

        Raises:
            UserError: With what is wrong, and the setting that would put it right.
        """


@runtime_checkable
class Restorable(Protocol):
    """A method whose fit is worth storing. The others are fitted again, from the same seed, where they are used."""

    def restore(self, state: State, mandate: Mandate) -> Policy:
        """Rebuild a fitted policy without training.

        Args:
            state: What the policy's `state()` returned: arrays and JSON values.
            mandate: The terms that the policy is to decide under.

        Returns:
            The policy whose state this was.
        """


def require_history(history: Market, days: int) -> None:
    """Raise UserError unless `history` holds this many trading days of returns."""
    have = len(history) - 1
    need = max(history.rows(days), 2)
    if have < need:
        raise UserError(
            f"needs {need} periods of history and has {have} up to {history.dates[-1]}; "
            "raise windows.first or windows.train_years, or supply earlier data."
        )
