from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize

from indextrack.fund.policy import Account
from indextrack.methods.convex import envelope
from indextrack.methods.convex.charges import Charges
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.convex.lot_tax import LotTax
from indextrack.methods.convex.lot_trade import LotTrade
from indextrack.methods.convex.risk import Risk
from indextrack.methods.convex.segments import Segments
from indextrack.methods.convex.trade import TradeProblem
from indextrack.tax.ledger import Ledger
from indextrack.tax.lot_quote import LotQuote
from indextrack.tax.lots import Lot

from cases import market, study

DAY, WEALTH = date(2024, 6, 3), 20_000.0


def random_problem(seed, count=3, lots=2, invested=0.97, cap=np.inf, impact=0.0, gaps=False, in_order=False):
    """Stocks in two groups, of which the first has this cap, and then cash. `in_order` sells the least tax first."""
    rng, rows = np.random.default_rng(seed), []
    held = invested * rng.dirichlet(np.full(count, 5))
    for stock in range(count):
        sizes, taxes = held[stock] * rng.dirichlet(np.full(lots, 3)), rng.normal(0, 0.1, lots)
        taxes = np.sort(taxes) if in_order else taxes
        for lot, (end, size, tax, total) in enumerate(
            zip(sizes.cumsum(), sizes, taxes, (sizes * taxes).cumsum(), strict=True)
        ):
            rows.append((stock, -end, -end if gaps and lot == stock % lots else size - end, -tax, total - tax * end))
        rows.append((stock, 0, 0 if gaps and stock == 1 else 2, 0.001, 0))
    stocks, *ranges = np.array(sorted([*rows, (count, 0, 2, 0, 0)])).T
    aversion, groups = count * 10 ** rng.uniform(-1, 0), np.append(np.arange(count) % 2, 2)
    loadings = np.sqrt(aversion) * rng.normal(0, 0.5, (count + 1, 2))
    deviation = np.append(held - rng.dirichlet(np.full(count, 5)), 0)
    return envelope.Problem(
        loadings=loadings,
        exposure=deviation @ loadings,
        own=aversion * rng.lognormal(0, 0.5, count + 1),
        deviation=deviation,
        impact=np.append(impact * rng.random(count), 0),
        segments=Segments(stocks.astype(int), *ranges),
        total=1 - invested,
        groups=groups,
        room=np.array([cap - held[::2].sum(), np.inf, np.inf]),
    )


def smooth_part(problem, trades):
    risk = np.sum((problem.exposure + trades @ problem.loadings) ** 2) + problem.own @ (problem.deviation + trades) ** 2
    return risk + problem.impact @ np.abs(trades) ** 1.5


def plain_objective(problem, trades):
    """Infinite for trades that are not allowed."""
    segments, costs = problem.segments, np.full(len(trades), np.inf)
    for stock, low, high, slope, level in zip(*vars(segments).values(), strict=True):
        if low - 1e-12 <= trades[stock] <= high + 1e-12:
            costs[stock] = min(costs[stock], level + slope * trades[stock])
    by_group = np.bincount(problem.groups, trades, len(problem.room))
    is_allowed = abs(trades.sum() - problem.total) < 1e-9 and (by_group <= problem.room + 1e-9).all()
    return smooth_part(problem, trades) + costs.sum() if is_allowed else np.inf


def least_in_boxes(loss, ranges, total, members, room):
    """The least loss over every choice of a range for each trade. Each range is a low, a high, a slope and a level."""
    limits = [{"type": "eq", "fun": lambda x: x.sum() - total}, {"type": "ineq", "fun": lambda x: room - members @ x}]
    least = np.inf
    for choice in product(*ranges):
        lows, highs, slopes, levels = np.transpose(choice)
        if lows.sum() <= total <= highs.sum() and members @ lows <= room:
            found = minimize(
                lambda x, slopes=slopes: loss(x) + slopes @ x,
                lows,
                method="SLSQP",
                bounds=np.column_stack([lows, highs]),
                constraints=limits,
                tol=1e-12,
            )
            if abs(found.x.sum() - total) < 1e-9 and members @ found.x <= room + 1e-9:
                least = min(least, found.fun + levels.sum())
    return least


def true_optimum(problem):
    stocks, *columns = vars(problem.segments).values()
    ranges = [np.column_stack(columns)[stocks == stock] for stock in range(len(problem.own))]
    cap = 1.0 * (problem.groups == 0), min(problem.room[0], 10)
    return least_in_boxes(lambda trades: smooth_part(problem, trades), ranges, problem.total, *cap)


KINDS = {
    "least tax first": {"in_order": True},
    "oldest first": {},
    "five stocks": {"count": 5, "lots": 1},
    "impact": {"impact": 0.3},
    "gaps and single trades": {"gaps": True},
    "a withdrawal": {"invested": 1.4},
    "a cap": {"cap": 0.4},
    "a cap with gaps": {"cap": 0.4, "gaps": True},
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_trade_is_the_best_of_every_combination_and_above_its_bound(kind):
    for seed in range(3):
        problem = random_problem(seed, **KINDS[kind])
        solution, least = envelope.solve(problem), true_optimum(problem)
        assert solution.objective == pytest.approx(plain_objective(problem, solution.trades), abs=1e-9)
        assert solution.bound <= least + 1e-8
        assert solution.objective == pytest.approx(least, abs=1e-6)


def test_stocks_without_own_risk_have_a_true_objective_and_bound():
    for seed in range(3):
        problem = random_problem(seed)
        problem = replace(problem, own=problem.own * [0, 1e-12, 1, 0])
        solution, least = envelope.solve(problem), true_optimum(problem)
        assert solution.objective == pytest.approx(plain_objective(problem, solution.trades), abs=1e-9)
        assert solution.bound <= least + 1e-8 and solution.objective == pytest.approx(least, abs=1e-4)


def test_identical_stocks_take_different_sides():
    """Each has a loss to harvest, and some of them must buy what the others sell."""
    count, none = 40, np.zeros(40)
    ranges = np.tile([[-1 / count, 0, 0.1, 0], [0, 2, 0, 0]], (count, 1)).T
    segments = Segments(np.arange(count).repeat(2), *ranges)
    terms = np.zeros((count, 0)), np.zeros(0), none + 1, none, none
    problem = envelope.Problem(*terms, segments, total=0.0, groups=np.zeros(count, int), room=np.array([np.inf]))
    sellers = np.arange(count)
    least = np.min(sellers * (1 / count**2 - 0.1 / count) + (sellers / count) ** 2 / (count - sellers))
    assert plain_objective(problem, envelope.solve(problem).trades) == pytest.approx(least)


def test_a_start_from_far_away_changes_nothing():
    for seed in range(40):
        problem = random_problem(seed, count=4, cap=0.4, gaps=seed % 2)
        problem = replace(problem, room=np.append(problem.room, 0.1))  # a group without a stock
        cold = envelope.solve(problem)
        far = np.random.default_rng(seed).normal(0, 300, len(cold.prices))
        warm = envelope.solve(problem, np.concatenate([far[:3], np.abs(far[3:])]))
        assert plain_objective(problem, warm.trades) == pytest.approx(cold.objective, abs=1e-6)
        assert warm.bound == pytest.approx(cold.bound, abs=1e-5)


@pytest.mark.parametrize("kind", [{"in_order": True}, {"gaps": True, "cap": 0.4}, {"invested": 1.2}])
def test_the_bound_of_100_stocks_is_that_of_the_envelope_in_cvxpy(kind):
    """Each segment takes a share of its stock, and its cost is taken in perspective. The unit is a mean position."""
    problem = random_problem(0, count=100, lots=3, **kind)
    segments, own = problem.segments, problem.own
    shares, parts, squares = (cp.Variable(len(segments.stocks)) for _ in range(3))
    of_stock = 1.0 * (segments.stocks == np.arange(101)[:, None])
    trades = of_stock @ parts / 100
    limits = [
        of_stock @ shares == 1,
        cp.SOC(squares + shares, cp.vstack([2 * parts, squares - shares])),
        parts >= cp.multiply(100 * segments.lows, shares),
        parts <= cp.multiply(100 * segments.highs, shares),
        cp.sum(trades) == problem.total,
        (problem.groups == 0) @ trades <= min(problem.room[0], 10),
    ]
    loss = cp.sum_squares(problem.exposure + trades @ problem.loadings) + own @ of_stock @ squares / 100**2
    loss += own @ problem.deviation**2 + 2 * (own * problem.deviation) @ trades
    loss += segments.slopes @ parts / 100 + segments.levels @ shares
    least, solution = cp.Problem(cp.Minimize(loss), limits).solve(solver="CLARABEL"), envelope.solve(problem)
    assert solution.bound == pytest.approx(least, abs=1e-6)
    assert least - 1e-7 <= plain_objective(problem, solution.trades) <= least + 1e-4


@cache
def mandate_with_minimum_fees(matching):
    return study("tax=us", f"tax.matching={matching}", "tax.outside_gains=1e9", "costs=ib").mandate


@pytest.mark.parametrize("matching", ["fifo", "least_tax"])
@pytest.mark.parametrize("cash", [0.02, -0.2])
def test_no_trade_on_a_grid_beats_that_of_a_ledger_with_minimum_fees(matching, cash):
    """The ledger says which lots a sale takes, and the fee is written out here, so no segment is trusted."""
    mandate, rates = mandate_with_minimum_fees(matching), np.array([0.408, 0.238])
    for seed in range(3):
        rng, ledger = np.random.default_rng(seed), Ledger(mandate.tax)
        past = market(np.full((2, 3), 20.0), np.ones(2))
        for asset, value in zip(past.assets, WEALTH * (1 - cash) * rng.dirichlet(np.full(3, 30)), strict=True):
            for age, share in zip((700, 400, 100), rng.dirichlet(np.full(3, 3)), strict=True):
                bought = DAY - timedelta(age)
                ledger.hold(asset, Lot(share * value / 20, 20 * rng.lognormal(0, 0.1), bought, bought, 0))
        quote = LotQuote.of(ledger, DAY, past.assets, past.prices[-1])
        account, tax = Account(quote.ends[-1], cash * WEALTH, WEALTH), LotTax(quote, WEALTH, 0.0, urgency=0.01)
        risk, held = Risk(rng.normal(0, 0.3, (4, 1)), rng.uniform(0.5, 1, 4)), account.weights
        charges, feasible = Charges.of(past, account, mandate, 0), FeasibleSet.of(past, held, mandate.limits)
        problem = TradeProblem(np.full(3, 1 / 3), risk, 0.2, replace(charges, by_lot=tax), feasible)
        optimum = LotTrade(problem, tax).at(np.arange(3), rates)

        def cost(asset, trade, ledger=ledger):
            money = abs(trade) * WEALTH
            lots = ledger.copy().sell(DAY, asset, money / 20, money) if trade < 0 else []
            due = sum(lot.shares * (20 - lot.cost) * rates[int(lot.is_long(DAY))] for lot in lots)
            return (due + min(max(0.005 * money / 20, 1), 0.005 * money)) / WEALTH

        def least_among(trades, past=past, held=held, risk=risk, cost=cost):
            costs = sum(np.ix_(*([cost(a, x) for x in own] for a, own in zip(past.assets, trades, strict=True))))
            apart = np.stack(np.meshgrid(*trades, indexing="ij"), axis=-1) + held - 1 / 3
            apart = np.concatenate([apart, -apart.sum(axis=-1, keepdims=True)], axis=-1)
            losses = 0.2 * ((apart @ risk.loadings[:, 0]) ** 2 + apart**2 @ risk.own) + costs
            return losses[apart[..., -1] >= -1e-9].min()

        ours = least_among((optimum.weights - held)[:, None])
        on_a_grid = least_among([np.arange(-(weight // 0.01), 26) * 0.01 for weight in held])
        assert ours - 1e-6 <= on_a_grid <= ours + 5e-4
