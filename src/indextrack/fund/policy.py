"""What a method hands to the fund: a policy, which turns the past and the account into a decision."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from indextrack.archive import State
from indextrack.arrays import Floats
from indextrack.market.market import Market


@dataclass(frozen=True)
class Account:
    """The fund before a decision, in money, with an entry for each asset of the past."""

    holdings: Floats
    cash: float
    goal: float
    """What the fund would be worth had it followed the index exactly."""

    @property
    def wealth(self) -> float:
        return float(self.holdings.sum() + self.cash)

    @property
    def weights(self) -> Floats:
        return self.holdings / self.wealth


@dataclass(frozen=True)
class Decision:
    weights: Floats
    """Fractions of the fund, one for each asset of the past. The rest is cash. A halted holding stays as it is."""
    cash_rule: float | None = None
    """The share of the gap to the index that is paid in or out (Peng's f); None takes the objective's."""
    note: str = ""
    """Anything that the results should say about this decision, such as a fallback."""
    figures: Mapping[str, float] = field(default_factory=dict)
    """Extra columns for the results; a window reports the first value of each."""


class Policy(ABC):
    every: int | None = None
    """Trading days between decisions; None decides once a window."""
    notes: Sequence[str] = ()
    """What the results should say about the fit."""
    curves: Mapping[str, Sequence[float]] = {}
    """Learning curves by name, with the steps under `step`."""

    @abstractmethod
    def decide(self, past: Market, account: Account) -> Decision:
        """`past` ends on the day of the decision."""

    def anchor(self) -> "Policy | None":
        """What a learner started from; it is tested on the same days."""
        return None

    def state(self) -> State:
        """What was learned, as arrays and JSON values, for `Method.restore`."""
        return {}
