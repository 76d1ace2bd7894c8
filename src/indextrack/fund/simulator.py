"""A policy's walk through a test window."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from indextrack.arrays import Floats, Ints
from indextrack.errors import UserError
from indextrack.fund.book import Journal
from indextrack.fund.broker import Broker
from indextrack.fund.limits import ROUNDING
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import HALTED, OPEN, Market
from indextrack.market.windows import Window


@dataclass(frozen=True)
class Backtest:
    broker: Broker
    """Its market holds the test days alone."""
    days: Ints
    """The rows of that market on which the policy decided."""
    decisions: list[Decision]
    journal: Journal
    without_cash_rule: Journal
    """The same weights with no cash paid in or out."""
    positions: Floats
    """The money in each asset at each close, before that day's trade."""

    @property
    def weights(self) -> Floats:
        """A row per decision."""
        return np.array([_padded(decision.weights, self.broker.market) for decision in self.decisions])

    @property
    def traded_to(self) -> Floats:
        """The money in each asset after each day's trade."""
        return self.positions[1:] / self.broker.tape.growth[1:]

    @property
    def held_weights(self) -> Floats:
        """The same, as fractions of the fund."""
        journal = self.journal
        assumed = self.broker.mandate.fund.delist_return * journal.written_off
        return self.traded_to / (journal.before + assumed + journal.flow - journal.fees - journal.tax)[:, None]


def simulate(policy: Policy, market: Market, window: Window, mandate: Mandate) -> Backtest:
    """Start in cash at the close of `window.start`, and let `policy` decide on nothing but each day's past."""
    broker = Broker(market.take(slice(window.end + 1)), mandate, window.start)
    test = broker.market
    funds = 2 if mandate.objective.cash_rule else 1  # the second fund never moves cash
    book = broker.open(funds)
    positions = np.zeros(test.adjusted.shape)
    late_openings = _late_openings(test)
    days = np.union1d(
        np.arange(0, len(test) - 1, test.rows(policy.every) if policy.every else len(test)), late_openings
    )
    decisions, journals = [], []
    for day, end in pairwise([*days.tolist(), len(test) - 1]):
        past = market.until(window.start + day)
        account = Account(book.holdings[0, : len(past.assets)].copy(), float(book.cash[0]), float(book.goal[0]))
        if day in late_openings:  # a policy that trades reluctantly must not cling to a stopgap
            frozen = account.holdings * past.halted
            account = Account(frozen, account.wealth - frozen.sum(), account.goal)
        decision = decide(policy, past, account, mandate)
        targets = _padded(decision.weights, test)
        broker.check_contraction(targets, day)
        rules = np.array([decision.cash_rule, 0.0][:funds])
        paths = np.tile(np.arange(day, end + 1), (funds, 1))
        journals.append(broker.hold(book, np.tile(targets, (funds, 1)), rules, paths, positions[day + 1 :]))
        decisions.append(decision)
    log = np.concatenate(journals, axis=2)
    return Backtest(broker, days, decisions, Journal._make(log[:, 0]), Journal._make(log[:, -1]), positions)


def _late_openings(test: Market) -> Ints:
    """The days on which a stock that was halted on the first can be bought. The first purchase is then made again."""
    if test.status is None:
        return np.zeros(0, int)
    statuses = test.status[:-1, test.status[0] == HALTED]
    halt_ends = (statuses != HALTED).argmax(axis=0)
    reopens = statuses[halt_ends, np.arange(len(halt_ends))] == OPEN
    return halt_ends[reopens]


def _padded(weights: Floats, market: Market) -> Floats:
    """With zeros for the assets that have yet to join."""
    return np.pad(weights, (0, len(market.assets) - len(weights)))


def decide(policy: Policy, past: Market, account: Account, mandate: Mandate) -> Decision:
    """The policy's decision, checked against the mandate, with halted holdings and the cash rule filled in."""
    decision = policy.decide(past, account)
    who = f"On {past.dates[-1]} {type(policy).__name__}"
    weights, halted = np.array(decision.weights, float), past.halted
    if weights.shape != account.holdings.shape or not np.isfinite(weights).all():
        raise UserError(f"{who} must give one finite weight for each of the {len(past.assets)} assets of the past.")
    if weights.min() < -ROUNDING or weights.sum() > 1 + ROUNDING:
        raise UserError(f"{who} sold short or borrowed; weights must be at least 0 and sum to at most 1.")
    barred = ~past.tradable & ~halted & (weights > ROUNDING)
    if barred.any():
        raise UserError(f"{who} chose {past.assets[barred.argmax()]}, which cannot be held then; see `past.tradable`.")

    frozen = np.where(halted, account.weights, 0)
    wanted_in_halted = weights[halted].sum()
    weights = np.where(past.tradable, np.maximum(weights, 0), 0)
    if abs(wanted_in_halted - frozen.sum()) > ROUNDING and wanted_in_halted < 1:  # the policy overlooked a halt
        weights *= (1 - frozen.sum()) / (1 - wanted_in_halted)
    weights += frozen
    if broken := mandate.limits.broken(weights, past, halted):
        raise UserError(f"{who} broke limits.{broken}={getattr(mandate.limits, broken)}.")

    most = mandate.objective.cash_rule
    rule = most if decision.cash_rule is None else decision.cash_rule
    if not 0 <= rule <= most + ROUNDING:
        raise UserError(f"{who} chose a cash rule of {rule}, outside 0 to objective.cash_rule={most}.")
    return Decision(weights, rule, decision.note, decision.figures)
