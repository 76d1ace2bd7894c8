from dataclasses import replace

import numpy as np
import pytest
import torch

from indextrack.fund.fractional.broker import Broker
from indextrack.fund.fractional.differentiable import Funds
from indextrack.fund.metrics import measure
from indextrack.methods.anchored.tilting.direct import path_errors

from cases import backtest, first_window, mandate, random_market, study

TERMS = [
    ("costs=ib_regulatory", "fund.wealth=1e5", "tax=italy", "tax.carry_years=1", "objective=value"),
    ("costs=proportional", "costs.proportional=0.02", "costs.per_asset=3", "fund.rebalance_days=4", "tax=italy"),
    ("costs=per_share", "costs.per_rebalance=5", "fund.cash_rate=0.1", "objective=shortfall"),
    ("costs=ib", "fund.rebalance_days=null", "objective=value", "tax=italy", "tax.carry_years=0"),
    ("costs=market", "fund.wealth=1e8", "fund.in_kind=true", "objective.cost_weight=1", "tax=italy"),
]


@pytest.mark.parametrize("terms", TERMS, ids=lambda terms: terms[0])
@pytest.mark.parametrize("closures", [0, 0.15])
def test_values_agree_with_the_kernel(terms, closures):
    rng = np.random.default_rng(0)
    status = rng.choice(3, (40, 5), p=[1 - 2 * closures, closures, closures]).astype(np.int8)
    dates = np.datetime64("2000-01-01") + 100 * np.arange(40)
    prices = replace(random_market(rng, volatility=0.1), status=status, dates=dates, volume=np.full((40, 5), 1e6))
    prices.adjusted[(status > 0) & (rng.random(status.shape) < 0.7)] = np.nan  # so some leavers are written off
    broker = Broker(prices, mandate(*terms, "fund.delist_return=-0.3"))
    book, funds = broker.open(7), Funds(broker, 7)
    for period in range(3):
        weights, rules = rng.dirichlet(np.ones(6), 7)[:, :5], rng.uniform(0, 0.5, 7)
        weights[:, period] = 0
        paths = np.tile(np.arange(10), (7, 1)) + 9 * period + np.arange(7)[:, None]
        paths[0, 4:] = -1
        expected = np.array(broker.hold(book, weights, rules, paths))
        found = torch.stack(funds.hold(torch.from_numpy(weights), torch.from_numpy(rules), paths)).numpy()
        assert found == pytest.approx(expected, rel=1e-8, abs=1e-11 * broker.mandate.fund.wealth)


@pytest.mark.parametrize("terms", TERMS, ids=lambda terms: terms[0])
def test_gradients_agree_with_finite_differences_of_the_kernel(terms):
    rng = np.random.default_rng(1)
    broker, path = (
        Broker(replace(random_market(rng, volatility=0.05), volume=np.full((40, 5), 1e6)), mandate(*terms)),
        np.arange(12)[None],
    )
    point = np.append(0.9 * rng.dirichlet(np.ones(5)), 0.3)[None]

    def by_kernel(point):
        return broker.scorer.score(broker.hold(broker.open(1), point[:, :5], point[:, 5], path), path)[0]

    free = torch.tensor(point, requires_grad=True)
    broker.scorer.score(Funds(broker, 1).hold(free[:, :5], free[:, 5], path), path, torch.from_numpy).backward()
    differences = [(by_kernel(point + step) - by_kernel(point - step)) / 2e-5 for step in 1e-5 * np.eye(6)]
    assert free.grad[0].numpy() == pytest.approx(differences, rel=1e-4)


def test_training_and_validation_measure_the_same_error():
    chosen = study("method.direct.anchor=rolling", "objective=value", "tax=italy")
    method = chosen.method("direct")
    data, network = method.prepare(first_window(chosen)[2], chosen.mandate)[0], method.network(chosen.mandate)
    torch.manual_seed(0)
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, std=0.1)
    paths = data.episodes.draw(20, np.random.default_rng(0))
    assert path_errors(network, data, paths).detach().numpy() == pytest.approx(data.error(network, paths), rel=1e-5)
    assert paths.max() <= data.validation_paths.min()


def test_it_learns_from_equal_weights():
    budget = "method.direct.rounds=3", "method.direct.steps=10", "method.direct.episodes.periods=1"
    learned = backtest("direct", "data.members=3", "method.direct.anchor=equal", *budget)
    assert measure(learned)["rte"] < 0.7 * measure(backtest("equal", "data.members=3"))["rte"]
