import numpy as np
import pytest

from indextrack.methods.convex import qp
from indextrack.methods.convex.moments import Moments

from cases import backtest, synthetic


@pytest.mark.parametrize("drift", [False, True])
def test_updated_moments_equal_the_definition(drift):
    market, moments = synthetic(), Moments(100, 30, drift)
    for day in (50, 70, 95, 120, 140, 400, 401, 300):
        past = market.until(day).tail(100)
        active = past.returns - past.index_returns[:, None]
        if drift:
            active = active * (past.prices[:-1] / past.prices[-1]) / (past.index[:-1, None] / past.index[-1])
        weights = 0.5 ** (np.arange(len(active))[::-1] / 30)
        expected = (active.T * weights) @ active / weights.sum()
        assert moments.at(market.until(day), np.arange(8))[:-1, :-1] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_pivoting_agrees_with_an_interior_point_solver(seed):
    rng = np.random.default_rng(seed)
    count, cap = 15, rng.choice([0.1, 0.3, 1.0])
    returns = rng.normal(size=(30, count)) * rng.lognormal(size=count) + rng.normal(size=(30, 1))
    risk = returns.T @ returns
    weights, solved = qp.pivot(risk, np.full(count, cap), rng.integers(2, size=count).astype(np.int8))
    bounds = np.r_[np.zeros(count), np.full(count, cap)]
    assert solved
    assert weights == pytest.approx(qp.solve_linear(risk, np.vstack([-np.eye(count), np.eye(count)]), bounds), abs=1e-5)


@pytest.mark.parametrize(("weighting", "drift"), [("cap", True), ("equal", False)])
def test_drift_is_chosen_for_an_index_that_holds_shares(weighting, drift):
    result = backtest("rolling", f"data.weighting={weighting}", "data.members=5", "method.rolling.shrinkage=0")
    assert result.decisions[0].figures["drift"] == drift
    caps = result.market.caps[0, :5]
    assert result.weights[0, :5] == pytest.approx(caps / caps.sum() if drift else np.full(5, 0.2), abs=1e-6)
