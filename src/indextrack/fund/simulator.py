"""A policy's walk through a test window."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from indextrack.arrays import Bools, Floats, Ints
from indextrack.errors import UserError
from indextrack.fund.book import Book, Journal
from indextrack.fund.broker import Broker
from indextrack.fund.handover import Handover, Standing
from indextrack.fund.limits import ROUNDING
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import Account, Decision, Policy
from indextrack.market.market import HALTED, OPEN, OUT, Market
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
    opened: bool
    """Whether the first day's trade is the fund's first purchase."""
    handover: Handover
    """The fund at the last close."""
    history: Market
    """The market that the test days end."""

    @property
    def weights(self) -> Floats:
        """A row per decision."""
        return np.array([_padded(decision.weights, self.broker.market) for decision in self.decisions])

    @property
    def forecasts(self) -> Floats:
        """The error that the policy expected of each day, as a fraction a year; NaN where it said nothing."""
        made = [np.nan if decision.forecast is None else decision.forecast for decision in self.decisions]
        return np.array([np.nan, *made])[np.searchsorted(self.days, np.arange(len(self.journal.before)), side="right")]

    @property
    def traded_to(self) -> Floats:
        """The money in each asset after each day's trade."""
        return self.positions[1:] / self.broker.tape.growth[1:]

    @property
    def orders(self) -> Floats:
        """The value of each day's order in each asset. A first portfolio that arrives in kind takes none."""
        tape, fund = self.broker.tape, self.broker.mandate.fund
        assumed = np.where((tape.status == OUT) & ~tape.priced, 1 + fund.delist_return, 1)
        orders = np.abs(self.traded_to - (self.positions * assumed)[:-1])
        if self.opened and fund.in_kind:
            orders[0] = 0
        return orders

    @property
    def held_weights(self) -> Floats:
        """The same, as fractions of the fund."""
        journal = self.journal
        assumed = self.broker.mandate.fund.delist_return * journal.written_off
        return self.traded_to / (journal.before + assumed + journal.flow - journal.fees - journal.tax)[:, None]


def simulate(
    policy: Policy,
    market: Market,
    window: Window,
    mandate: Mandate,
    handover: Handover | None = None,
    flows: Floats | None = None,
) -> Backtest:
    """Let `policy` decide, from the close of `window.start` on, on nothing but each day's past.

    The fund starts in cash, or as `handover` left it. `flows` has the subscriptions of each test day.
    """
    history = market.take(slice(window.end + 1))
    broker = Broker(history, mandate, window.start, flows)
    test = broker.market
    funds = 2 if mandate.objective.cash_rule else 1  # the second fund has no cash rule
    taken_over = handover.on(test.assets) if handover else None
    book = taken_over.book if taken_over else broker.open(funds)
    positions = np.zeros(test.adjusted.shape)
    positions[0] = book.holdings[0]
    late_openings = np.zeros(0, int) if handover else _late_openings(test)
    days = np.union1d(_schedule(policy, test, int(book.age[0])), late_openings)

    decisions, journals = [], []
    for day, end in pairwise(sorted({0, *days.tolist(), len(test) - 1})):
        if taken_over and day not in days:
            standing = taken_over.standing
            journals.append(_follow(standing, broker, book, day, end, None, positions[day + 1 :]))
        else:
            past = market.until(window.start + day)
            account = account_of(book, past, afresh=day in late_openings)
            decisions.append(decide(policy, past, account, mandate))
            standing = _standing(decisions[-1], book, test)
            broker.check_contraction(standing.targets, day)
            kept = decisions[-1].kept(account)
            journals.append(_follow(standing, broker, book, day, end, kept, positions[day + 1 :]))
        standing = replace(standing, since=standing.since + end - day)

    if not decisions:  # a schedule that is slower than the windows
        days, decisions = np.zeros(1, int), [Decision(standing.targets)]
    log = np.concatenate(journals, axis=2)
    return Backtest(
        broker=broker,
        days=days,
        decisions=decisions,
        journal=Journal._make(log[:, 0]),
        without_cash_rule=Journal._make(log[:, -1]),
        positions=positions,
        opened=handover is None,
        handover=Handover.of(test.assets, book, standing),
        history=history,
    )


def carry_out(decision: Decision, account: Account, broker: Broker, book: Book, day: int, end: int) -> Journal:
    """One decision of a fund in training, from the broker's row `day` to `end`."""
    return _follow(_standing(decision, book, broker.market), broker, book, day, end, decision.kept(account), None)


def _follow(
    standing: Standing, broker: Broker, book: Book, day: int, end: int, kept: Bools | None, positions: Floats | None
) -> Journal:
    """`kept` are the holdings that the first trade leaves alone. A second fund in the book has no cash rule."""
    funds, untouched = len(book.cash), None
    # Cash that moves today must spread over all holdings.
    if kept is not None and kept.any() and not standing.cash_rule and not broker.tape.flows[day]:
        untouched = _padded(kept, broker.market)
    targets = np.tile(standing.targets, (funds, 1))
    rules = np.array([standing.cash_rule, 0.0][:funds])
    paths = np.tile(np.arange(day, end + 1), (funds, 1))
    return broker.hold(book, targets, rules, paths, standing.hold, standing.since, untouched, positions)


def _schedule(policy: Policy, test: Market, age: int) -> Ints:
    """Counted from the fund's first day, so that the border of a window adds no decision."""
    if not policy.every:
        return np.zeros(1, int)
    period = test.rows(policy.every)
    return np.arange(-age % period, len(test) - 1, period)


def account_of(book: Book, past: Market, afresh: bool = False) -> Account:
    """What `past` does not list is about to be sold, and shows as cash.

    So does all that can be sold, if `afresh`: a policy that trades reluctantly must not cling to a stopgap.
    """
    shown = slice(len(past.assets))
    kept = past.halted if afresh else np.ones(len(past.assets), bool)
    holdings = book.holdings[0, shown] * kept
    as_cash = book.holdings[0, shown][~kept].sum() + book.holdings[0, shown.stop :].sum()
    basis, losses = book.basis[0, shown] * kept, float(book.losses[0].sum())
    return Account(holdings, float(book.cash[0] + as_cash), float(book.goal[0]), basis, losses)


def _standing(decision: Decision, book: Book, test: Market) -> Standing:
    targets = _padded(decision.weights, test)
    weights = book.holdings[0] / (book.holdings[0].sum() + book.cash[0])
    no_trade = decision.hold and np.allclose(targets, weights, rtol=1e-12, atol=0)  # so not even a fixed fee is due
    return Standing(targets, decision.cash_rule or 0.0, decision.hold, since=int(no_trade))


def _late_openings(test: Market) -> Ints:
    """The days on which a stock that was halted on the first can be bought. The first purchase is then made again."""
    if test.status is None:
        return np.zeros(0, int)
    statuses = test.status[:-1, test.status[0] == HALTED]
    halt_ends = (statuses != HALTED).argmax(axis=0)
    reopens = statuses[halt_ends, np.arange(len(halt_ends))] == OPEN
    return halt_ends[reopens]


def _padded(weights: np.ndarray, market: Market) -> np.ndarray:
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
    return replace(decision, weights=weights, cash_rule=rule)
