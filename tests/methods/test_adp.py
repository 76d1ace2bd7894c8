from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from indextrack import read_results
from indextrack.errors import StudyError
from indextrack.fund.metrics import measure
from indextrack.methods.adp import bellman
from indextrack.methods.convex.feasible import FeasibleSet
from indextrack.report.study_charts import trades

from cases import RELEASED, backtest, first_window, study

FIVE = ("data.assets=5", "data.weighting=price", "limits.exclude=[S4,S5]", "limits.max_invested=0.8")


def modelled(*overrides):
    chosen = study(*FIVE, "method.adp.discount=0.9", *overrides)
    history = first_window(chosen)[2]
    return chosen.method("adp").model(history, FeasibleSet.of(history, np.zeros(5), chosen.mandate.limits), 0.03)


@pytest.mark.parametrize(("state", "size"), [("auto", 5), ("one_price", 1)])
def test_on_its_own_model_the_policy_costs_no_less_than_the_bound(state, size):
    model, parts = modelled(f"method.adp.state={state}")
    bound, following = bellman.solve(model, parts, 1.0, 3, "CLARABEL")
    assert len(parts) == size
    rng, costs = np.random.default_rng(0), np.zeros(150)
    covariance = model.second - np.outer(model.mean, model.mean)
    for path, draws in enumerate(rng.multivariate_normal(model.mean, covariance, (150, 50), check_valid="ignore")):
        prices, wealth = parts, 1.0
        for step, gross in enumerate(draws):
            money = model.trade(following, prices, wealth)
            after = gross * np.r_[prices, money, wealth - money.sum()]
            prices, wealth = after[:size], after[size:].sum()
            costs[path] += 0.9**step * (prices.sum() - wealth) ** 2
    assert 0.7 * costs.mean() < bound < costs.mean() + 2 * costs.std() / np.sqrt(150)


def test_the_bound_is_exact_where_nothing_can_be_bought():
    """The gap is then s - W, with both growing on their own: three geometric series."""
    mean, second = np.array([1.001, 1.0, 1.0002]), np.diag([4e-4, 1e-4, 0])
    second += np.outer(mean, mean)
    model = bellman.Model(1, mean, second, 0.95, np.array([[-1.0], [1.0]]), np.zeros(2))
    series = second / (1 - 0.95 * second)
    expected = series[0, 0] - 2 * 0.9 * series[0, 2] + 0.81 * series[2, 2]
    assert bellman.solve(model, np.ones(1), 0.9, 2, "CLARABEL")[0] == pytest.approx(expected, rel=1e-3)


def test_the_myopic_policy_minimises_the_next_days_squared_gap(monkeypatch):
    monkeypatch.delattr(bellman, "solve")
    settings = (*FIVE, "method.adp.myopic=true", "method.adp.decay=1", "method.adp.state=one_price", "fund.cash_rate=0")
    history = first_window(study(*settings))[2]

    def loss(weights):
        return 1e4 * np.mean((history.returns[:, :3] @ weights - history.index_returns) ** 2)

    budget = {"type": "ineq", "fun": lambda weights: 0.8 - weights.sum()}
    best = minimize(loss, np.zeros(3), bounds=[(0, 1)] * 3, constraints=budget, tol=1e-12).x
    result = backtest("adp", *settings)
    assert result.weights[0, :3] == pytest.approx(best, abs=1e-3)
    assert not result.decisions[0].note


def test_a_failed_solve_is_recorded_or_an_error():
    endless = (*FIVE, "method.adp.discount=0.999999", "data.drift=0.9", "method.adp.every=null")
    result = backtest("adp", *endless)
    assert "only the next step's cost" in result.decisions[0].note
    assert np.isnan(measure(result)["lower_bound"])
    with pytest.raises(StudyError, match="2003-01-01"):
        backtest("adp", *endless, "method.adp.on_failure=error")


def test_the_chart_of_trades_by_hand_and_on_stored_results():
    stored = read_results(RELEASED / "taxed")
    for name in stored.methods:
        assert all(np.isfinite(line).all() for line in trades(stored, name).series.values())
    rows = [
        (2003, "2003-01-02", "A", 0.5),
        (2003, "2003-01-02", "B", 0.3),
        (2003, "2003-06-02", "A", 0.7),
        (2004, "2004-01-02", "A", 0.6),
    ]
    weights = pd.DataFrame(rows, columns=["window", "date", "asset", "weight"]).assign(method="adp", seed=0)
    found = {
        name: line.round(9).tolist() for name, line in trades(replace(stored, weights=weights), "adp").series.items()
    }
    assert found == {"A": [50, 20, 60], "B": [30, -30, 0], "the fund's cash": [-80, 10, -60]}
