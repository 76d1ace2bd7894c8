"""A policy's walk through a test window."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.errors import UserError
from indextrack.fund.engine import Engine, Statement
from indextrack.fund.fractional.engine import FractionalEngine
from indextrack.fund.handover import Handover
from indextrack.fund.instruction import Instruction, as_shown, decide, padded, with_flow
from indextrack.fund.journal import Journal
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import HALTED, OPEN, Market
from indextrack.market.windows import Window

_UNTRADED_FLOW = 0.01  # the share of a flow that a decision may leave, and still count as having traded it

Ask = Callable[[Any, int, float], tuple[Decision, Instruction]]
"""Makes a decision from the engine, the market's row and the day's flow."""


@dataclass(frozen=True)
class Backtest:
    """What a policy decided in one test window, and what became of the fund. Amounts are money.

    Attributes:
        market: The test days.
        history: The market that ends with the test days.
        mandate: The fund's terms.
        days: The rows of `market` on which the policy decided.
        decisions: What it decided on each of those.
        journal: The fund's values, flows, fees and tax on each day.
        without_cash_rule: The journal of the same decisions with no cash paid in or out by the cash rule.
        trades: The money spent on each asset on each day; a sale is negative.
        traded_to: The money in each asset after each day's trades.
        statement: The trades in shares, the tax and the lots, from the engine of shares.
        opened: Whether the first day's trade is the fund's first purchase.
        wealth_if_sold: For a continuous fund, what selling everything at the last close would leave after fees and tax.
        handover: The fund at the last close.
    """

    market: Market
    history: Market
    mandate: Mandate
    days: Ints
    decisions: list[Decision]
    journal: Journal
    without_cash_rule: Journal
    trades: Floats
    traded_to: Floats
    statement: Statement | None
    opened: bool
    wealth_if_sold: float | None
    handover: Handover

    @property
    def weights(self) -> Floats:
        """The weights that the policy chose, with a row per decision."""
        return np.array([padded(decision.weights, len(self.market.assets)) for decision in self.decisions])

    @property
    def forecasts(self) -> Floats:
        """The error that the policy expected of each day, as a fraction a year; NaN where it said nothing."""
        made = [np.nan if decision.forecast is None else decision.forecast for decision in self.decisions]
        return np.array([np.nan, *made])[np.searchsorted(self.days, np.arange(len(self.journal.before)), side="right")]

    @property
    def held_weights(self) -> Floats:
        """The holdings after each day's trades, as fractions of the fund."""
        journal = self.journal
        assumed = self.mandate.fund.delist_return * journal.written_off
        return self.traded_to / (journal.before + assumed + journal.flow - journal.fees - journal.tax)[:, None]


def simulate(
    policy: Policy,
    market: Market,
    window: Window,
    mandate: Mandate,
    handover: Handover | None = None,
    flows: Floats | None = None,
    open_engine: Callable[..., Engine] = FractionalEngine.open,
    ask: Ask | None = None,
) -> Backtest:
    """Let `policy` decide, from the close of `window.start` on, on nothing but each day's past.

    The fund starts in cash, or as `handover` left it. `flows` has the subscriptions of each test day. If `ask`
    is given, it makes the decisions, on the policy's days and on each with a flow.
    """
    history = market.take(slice(window.end + 1))
    test = history.take(slice(window.start, None))
    fund = open_engine(history, window.start, mandate, flows, handover)
    late_openings = np.zeros(0, int) if handover else _late_openings(test)
    planned = np.union1d(_schedule(policy, test, fund.age), late_openings)
    if flows is not None and (ask or _decides_on_flows(policy)):
        planned = np.union1d(planned, np.flatnonzero(flows[: len(test) - 1]))
    if handover:  # the last window's decision is in force until this policy's first
        instruction = replace(handover.instruction, targets=handover.spread(handover.instruction.targets, test.assets))

    decisions: dict[int, Decision] = {}
    day, stops = 0, np.append(planned, len(test) - 1)
    while day < len(test) - 1:
        if day in planned or fund.needs_a_decision():
            row, flow = window.start + day, 0.0 if flows is None else float(flows[day])
            if ask:
                decisions[day], instruction = ask(fund, row, flow)
            else:
                past, afresh = market.until(row), day in late_openings
                decisions[day], instruction = _ask(policy, past, fund.account(), mandate, flow - fund.tax_due(), afresh)
        reached = fund.follow(instruction, day, int(stops[stops > day][0]))
        day, instruction = reached, instruction.after(reached - day)

    decisions = decisions or {0: Decision(instruction.targets)}  # a schedule that is slower than the windows
    return Backtest(
        market=test,
        history=history,
        mandate=mandate,
        days=np.array(list(decisions)),
        decisions=list(decisions.values()),
        **fund.activity()._asdict(),
        opened=handover is None,
        wealth_if_sold=fund.wealth_if_sold() if mandate.fund.continuous else None,
        handover=fund.hand_over(instruction),
    )


def _ask(
    policy: Policy, past: Market, account: Account, mandate: Mandate, flow: float, afresh: bool
) -> tuple[Decision, Instruction]:
    """The policy's decision, and the instruction that carries it out.

    The policy first sees the day's flow as cash, and if `afresh` its holdings too. One that does not cope with this is
    asked again about the account as it is. The flow is then spread over the holdings.
    """
    may_overlook = bool(flow) and not _decides_on_flows(policy)
    # A policy may count its decisions or draw random numbers, so a copy takes the second question about a flow.
    understudy = _copy_of(policy) if may_overlook else policy
    can_be_paid = account.wealth + flow > account.holdings[: len(past.assets)][past.halted].sum()
    if (flow or afresh) and can_be_paid and understudy is not None:
        whole = with_flow(account, flow)
        shown = as_shown(whole, past, afresh)
        try:
            decision = decide(policy, past, shown, mandate)
        except UserError:
            if not may_overlook:  # the others need not expect cash below zero
                raise
        else:
            overlooks = may_overlook and _leaves_some_of_the_flow(decision, shown, account)
            if not (overlooks or (afresh and _leaves_hidden_holdings(decision, shown, whole))):
                return decision, Instruction.of(decision, shown, whole)
        policy = understudy
    shown = as_shown(account, past)
    decision = decide(policy, past, shown, mandate)
    return decision, Instruction.of(decision, shown, account, unseen_flow=flow != 0)


def _copy_of(policy: Policy) -> Policy | None:
    """None for a policy that cannot be copied, such as one with an open file."""
    try:
        return deepcopy(policy)
    except (TypeError, RuntimeError):
        return None


def _decides_on_flows(policy: Policy) -> bool:
    return getattr(policy, "decides_on_flows", False)  # a user's policy need not be a subclass


def _leaves_some_of_the_flow(decision: Decision, shown: Account, before: Account) -> bool:
    """Whether the share in stocks that the decision wants has followed the flow, by more than prices would move it."""
    invested = shown.holdings.sum() / before.wealth
    by_the_flow = shown.weights.sum() - invested
    return bool((decision.weights.sum() - invested) * by_the_flow > _UNTRADED_FLOW * by_the_flow**2)


def _leaves_hidden_holdings(decision: Decision, shown: Account, whole: Account) -> bool:
    """Whether the decision leaves alone holdings that it saw as cash, which would sell them."""
    hidden = whole.holdings[: len(shown.holdings)] > shown.holdings
    keeps_hidden = decision.keep is not None and (hidden & decision.keep).any()
    return bool(keeps_hidden or (decision.weights == shown.weights).all())


def _schedule(policy: Policy, test: Market, age: int) -> Ints:
    """The days of the decisions, counted from the fund's first, so that the border of a window adds none."""
    if not policy.every:
        return np.zeros(1, int)
    period = test.rows(policy.every)
    return np.arange(-age % period, len(test) - 1, period)


def _late_openings(test: Market) -> Ints:
    """The days on which a stock that was halted on the first can be bought. The first purchase is then made again."""
    if test.status is None:
        return np.zeros(0, int)
    statuses = test.status[:-1, test.status[0] == HALTED]
    halt_ends = (statuses != HALTED).argmax(axis=0)
    reopens = statuses[halt_ends, np.arange(len(halt_ends))] == OPEN
    return halt_ends[reopens]
