from itertools import combinations

import numpy as np
import pytest

from indextrack import read_results, run_study
from indextrack.fund.metrics import measure
from indextrack.methods.convex import qp
from indextrack.methods.smc import systematic
from indextrack.report.study_charts import cumulative_cost

from cases import RELEASED, SMALL, backtest, method, study, synthetic


def test_systematic_resampling_gives_each_its_share():
    weights = np.random.default_rng(0).dirichlet(np.ones(50))
    counts = np.bincount(systematic(weights, np.random.default_rng(1)), minlength=50)
    assert np.abs(counts - 50 * weights).max() < 1


@pytest.mark.parametrize("moves", [0, 5])
def test_the_particles_follow_the_target(moves):
    rng = np.random.default_rng(0)
    active = rng.normal(size=(4, 5))
    risk, caps, sets = active.T @ active, np.ones(5), np.array(list(combinations(range(5), 2)))
    smc = method("smc", "method.smc.particles=20000", "method.smc.temperature=null", f"method.smc.moves={moves}")
    particles = np.sort(smc.sample(risk, caps, np.array([0.4, 0.3, 0.15, 0.1, 0.05]), 2, rng)[1])
    target = np.exp(-qp.least_risks(risk, caps, sets))
    assert [(particles == each).all(axis=1).mean() for each in sets] == pytest.approx(target / target.sum(), abs=0.015)


def test_proposals_and_components():
    market = synthetic().tail(100)
    squared = np.corrcoef(market.returns.T, market.index_returns)[-1, :-1] ** 2
    found = method("smc", "method.smc.proposal=r2").chances(market.returns, market.index_returns)
    assert found == pytest.approx(squared / squared.sum(), abs=1e-5)
    mix = np.array([0.5, 0.3, 0.2, 0, 0, 0, 0, 0])
    assert method("smc").chances(market.returns, market.returns @ mix) == pytest.approx(mix, abs=1e-5)
    assert method("smc").components(np.random.default_rng(0).normal(size=(5000, 4)) * [3, 3, 3, 0.5]) == 3


def test_the_proposal_on_prices_finds_todays_weights_in_an_index_of_constant_shares():
    market = synthetic().tail(30)
    shares = np.array([5, 3, 2, 0, 0, 0, 0, 1])
    index = market.adjusted @ shares
    weights = shares * market.adjusted[-1] / index[-1]
    on_prices = method("smc", "method.smc.proposal=prices")
    assert on_prices.chances(market.returns, index[1:] / index[:-1] - 1) == pytest.approx(weights, abs=1e-5)
    ruined = market.returns.copy()
    ruined[3, 0] = -1
    assert np.isfinite(on_prices.chances(ruined, market.index_returns)).all()


def test_it_finds_the_members_as_they_change():
    overrides = "data.assets=20", "data.members=5", "data.weighting=equal", "data.changes_per_year=2"
    result, member = backtest("smc", *overrides, "method.smc.every=21"), study(*overrides).source.generate()[1]
    settled = [
        (row, day) for row, day in enumerate(521 + result.days) if (member[day - 30 : day] == member[day - 1]).all()
    ]
    assert len({member[day - 1].tobytes() for _, day in settled}) > 1
    for row, day in settled:
        assert result.weights[row] == pytest.approx(member[day - 1] / 5, abs=1e-3)


def test_the_penalty_lowers_cost_and_raises_retention():
    common = "data.assets=30", "costs=proportional", "fund.rebalance_days=null", "method.smc.names=8"
    free, held = (measure(backtest("smc", *common, f"method.smc.turnover_penalty={p}")) for p in (0, 1000))
    assert held["cost"] < free["cost"] / 2
    assert held["retention"] > free["retention"]


def test_the_chart_of_cumulative_cost_sets_the_first_purchases_apart():
    results = run_study(*SMALL, "methods=[smc]", "method.smc.particles=20", "costs=proportional", "seeds=2")
    total, rebalancing = (line.iloc[-1] / 10_000 for line in cumulative_cost(results).series.values())
    assert total == pytest.approx(results.table["cost"].sum() / 2)
    assert total - rebalancing == pytest.approx(2 * 0.001 / 1.001)  # two windows, each bought from cash
    stored = read_results(RELEASED / "taxed")
    for name in stored.methods:
        assert cumulative_cost(stored).series[name].iloc[-1] == pytest.approx(
            1e4 * stored.by_window("cost")[name].sum()
        )
