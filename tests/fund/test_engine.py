"""The walk through the interface of an engine, and what a decision says of holdings that stay."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from indextrack import Account, Decision, Policy, UserError
from indextrack.fund.engine import Activity
from indextrack.fund.handover import Handover
from indextrack.fund.journal import Journal
from indextrack.fund.metrics import measure
from indextrack.fund.simulator import simulate
from indextrack.market.market import HALTED, OPEN
from indextrack.market.windows import Window

from cases import Scripted, mandate, market, random_market

FREE = "costs=none", "fund.wealth=1000", "fund.rebalance_days=null"


class PlainEngine:
    """Counts shares and pays nothing, with no use of the kernel."""

    @classmethod
    def open(cls, history, start, mandate, flows, handover):
        self = cls()
        self.assets, self.prices, self.index = history.assets, history.adjusted[start:], history.index[start:]
        opening = {"shares": np.zeros(len(self.assets)), "cash": mandate.fund.wealth, "age": 0}
        vars(self).update(handover.book if handover else opening | {"units": mandate.fund.wealth / self.index[0]})
        self.day, self.days = 0, []
        return self

    def account(self):
        return Account(self.shares * self.prices[self.day], self.cash, self.units * self.index[self.day])

    def tax_due(self):
        return 0.0

    def needs_a_decision(self):
        return False

    def follow(self, instruction, day, end):
        for today in range(day, end):
            before, price = self.account(), self.prices[today]
            is_due = today == day and not instruction.since
            trades = (instruction.targets * before.wealth - before.holdings) * is_due
            self.shares, self.cash = self.shares + trades / price, self.cash - trades.sum()
            self.day, self.age = today + 1, self.age + 1
            entry = dict.fromkeys(Journal._fields, 0.0) | {"before": before.wealth, "after": self.account().wealth}
            entry |= {
                "goal": self.account().goal,
                "shares": np.abs(trades / price).sum(),
                "traded": np.abs(trades).sum(),
            }
            self.days.append((list(entry.values()), trades, self.shares * price))
        return end

    def activity(self):
        entries, trades, traded_to = map(np.array, zip(*self.days, strict=True))
        return Activity(Journal._make(entries.T), Journal._make(entries.T), trades, traded_to)

    def wealth_if_sold(self):
        return self.account().wealth

    def hand_over(self, instruction):
        return Handover(
            self.assets, {name: vars(self)[name] for name in ("shares", "cash", "age", "units")}, instruction
        )


def test_a_second_engine_gives_the_same_windows():
    rng = np.random.default_rng(0)
    prices, rows = random_market(rng, 41, 4), rng.dirichlet(np.ones(5), 9)[:, :4]
    terms, found = mandate(*FREE, "fund.continuous=true"), []
    for engine in ({}, {"open_engine": PlainEngine.open}):
        policy = Scripted(list(rows), every=7)
        first = simulate(policy, prices, Window(0, 0, 0, 20), terms, **engine)
        found.append(simulate(policy, prices, Window(1, 0, 20, 40), terms, first.handover, **engine))
    kernel, plain = found
    assert kernel.days.tolist() == plain.days.tolist() == [1, 8, 15]
    assert kernel.trades == pytest.approx(plain.trades) and kernel.traded_to == pytest.approx(plain.traded_to)
    assert measure(kernel) == pytest.approx(measure(plain), nan_ok=True)


def test_trades_are_reported_with_their_signs_and_stocks_that_arrive_in_kind_are_none():
    prices, rows = market([[10, 10], [30, 10], [30, 10]]), [[0.5, 0.5], [0.25, 0.5]]
    for in_kind, opening in (("false", 500), ("true", 0)):
        terms = mandate(*FREE, f"fund.in_kind={in_kind}")
        result = simulate(Scripted(list(rows), every=1), prices, Window(0, 0, 0, 2), terms)
        assert result.trades.tolist() == [[opening, opening], [-1000, 500]]
        assert result.traded_to.tolist() == [[500, 500], [500, 1000]]


@dataclass
class Second(Policy):
    """Buys 40%, 40% and 20%, and two days later makes the decision that `then` makes of its weights."""

    then: object
    every: int = 2

    def decide(self, past, account):
        return self.then(account.weights) if account.holdings.any() else Decision(np.array([0.4, 0.4, 0.2]), hold=True)


def second_decision(then, *terms):
    prices = market([[10, 10, 10], [10, 10, 10], [10, 10, 10], [20, 10, 10], [20, 10, 10]])
    return simulate(Second(then), prices, Window(0, 0, 0, 4), mandate(*FREE, "fund.in_kind=true", *terms))


FIRST = np.array([True, False, False])


@pytest.mark.parametrize("how", [{"keep": FIRST}, {"keep": [True, False, False], "hold": True}, {"hold": True}])
def test_a_kept_holding_is_not_traded_and_the_others_pay_the_costs(how):
    result = second_decision(lambda held: Decision([held[0], 0.1, 0.5], **how), "costs.per_rebalance=60")
    assert result.trades[2].tolist() == pytest.approx([0, 90 - 400, 450 - 200]) and result.trades[2, 0] == 0


def test_keep_overrules_a_weight_that_happens_to_be_the_accounts():
    nothing = np.zeros(3, bool)
    result = second_decision(
        lambda held: Decision([held[0], 0.1, 0.5], hold=True, keep=nothing), "costs.per_rebalance=60"
    )
    assert result.traded_to[2] == pytest.approx([0.4 * 940, 94, 470])


@pytest.mark.parametrize("how", [{"no_trade": True}, {"hold": True}])
def test_no_trade_pays_not_even_a_fixed_fee(how):
    result = second_decision(lambda held: Decision(held, **how), "costs.per_rebalance=60")
    assert not result.trades.any() and not result.journal.fees.any()


@pytest.mark.parametrize("how", [{"no_trade": True}, {"keep": FIRST}])
def test_without_hold_the_fund_trades_back_from_the_next_day_on(how):
    result = second_decision(lambda held: Decision(held, **how), "fund.rebalance_days=1")
    assert result.trades[2:] == pytest.approx(np.array([[0, 0, 0], [560 - 800, 560 - 400, 280 - 200]]))


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"keep": FIRST}, "left A alone"),
        ({"no_trade": True}, "left A alone"),
        ({"keep": [0, 1, 2]}, "True or False for each of the 3"),
        ({"keep": [True]}, "True or False for each of the 3"),
    ],
)
def test_a_decision_that_contradicts_itself_is_refused(how, message):
    with pytest.raises(UserError, match=f"2020-01-06 Second .*{message}"):
        second_decision(lambda held: Decision(np.array([0.5, 0.3, 0.2]), **how))


@dataclass
class BuysOnce(Policy):
    """Buys halves of the first two stocks, and from then on makes the decision that `then` makes of its weights."""

    then: object
    every: int = 1

    def decide(self, past, account):
        return self.then(account.weights) if len(past) > 1 else Decision(np.array([0.5, 0.5, 0]), hold=True)


@pytest.mark.parametrize(
    ("then", "trades"),
    [
        (lambda held: Decision(held, no_trade=True), [0, 0, 0]),
        (lambda held: Decision(held, hold=True), [0, 0, 0]),
        (lambda held: Decision(np.array([held[0], 0, 1 - held[0]]), keep=FIRST), [0, -500, 500]),
    ],
)
def test_what_is_left_alone_is_not_sold_when_a_stock_opens_late(then, trades):
    status = np.array([[OPEN, OPEN, HALTED], [OPEN] * 3, [OPEN] * 3], np.int8)
    prices = replace(market([[10, 10, np.nan], [12, 10, 10], [12, 10, 10]]), status=status)
    result = simulate(BuysOnce(then), prices, Window(0, 0, 0, 2), mandate(*FREE))
    assert result.trades[1].tolist() == pytest.approx(trades)
