"""One tax-aware trade by lot, beside cvxpy and taxrebalance. It needs no data; times are of the CPU, on one thread."""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import date, timedelta
from importlib.util import find_spec
from multiprocessing import get_context

import cvxpy as cp
import numpy as np

from indextrack.config.compose import compose
from indextrack.config.study import Study
from indextrack.fund.mandate import Mandate
from indextrack.fund.policy import GAP, Account
from indextrack.market.market import Market
from indextrack.methods.adaptive.forecast import Forecast
from indextrack.methods.adaptive.policy import AdaptivePolicy, Trading
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.methods.convex.lot_trade import LotTrade
from indextrack.methods.convex.risk import Risk
from indextrack.methods.convex.trade import TradeProblem
from indextrack.study.execution.local import one_thread
from indextrack.tax.ledger import Ledger
from indextrack.tax.lot_quote import LotQuote
from indextrack.tax.lots import Lot

from harness import run_chosen

STOCKS, LOTS, FACTORS = 500, 5, 10
MANY_STOCKS, MANY_LOTS, MANY_FACTORS = 3000, 50, 80
DECISIONS = [
    *((matching, gains, "3 bp") for matching in ("least_tax", "fifo") for gains in ("ample", "none")),
    ("fifo", "none", "ib, with impact"),
]
SEEDS, TURNS = 5, 3
DAY, WEALTH, FEE = date(2024, 6, 3), 1e7, 3e-4
AVERSION = 200 * 252  # to a day's variance
AMPLE, FLAT_FEE = "tax.outside_gains=1e9", ("costs=none", f"costs.proportional={FEE}")
INSTALL = "pip install --no-deps --target peer taxrebalance==0.2.0 osqp, and set PYTHONPATH=peer"


@dataclass(frozen=True)
class Case:
    """An account that has drifted from its index, with 1% in cash. The lots have a row for each stock, oldest first."""

    mandate: Mandate
    past: Market
    target: np.ndarray
    risk: Risk
    ledger: Ledger
    sizes: np.ndarray  # of the wealth
    costs: np.ndarray  # of the price
    ages: np.ndarray

    @classmethod
    def drawn(cls, seed, stocks, lots, factors, youngest, *overrides):
        """No lot is bought in the last `youngest` days."""
        rng, mandate = np.random.default_rng(seed), Study(compose(["data=synthetic", "tax=us", *overrides])).mandate
        assets, target = tuple(f"S{stock}" for stock in range(stocks)), rng.lognormal(0, 1, stocks)
        target /= target.sum()
        loadings = rng.normal(0, 0.008 / factors**0.5, (stocks, factors))
        own = rng.uniform(0.01, 0.02, stocks) ** 2
        # Returns are active, so the index has none of the factors, and cash is short of the whole market.
        risk = Risk(np.vstack([loadings - target @ loadings, np.zeros(factors)]), np.append(own, 0.01**2))

        history = rng.uniform(20, 300, stocks) * np.exp((rng.normal(size=(64, stocks)) * own**0.5).cumsum(axis=0))
        dates, volume = np.datetime64(DAY) - np.arange(64)[::-1], 1e11 * target / history
        past = Market(dates, assets, history, history, history @ target, volume=volume)

        ages = -np.sort(-rng.integers(youngest, 1100, (stocks, lots)))
        ages[np.abs(ages - 365) <= 2] = 368  # where the methods would disagree on the term
        years = -np.diff(ages, append=0) / 365
        costs = np.exp(-rng.normal(0.04 * years, 0.3 * years**0.5)[:, ::-1].cumsum(axis=1)[:, ::-1])
        sizes = target[:, None] * rng.lognormal(0, 0.3, (stocks, lots))
        sizes *= 0.99 / sizes.sum()
        ledger = Ledger(mandate.tax)
        for asset, price, *of_lots in zip(assets, history[-1], sizes, costs, ages, strict=True):
            for size, cost, age in zip(*(each.tolist() for each in of_lots), strict=True):
                bought = DAY - timedelta(age)
                ledger.hold(asset, Lot(size * WEALTH / float(price), cost * float(price), bought, bought, 0))
        return cls(mandate, past, target, risk, ledger, sizes, costs, ages)

    @property
    def held(self):
        return self.sizes.sum(axis=1)

    @property
    def taxes(self):
        """The tax on selling one unit of each lot."""
        return np.where(self.ages > 365, self.mandate.tax.long_rate, self.mandate.tax.short_rate) * (1 - self.costs)

    def policy(self, urgency):
        return AdaptivePolicy(None, Trading(urgency, True, 0.15, later_tax=0.5, kicks=0), self.mandate, 21)

    def account(self):
        """The account, with a new quote of its ledger."""
        quote = LotQuote.of(self.ledger, DAY, self.past.assets, self.past.prices[-1])
        return Account(quote.ends[-1], WEALTH - quote.ends[-1].sum(), WEALTH, quote=quote)


def objective(case, trades):
    """What judges every method: risk, fees and the tax of the lots that the broker sells, of the wealth."""
    weights, taxes, sizes = case.held + trades, case.taxes, case.sizes
    assert weights.min() > -1e-6 and weights.sum() < 1 + 1e-6
    if case.mandate.tax.matching == "least_tax":
        taxes, sizes = (np.take_along_axis(each, taxes.argsort(axis=1), axis=1) for each in (taxes, sizes))
    taken = np.clip(-trades[:, None] - (sizes.cumsum(axis=1) - sizes), 0, sizes)
    apart = np.append(weights - case.target, 1 - weights.sum())
    variance = np.sum((apart @ case.risk.loadings) ** 2) + case.risk.own @ apart**2
    return AVERSION * variance + FEE * np.abs(trades).sum() + (taxes * taken).sum()


def ours(case):
    """The trades and their gap to the bound. So low an urgency puts no surcharge on a short-term gain."""
    account, tax = case.account(), case.mandate.tax
    charges = case.policy(urgency=0.01).charges(case.past, account)
    feasible = FeasibleSet.of(case.past, account.weights, case.mandate.limits)
    trade = LotTrade(TradeProblem(case.target, case.risk, AVERSION, charges, feasible), charges.by_lot)
    optimum = trade.at(np.arange(len(case.target)), np.array([tax.short_rate, tax.long_rate]))
    return optimum.weights - account.weights, optimum.gap


def _solved(case, bought, sold, own_risk, limits):
    """The net trades and the objective. Variables are in mean positions, without which Clarabel takes longer."""
    count, net = len(case.target), cp.Variable(len(case.target))
    cash = count * (1 - case.held.sum()) - cp.sum(net)
    exposure = (count * (case.held - case.target) + net) @ case.risk.loadings[:-1]
    risk = cp.sum_squares(exposure) + case.risk.own[-1] * cp.square(cash) + own_risk(net)
    costs = FEE * cp.sum(bought) + cp.sum(cp.multiply(_convex_taxes(case) + FEE, sold))
    limits = [*limits, cash >= 0, net == bought - cp.sum(sold, axis=1)]
    problem = cp.Problem(cp.Minimize(AVERSION / count * risk + costs), limits)
    least = problem.solve(solver="CLARABEL")
    return net.value / count, least / count


def _convex_taxes(case):
    """Each lot's tax; under fifo, the slope of the greatest convex function below the tax of the stock's sales."""
    if case.mandate.tax.matching == "least_tax":
        return case.taxes
    ends, totals = (np.pad(each.cumsum(axis=1), ((0, 0), (1, 0))) for each in (case.sizes, case.sizes * case.taxes))

    def slope(lot):
        rises, runs = (each[:, None, lot + 1 :] - each[:, : lot + 1, None] for each in (totals, ends))
        return (rises / runs).min(axis=2).max(axis=1)

    return np.column_stack([slope(lot) for lot in range(case.sizes.shape[1])])


def _on_sides(case, may_buy, may_sell):
    count = len(case.target)
    bought = cp.Variable(count, bounds=[np.zeros(count), np.where(may_buy, np.inf, 0)])
    sold = cp.Variable(case.sizes.shape, bounds=[0 * case.sizes, count * case.sizes * may_sell[:, None]])
    apart = count * (case.held - case.target)
    return _solved(case, bought, sold, lambda net: case.risk.own[:-1] @ cp.square(apart + net), [])


def net_side(case):
    """Allow buying and selling a stock at once, and then solve again on the side of its net trade."""
    both = np.ones(len(case.target), bool)
    buys = _on_sides(case, both, both)[0] >= 0
    return _on_sides(case, buys, ~buys)[0], None


def envelope_in_cvxpy(case):
    """Moehle, Kochenderfer, Boyd and Ang (2021): a share of each stock buys and the rest sells, each in perspective.

    With deviation d, own risk is d² + 2 d net + bought² / share + sold² / (1 - share). Each quotient is a cone.
    """
    count, apart = len(case.target), len(case.target) * (case.held - case.target)
    bought, sold = cp.Variable(count, nonneg=True), cp.Variable(case.sizes.shape, nonneg=True)
    share, of_buying, of_selling = (cp.Variable(count) for _ in range(3))
    limits = [
        cp.SOC(of_buying + share, cp.vstack([2 * bought, of_buying - share])),
        cp.SOC(of_selling + 1 - share, cp.vstack([2 * cp.sum(sold, axis=1), of_selling - 1 + share])),
        sold <= cp.multiply(count * case.sizes, 1 - share[:, None]),
    ]

    def own_risk(net):
        return case.risk.own[:-1] @ (apart**2 + 2 * cp.multiply(apart, net) + of_buying + of_selling)

    bound = _solved(case, bought, sold, own_risk, limits)[1]
    trades = _on_sides(case, share.value >= 0.5, share.value < 0.5)[0]
    return trades, objective(case, trades) - bound


def peer(case):
    """Cash is what the stocks lack, so its risk goes into their covariance. It also pays the fees from the cash."""
    import taxrebalance as theirs

    assets, prices, tax = case.past.assets, case.past.prices[-1], case.mandate.tax
    lots = [
        theirs.TaxLot(f"{asset} {place}", asset, lot.shares, lot.cost, (DAY - lot.acquired).days)
        for place, (asset, lot) in enumerate(case.ledger.lots())
    ]
    settings = {"loss_utilization": 1.0, "future_recapture_fraction": 0.0, "direction_search_budget": 1}
    result = theirs.rebalance(
        theirs.Portfolio.from_tax_lots(
            lots, prices=dict(zip(assets, prices, strict=True)), cash=WEALTH * (1 - case.held.sum())
        ),
        target_weights=dict(zip(assets, case.target, strict=True)),
        covariance=252 * (case.risk.matrix(np.arange(len(assets))) + case.risk.own[-1]),
        tax_policy=theirs.UnitedStatesLots(tax.short_rate, tax.long_rate),
        config=theirs.RebalanceConfig(0.99, FEE * 1e4, risk_aversion=AVERSION / 252, **settings),
    )
    return np.array(result.decision["post_weights"]) - case.held, None


def cpu_seconds(work, turns):
    """The least of some turns, and what the work gives."""
    times = []
    for _ in range(turns):
        start, result = time.process_time(), work()
        times.append(time.process_time() - start)
    return min(times), result


def _compared(cases, methods, turns):
    """A row for each method. On each case the methods take turns, since a shared machine's speed drifts."""
    found = {name: [] for name in methods}
    for case in cases:
        for name, method in methods.items():
            seconds, (trades, gap) = cpu_seconds(lambda method=method, case=case: method(case), turns.get(name, TURNS))
            found[name].append((seconds, 1e4 * objective(case, trades), np.nan if gap is None else 1e4 * gap))
    our_times, our_values, _ = np.transpose(next(iter(found.values())))
    for name, results in found.items():
        times, values, gaps = np.transpose(results)
        yield {
            "lots": cases[0].mandate.tax.matching,
            "method": name,
            "seconds": f"{times.mean():.3g}",
            "times ours": f"{times.sum() / our_times.sum():.1f}",
            "objective, bp": f"{values.mean():.2f}",
            "least above ours": f"{(values - our_values).min():.3f}",
            "most above its bound": "" if np.isnan(gaps).any() else f"{gaps.max():.3f}",
        }


def _cases(matching, seeds):
    """No lot is young enough to wash a loss, since the other methods do not know that rule."""
    settings = AMPLE, *FLAT_FEE, f"tax.matching={matching}"
    return [Case.drawn(seed, STOCKS, LOTS, FACTORS, 31, *settings) for seed in range(seeds)]


def trade(options):
    """One trade of 500 stocks with five lots each and 10 factors, over five seeds; ours includes quoting the ledger"""
    methods = {"ours": ours, "the envelope in cvxpy": envelope_in_cvxpy, "both sides, then the net side": net_side}
    with one_thread():
        for matching in ("least_tax", "fifo"):
            cases = _cases(matching, SEEDS)
            for method in methods.values():
                method(cases[0])  # imports and compiles
            yield from _compared(cases, methods, {})


def taxrebalance(options):
    """The first of those trades by taxrebalance, with its shortest search; it has no fifo"""
    has_it = find_spec("taxrebalance") is not None
    with one_thread():
        ours(*(cases := _cases("least_tax", 1)))
        yield from _compared(cases, {"ours": ours} | ({"taxrebalance": peer} if has_it else {}), {"taxrebalance": 1})
    if not has_it:
        yield {"method": f"taxrebalance: {INSTALL}"}


def _decision(size, overrides):
    """A whole decision's figures, with the peak memory of the process in which it is made."""

    def decide(case):
        account, policy = case.account(), case.policy(urgency=1.0)
        forecast = Forecast(case.target, case.risk, error=0.003 / 252**0.5)
        return policy.plan(case.past, account, forecast, policy.charges(case.past, account), 1.0).decision

    with one_thread():
        decide(Case.drawn(0, 5, 2, 1, 1, *overrides))  # loads the compiled code
        case, start = Case.drawn(0, *size, 1, *overrides), time.perf_counter()
        seconds, decision = cpu_seconds(lambda: decide(case), 1)
    return {
        "seconds": f"{seconds:.2f}",
        "by the clock": f"{time.perf_counter() - start:.2f}",
        "GB": f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f}",
        "sold": f"{(case.held - decision.weights).clip(min=0).sum():.1%}",
        "above its bound, bp": f"{1e4 * decision.figures[GAP]:.3f}",
    }


def scale(options):
    """The quote and a whole decision for 3,000 stocks with 50 lots each and 80 factors, each in a new process"""
    owners = {"ample": AMPLE, "none": "tax.outside_gains=0"}
    fees = {"3 bp": FLAT_FEE, "ib, with impact": ("costs=ib", "costs.impact=1")}
    for matching, gains, costs in DECISIONS:
        overrides = f"tax.matching={matching}", owners[gains], *fees[costs]
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            figures = process.submit(_decision, (MANY_STOCKS, MANY_LOTS, MANY_FACTORS), overrides).result()
        yield {"lots": matching, "outside gains": gains, "costs": costs, **figures}


def main():
    # A new process counts its parent's peak memory as its own, so `scale` comes first.
    run_chosen(argparse.ArgumentParser(description=__doc__), [scale, trade, taxrebalance])


if __name__ == "__main__":
    main()
