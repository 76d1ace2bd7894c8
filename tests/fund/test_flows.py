"""What a policy sees of a deposit or a redemption, and what is then traded, by hand."""

import threading
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from indextrack import Decision, Policy, UserError
from indextrack.fund.fractional.engine import FractionalEngine
from indextrack.fund.metrics import measure
from indextrack.fund.shares.engine import ShareEngine
from indextrack.fund.simulator import simulate
from indextrack.market.windows import Window

from cases import Scripted, first_window, mandate, market, study

FLAT = market([[10, 10]] * 5)
TERMS = "costs=none", "fund.wealth=1000", "fund.rebalance_days=null", "fund.in_kind=true"


@dataclass
class ThroughB(Policy):
    """Opens with half in each stock, and then keeps A. If it `trades`, B takes up the cash."""

    trades: bool = True
    decides_on_flows: bool = True
    every: int | None = None
    seen: list = field(default_factory=list)

    def decide(self, past, account):
        self.seen.append((len(past) - 1, account.cash, account.goal))
        if not account.holdings.any():
            return Decision(np.array([0.5, 0.5]), hold=True)
        weights = np.array([account.weights[0], 1 - account.weights[0]]) if self.trades else account.weights
        return Decision(weights, hold=True)


def run(policy, flow, *overrides):
    flows = np.array([0, 0, flow, 0, 0.0])
    return simulate(policy, FLAT, Window(0, 0, 0, 4), mandate(*TERMS, *overrides), flows=flows)


@pytest.mark.parametrize("flow", [200, -200])
@pytest.mark.parametrize("how", [{}, {"decides_on_flows": False, "every": 2}])
def test_a_policy_sees_the_flow_as_cash_and_chooses_what_to_trade(flow, how):
    policy = ThroughB(**how)
    result = run(policy, flow, "costs.per_rebalance=5")
    assert policy.seen == [(0, 1000, 1000), (2, flow, 1000 + flow)]
    assert result.trades[2] == pytest.approx([0, flow - 5]) and measure(result)["turnover"] == 0


def test_a_deposit_may_wait_in_cash_for_no_fee():
    result = run(ThroughB(trades=False), 200, "costs.per_rebalance=5")
    assert not result.trades.any() and not result.journal.fees.any()
    assert result.journal.after.tolist() == [1000, 1000, 1200, 1200] and measure(result)["rte"] < 1e-12


@pytest.mark.parametrize("flow", [200, -200])
@pytest.mark.parametrize("every", [None, 2])
def test_a_flow_that_an_ordinary_policy_does_not_trade_is_spread(flow, every):
    result = run(ThroughB(trades=False, decides_on_flows=False, every=every), flow)
    assert result.trades[2] == pytest.approx([flow / 2] * 2) and measure(result)["turnover"] == 0


class Smooth:
    """No subclass of `Policy`. It moves a fifth of the way to 45% in each stock."""

    every = 2

    def decide(self, past, account):
        return Decision(0.8 * account.weights + 0.09 if account.holdings.any() else np.full(2, 0.45))


@pytest.mark.parametrize("flow", [200, -80])
def test_a_policy_that_trades_only_part_of_a_flow_has_it_spread(flow):
    result = run(Smooth(), flow, "limits.max_invested=0.95")
    assert result.held_weights[2] == pytest.approx([0.45, 0.45])


@pytest.mark.parametrize("can_be_copied", [True, False])
def test_a_policy_that_counts_its_decisions_is_asked_once_a_day(can_be_copied):
    policy = Scripted([[0.5, 0.5], [0.5, 0.5], [0.4, 0.5], [0.1, 0.9], [1, 0]], every=1)
    policy.lock = None if can_be_copied else threading.Lock()
    assert run(policy, 200).weights[2:].tolist() == [[0.4, 0.5], [0.1, 0.9]]


def test_kept_holdings_pay_where_the_others_cannot():
    result = run(ThroughB(), -499, "costs.per_rebalance=5")
    assert result.traded_to[2] == pytest.approx(np.array([500, 1]) * 496 / 501) and result.journal.fees.sum() == 5


def test_a_redemption_beyond_the_fund_is_refused_as_that():
    with pytest.raises(UserError, match="more than the fund can raise"):
        run(ThroughB(), -1200)


@pytest.mark.parametrize("engine", [FractionalEngine, ShareEngine])
def test_a_redemption_that_cannot_cover_its_tax_is_refused_as_that(engine):
    """The fund has grown from 1,000 to 10,000, so selling it all costs 2,340 of tax."""
    risen, flows = market([[10, 10], *[[100, 100]] * 4]), np.array([0, 0, -9000, 0, 0.0])
    policy, terms = ThroughB(trades=False, decides_on_flows=False), mandate(*TERMS, "tax=italy")
    with pytest.raises(
        UserError, match=r"redemption of 9,000 in fund\.flows is more than the fund can raise after tax"
    ):
        simulate(policy, risen, Window(0, 0, 0, 4), terms, flows=flows, open_engine=engine.open)


def test_adaptive_invests_deposits_in_few_orders_and_redeems_with_little_tax():
    chosen = study("preset=account", "data.assets=30", "data.drift=0.3")
    view, window, history = first_window(chosen, replace(chosen.source.load(), caps=None).take(slice(None), slice(20)))
    seeing = chosen.method("adaptive").fit(history, chosen.mandate, np.random.default_rng(0))
    blind = replace(seeing)
    blind.decides_on_flows = False
    for amount, paid in ((2000, "fees"), (-2000, "tax")):
        flows = np.where(np.arange(window.end - window.start + 1) % 21 == 10, amount, 0.0)
        results = [simulate(policy, view, window, chosen.mandate, flows=flows) for policy in (seeing, blind)]
        decided, spread = (getattr(result.journal, paid)[1:].sum() for result in results)
        assert decided < 0.8 * spread
        assert measure(results[0])["score"] < measure(results[1])["score"]
