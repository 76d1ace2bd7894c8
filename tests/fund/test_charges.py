"""The optimiser, the orders, the kernel and its copy in torch charge one figure for the same trade.

Every field of `Costs` is drawn, so a new term is tested as soon as it exists.
"""

from dataclasses import fields, replace

import numpy as np
import pytest
import torch

from indextrack.fund.costs import Costs
from indextrack.fund.fractional.broker import Broker
from indextrack.fund.fractional.differentiable import Funds
from indextrack.fund.orders import OrderSizer, Portfolio
from indextrack.methods.convex.charges import Charges

from cases import mandate, random_market

ASSETS, DAY = 6, 70
TERMS = [field.name for field in fields(Costs)]
USUAL = {"minimum": 3, "max_fraction": 0.01, "sale_per_share_cap": 2, "per_asset": 1, "per_rebalance": 5, "impact": 1}
"""The size of each term. One that is not listed is a rate of 30 basis points."""
CAPS = ("max_fraction", "sale_per_share_cap")


def random_costs(rng, terms, assets):
    """These terms at random sizes, some of them by asset, and no other."""
    rates = {name: None if name in CAPS else 0.0 for name in TERMS}
    for name in {*terms, "max_fraction"} if "minimum" in terms else terms:
        rates[name] = USUAL.get(name, 0.003)
    for name in (name for name in TERMS if rates[name]):
        drawn = rates[name] * rng.uniform(0.2, 2, len(assets))
        is_by_asset = name not in ("per_rebalance", "impact") and rng.random() < 0.3
        rates[name] = dict(zip(assets, drawn, strict=True)) if is_by_asset else drawn[0]
    return Costs(**rates)


def random_trade(rng, base, terms):
    """A market, a mandate, an account with gains and losses, and the shares that it is to hold."""
    market = random_market(rng, DAY + 2, ASSETS)
    market = replace(market, volume=rng.lognormal(12, 1, market.prices.shape))
    prices, size = market.prices[DAY], 10 ** rng.uniform(4, 7)
    held, wanted = np.round(size * rng.dirichlet(np.ones(ASSETS), 2) / prices) * (rng.random((2, ASSETS)) < 0.75)
    wanted = np.where(rng.random(ASSETS) < 0.2, held, wanted)
    wanted[0] = held[0] + 1  # so that something trades, and one order is small
    losses = rng.choice([0, 0.02, 0.5, -0.01]) * size
    portfolio = Portfolio(held, 1.5 * size, prices * rng.uniform(0.2, 1.4, ASSETS), losses)
    tax = replace(base.tax, rate=rng.choice([0, 0.26]))
    return market, replace(base, costs=random_costs(rng, terms, market.assets), tax=tax), portfolio, wanted


def by_the_kernels(market, terms, account, weights):
    broker, path = Broker(market, terms, DAY), np.array([[0, 1]])
    book, funds = broker.open(1), Funds(broker, 1)
    book.holdings[0], book.cash[0], book.basis[0] = account.holdings, account.cash, account.basis
    book.losses[0, -1] = account.losses
    for name, array in book.copy()._asdict().items():
        setattr(funds, name, torch.from_numpy(array))
    in_torch = funds.hold(torch.tensor(weights[None], requires_grad=True), torch.zeros(1), path)
    return broker.hold(book, weights[None], np.zeros(1), path), in_torch


@pytest.mark.parametrize("alone", [*TERMS, None])
def test_one_trade_has_one_cost(alone):
    rng, base, taxes = np.random.default_rng(list((alone or "any").encode())), mandate(), []
    for _ in range(12 if alone else 150):
        chosen = [alone] if alone else [name for name in TERMS if rng.random() < 0.6]
        market, terms, portfolio, wanted = random_trade(rng, base, chosen)
        sizer = OrderSizer(market.until(DAY), portfolio, np.ones(ASSETS), terms)
        orders, account = sizer.settle(wanted), sizer.account
        close = {"abs": 1e-10 * account.wealth, "rel": 0}
        assert orders.fees.sum() > 0 or alone in (None, *CAPS) or not (wanted < portfolio.shares).any()

        charges = Charges.of(market.until(DAY), account, terms, loss_value=0.0)
        optimisers = account.wealth * charges.total(orders.shares * sizer.prices / account.wealth)
        assert optimisers == pytest.approx(orders.fees.sum() + orders.tax, **close)
        for journal in by_the_kernels(market, terms, account, orders.weights):
            found = [each[0, 0].item() for each in (journal.fees, journal.impact, journal.tax)]
            assert found == pytest.approx([orders.fees.sum(), orders.impact.sum(), orders.tax], **close)
        taxes.append(orders.tax)
    assert alone or 20 < np.count_nonzero(taxes) < 100


@pytest.mark.parametrize("term", TERMS)
def test_the_solver_prices_a_trade_at_the_slope_of_its_fee(term):
    """Else the optimiser would know of a fee when it compares its answers, but not when it looks for one."""
    rng = np.random.default_rng(0)
    fees = random_costs(rng, [term], "ABCDEF").for_assets("ABCDEF")
    per_money, large = 1 / rng.uniform(2, 300, ASSETS), np.full(ASSETS, 1e6)
    for side, rates in zip((1, -1), fees.marginal(per_money, large), strict=True):
        slopes = (fees.on_orders(2 * side * large, per_money) - fees.on_orders(side * large, per_money)) / large
        assert rates == pytest.approx(slopes, abs=1e-12)
        for size in (1e-3, 1e6):
            assert (
                fees.on_orders(np.full(ASSETS, side * size), per_money) / size <= fees.steepest(per_money) + 1e-12
            ).all()
