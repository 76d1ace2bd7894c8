"""What the simulator's walk asks of an engine, which keeps a fund's books and carries out its trades."""

from typing import NamedTuple, Protocol, Self

import numpy as np

from indextrack.arrays import Floats
from indextrack.errors import UserError
from indextrack.fund.handover import Handover
from indextrack.fund.instruction import Instruction
from indextrack.fund.journal import Journal
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account
from indextrack.market.market import Market


class Ruined(UserError):
    """The fund cannot pay for a trade or a redemption, or its rebalancing equation does not converge."""


def overdrawn(redemption: float, worth: float) -> str:
    """Why a fund is `Ruined` by a redemption."""
    return (
        f"the redemption of {redemption:,.0f} in fund.flows is more than the fund can raise: it is worth "
        f"{worth:,.0f}, with any halted holdings. Lower it, or raise fund.wealth."
    )


def unaffordable(mandate: Mandate, flow: float = 0.0) -> str:
    """Why a fund is `Ruined` by a trade, on a day with this flow."""
    if flow < 0 and mandate.tax.is_levied:
        return (
            f"the redemption of {-flow:,.0f} in fund.flows is more than the fund can raise after tax and costs. "
            "Lower it, or raise fund.wealth."
        )
    if mandate.costs.impact:
        return "the costs take the whole fund; its orders may be far too large. Check fund.wealth and data.volume."
    return (
        "the fees exceed the fund's value; raise fund.wealth, lower the fixed costs, or trade less often with "
        "fund.rebalance_days."
    )


class Statement(NamedTuple):
    """What an engine that counts shares and lots adds to a window's results.

    Attributes:
        tables: The columns of the window's `trades`, of all the account's `tax_years` so far, and of its last `lots`.
        figures: Columns of results.csv.
        luck: The columns of `Results.luck`.
    """

    tables: dict[str, dict[str, np.ndarray]]
    figures: dict[str, float]
    luck: dict[str, float]


class Activity(NamedTuple):
    """What a fund did on each test day but the last, on which nothing is traded.

    Attributes:
        journal: Its values, flows, fees and tax.
        without_cash_rule: The journal of the same decisions with no cash paid in or out by the cash rule.
        trades: The money spent on each asset, before fees; a sale is negative. Stocks that arrive in kind are no trade.
        traded_to: The money in each asset after the day's trades.
        statement: The trades in shares, the tax and the lots, if the engine knows them.
    """

    journal: Journal
    without_cash_rule: Journal
    trades: Floats
    traded_to: Floats
    statement: Statement | None = None


class Engine(Protocol):
    """One fund on its way through a test window. Days are rows of the window, and arrays have all of its assets."""

    @classmethod
    def open(
        cls, history: Market, start: int, mandate: Mandate, flows: Floats | None, handover: Handover | None
    ) -> Self:
        """The fund on row `start` of `history`, where the window begins: in cash, or as `handover` left it.

        `flows` has the subscriptions of each of the window's days.
        """

    @property
    def age(self) -> int:
        """The rows since the fund first opened, in this window or an earlier one."""

    def account(self) -> Account:
        """The fund at today's close, before trading."""

    def tax_due(self) -> float:
        """The tax to pay today, before any on today's sales. A refund is negative."""

    def needs_a_decision(self) -> bool:
        """Whether the fund must trade today, and leaves it to the policy to say how."""

    def follow(self, instruction: Instruction, day: int, end: int) -> int:
        """Trade as instructed from the close of `day`, which is today, and move on to the close of `end`.

        Returns the day that it has reached, which is an earlier one if it `needs_a_decision` then.

        Raises:
            Ruined: If the fund cannot pay for a trade or a redemption.
        """

    def activity(self) -> Activity:
        """What the fund did, once it has reached the window's last close."""

    def wealth_if_sold(self) -> float:
        """The money that selling everything at the window's last close would leave, after fees and tax."""

    def hand_over(self, instruction: Instruction) -> Handover:
        """What the next window needs to carry on, with this instruction still in force."""
