import numpy as np
import pytest
from scipy.optimize import minimize

from cases import feasible_set, method, synthetic

HUBER = 0.001


def loss(measure, errors):
    size = np.abs(np.maximum(errors, 0) if measure.endswith("dr") else errors)
    return np.mean(np.where(size > HUBER, HUBER * (2 * size - HUBER), size**2) if measure[0] == "h" else size**2)


@pytest.mark.parametrize("measure", ["ete", "dr", "hete", "hdr"])
def test_without_sparsity_it_reaches_a_general_solvers_minimum(measure):
    market = synthetic().tail(200)
    returns, index = market.returns[:, :5], market.index_returns
    best = minimize(
        lambda w: 1e6 * loss(measure, index - returns @ w),
        np.full(5, 0.2),
        bounds=[(0, 0.3)] * 5,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
    )
    weights = method("mm", f"method.mm.measure={measure}", f"method.mm.huber={HUBER}").solve(
        returns, index, 0, feasible_set(5, 0.3)
    )
    assert 1e6 * loss(measure, index - returns @ weights) == pytest.approx(best.fun, rel=1e-4)
    assert weights.max() <= 0.3 + 1e-9


def test_sparsity_finds_the_members():
    market = synthetic("data.assets=30", "data.members=4", "data.weighting=equal").tail(250)
    index = market.index_returns + np.random.default_rng(0).normal(0, 0.002, 250)
    assert np.count_nonzero(method("mm").solve(market.returns, index, 0, feasible_set(30, 0.5))) > 4
    assert np.flatnonzero(method("mm").solve(market.returns, index, 2e-6, feasible_set(30, 0.5))).tolist() == [
        0,
        1,
        2,
        3,
    ]
