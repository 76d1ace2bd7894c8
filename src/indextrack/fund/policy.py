"""What a method hands to the fund: a policy, which turns the past and the account into a decision."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from indextrack.archive import State
from indextrack.arrays import Bools, Floats
from indextrack.market.market import Market
from indextrack.tax.lot_quote import LotQuote

GAP = "gap_to_bound"
"""The figure of a decision that says how far from the best trade it may be. A window reports its largest."""


@dataclass(frozen=True)
class Account:
    """The fund before a decision, in money.

    Attributes:
        holdings: The value held in each asset of the past.
        cash: The rest of the fund, with the day's deposit in it. A redemption that is yet to be raised is negative.
        goal: What the fund would be worth had it followed the index exactly.
        basis: Under a tax, what each holding cost.
        losses: Under a tax, the realised losses that can still be set against gains.
        quote: The tax by lot and what may not be traded today, for the methods of indextrack that plan with lots. Its
            form is no part of the public interface.
    """

    holdings: Floats
    cash: float
    goal: float
    basis: Floats | None = None
    losses: float = 0.0
    quote: LotQuote | None = None

    @property
    def wealth(self) -> float:
        """The holdings and the cash together."""
        return float(self.holdings.sum() + self.cash)

    @property
    def weights(self) -> Floats:
        """The holdings as fractions of the wealth."""
        return self.holdings / self.wealth


@dataclass(frozen=True)
class Decision:
    """What a policy wants the fund to hold.

    Attributes:
        weights: Fractions of the fund, one for each asset of the past. The rest is cash. A halted holding stays.
        cash_rule: The share of the gap to the index that is paid in or out (Peng's f); None takes the objective's.
        note: Anything that the results should say about this decision, such as a fallback.
        figures: Extra columns for the results; a window reports the first value of each.
        hold: Keep the shares until the next decision, instead of trading back to the weights. Unless `keep` is given,
            a weight that is exactly the account's then counts as kept.
        forecast: The tracking error that the policy expects until its next decision, as a fraction a year.
        index_weights: Its estimate of each asset's weight in the index, for the report's active positions.
        action: What a learner changed in its anchor's inputs, by name, for the report.
        keep: For each asset, whether today's trade leaves its holding alone; the other trades pay the costs. Its weight
            must be the account's. Under a cash rule, or if the others cannot pay, all holdings trade to their weights.
        no_trade: Place no order today, so that not even a fixed fee is due. The weights must be the account's. What
            the cash rule moves is still spread over the holdings, and stocks that left the universe are still sold.
    """

    weights: Floats
    cash_rule: float | None = None
    note: str = ""
    figures: Mapping[str, float] = field(default_factory=dict)
    hold: bool = False
    forecast: float | None = None
    index_weights: Floats | None = None
    action: Mapping[str, float] = field(default_factory=dict)
    keep: Bools | None = None
    no_trade: bool = False

    def kept(self, account: Account) -> Bools:
        """The holdings that this decision does not trade.

        Args:
            account: What the policy was shown.
        """
        keep = (self.weights == account.weights) & self.hold if self.keep is None else self.keep
        return (account.holdings > 0) & np.logical_or(keep, self.no_trade)


class Policy(ABC):
    """The rule that makes a window's decisions, as a method's `fit` returns it. Only `decide` must be written.

    Attributes:
        every: Trading days between decisions; None decides once a window.
        decides_on_flows: Whether it also decides on each day with a deposit or a redemption, and may leave a deposit in
            cash. Otherwise a flow that it does not trade is spread over the holdings.
        sees_lots: Whether it plans with `Account.quote`, and so washes no loss.
        notes: What the results should say about the fit.
        curves: Learning curves by name, with the steps under `step`.
    """

    every: int | None = None
    decides_on_flows: bool = False
    sees_lots: bool = False
    notes: Sequence[str] = ()
    curves: Mapping[str, Sequence[float]] = {}

    @abstractmethod
    def decide(self, past: Market, account: Account) -> Decision:
        """Choose the weights to trade to at the close.

        Args:
            past: The market up to and including the day of the decision.
            account: The fund at that close, before trading.
        """

    def anchor(self) -> "Policy | None":
        """What a learner started from; it is tested on the same days."""
        return None

    def state(self) -> State:
        """What was learned, as arrays and JSON values, for `Method.restore`."""
        return {}
